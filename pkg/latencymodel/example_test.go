package latencymodel_test

import (
	"fmt"

	"github.com/kofn-io/kofn/pkg/latencymodel"
)

func ExampleForkJoin() {
	disk, err := latencymodel.Preset("hdd")
	if err != nil {
		panic(err)
	}
	// 1 MiB objects in an 8+4 code.
	system := latencymodel.ForkJoin{N: 12, K: 8, Service: disk.Service(1 << 20 / 8)}
	for _, system.ArrivalRate = range []float64{100, 300} {
		if upper := system.Upper(); upper.Holds {
			fmt.Printf("%v reads a second take at most %.1f ms\n", system.ArrivalRate, 1000*upper.Value)
		} else {
			fmt.Printf("%v reads a second have no bound\n", system.ArrivalRate)
		}
	}
	// Output:
	// 100 reads a second take at most 6.8 ms
	// 300 reads a second have no bound
}

// Asking for more chunks than are needed cuts the wait for the slowest disk.
func ExampleOrderStatistic() {
	disk, err := latencymodel.Preset("hdd")
	if err != nil {
		panic(err)
	}
	chunk := disk.Service(128 << 10)
	for _, asked := range []int{8, 9, 12} {
		fmt.Printf("8 of %d idle disks: %.1f ms\n", asked, 1000*latencymodel.OrderStatistic(chunk, asked, 8).Mean)
	}
	// Output:
	// 8 of 8 idle disks: 8.1 ms
	// 8 of 9 idle disks: 6.3 ms
	// 8 of 12 idle disks: 4.7 ms
}

// Reads of two sizes are enough to tell setup time from bandwidth.
func ExampleFitDisk() {
	var reads []latencymodel.Measurement
	for range latencymodel.MinSamples {
		reads = append(reads, latencymodel.Measurement{Bytes: 100_000, Seconds: 0.006}, latencymodel.Measurement{Bytes: 1_000_000, Seconds: 0.015})
	}
	fit, err := latencymodel.FitDisk(reads, 200e6)
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.1f ms a read, plus %.0f MB/s\n", 1000*fit.Disk.Setup.Mean(), fit.Disk.Bandwidth/1e6)
	// Output: 5.0 ms a read, plus 100 MB/s
}

// Which thread policy is provably near the best depends on the law of the service time.
func ExampleThreads_Guarantee() {
	for _, law := range []string{"exponential", "shifted-0.4"} {
		service, err := latencymodel.ParseDistribution(law, 0.020)
		if err != nil {
			panic(err)
		}
		g := latencymodel.Threads{L: 3, MinDistance: 3, Service: service}.Guarantee()
		fmt.Printf("%s: %s is within %.0f ms of the best\n", law, g.Policy, 1000*g.Gap.Value)
	}
	// Output:
	// exponential: SEDPT-R is within 20 ms of the best
	// shifted-0.4: SEDPT-NR is within 56 ms of the best
}
