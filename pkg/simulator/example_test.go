package simulator_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// Twelve hard disks hold 1 MiB objects at 8+4. A real disk finishes each read that
// it starts, so asking for all twelve chunks helps only while the disks are idle.
func ExampleRun() {
	disk, err := latencymodel.Preset("hdd")
	if err != nil {
		log.Fatal(err)
	}
	for _, rate := range []float64{20, 260} {
		for _, fanout := range []int{8, 12} {
			result, err := simulator.Run(context.Background(), simulator.Config{
				Nodes: 12, Disk: disk, CancelDelay: 0.002, Requests: 20_000,
				Classes: []simulator.Class{{
					N: 12, K: 8, Strategy: scheduler.Strategy{Fanout: fanout},
					Rate: rate, Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}},
				}},
			})
			if err != nil {
				log.Fatal(err)
			}
			fmt.Printf("%v reads a second, asking for %d: ", rate, fanout)
			if result.Overloaded {
				fmt.Println("overloaded")
			} else {
				fmt.Printf("p99 is %.0f ms\n", 1000*result.Classes[0].Quantile(0.99).Value)
			}
		}
	}
	// Output:
	// 20 reads a second, asking for 8: p99 is 17 ms
	// 20 reads a second, asking for 12: p99 is 10 ms
	// 260 reads a second, asking for 8: p99 is 53 ms
	// 260 reads a second, asking for 12: overloaded
}

// One of six disks is ten times slower. A hedge asks for another chunk in place of
// a late one, and the gateway then steers round that disk.
func ExampleFault() {
	disk, err := latencymodel.Preset("hdd")
	if err != nil {
		log.Fatal(err)
	}
	for _, hedge := range []float64{0, 0.015} {
		result, err := simulator.Run(context.Background(), simulator.Config{
			Nodes: 6, Disk: disk, Faults: []simulator.Fault{{Node: 0, Slowdown: 10}}, Requests: 20_000,
			Classes: []simulator.Class{{
				N: 6, K: 4, Strategy: scheduler.Strategy{Fanout: 4, HedgeDelay: hedge},
				Rate: 20, Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}},
			}},
		})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("hedge delay %v: %.0f%% of reads end within 30 ms\n", hedge, 100*result.Classes[0].CDF(0.030))
	}
	// Output:
	// hedge delay 0: 59% of reads end within 30 ms
	// hedge delay 0.015: 100% of reads end within 30 ms
}
