package translate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// enoughReads is the number from which the tuner trusts measurements more than it does the spec.
	enoughReads = 100
	// profilePoints is the number of equally likely setup times that a profile stands for.
	profilePoints = 1000
)

// ObservedDisk is the status form of the measured disks, or nil if they have served too few reads.
func ObservedDisk(disks tuner.Disks) *v1alpha1.ObservedDisk {
	if disks.Samples < enoughReads {
		return nil
	}
	disk := disks.Measured
	return &v1alpha1.ObservedDisk{
		SetupTime:      *cmp.Or(Duration(disk.Setup.Mean()), &metav1.Duration{}),
		BytesPerSecond: int64(units.Round(min(disk.Bandwidth, 1e18), 3)),
		Reads:          int64(disks.Samples),
		SetupProfile:   profile(disk.Setup),
	}
}

// profile writes a distribution as runs of equally likely times, each as COUNT*MICROSECONDS.
// The runs shorten toward the slow end, which sets the percentiles. The last takes what the
// others leave of the mean, so that a rare stall still counts.
func profile(setup latencymodel.Distribution) string {
	var runs []string
	left := setup.Mean() * profilePoints
	for from := 0; from < profilePoints; {
		count, total := min(max((profilePoints-from)/5, 1), 50), 0.0
		for i := range count {
			total += latencymodel.Quantile(setup, (float64(from+i)+0.5)/profilePoints)
		}
		if from += count; from == profilePoints {
			total = max(total, left)
		}
		left -= total
		runs = append(runs, fmt.Sprintf("%d*%s", count, units.Number(1e6*total/float64(count))))
	}
	return strings.Join(runs, " ")
}

// Disk is the inverse of [ObservedDisk].
func Disk(observed *v1alpha1.ObservedDisk) (latencymodel.Disk, error) {
	var times []float64
	for run := range strings.FieldsSeq(observed.SetupProfile) {
		var count int
		var microseconds float64
		if _, err := fmt.Sscanf(run, "%d*%g\n", &count, &microseconds); err != nil || count < 1 || count > profilePoints-len(times) {
			break
		}
		times = append(times, slices.Repeat([]float64{microseconds / 1e6}, count)...)
	}
	setup, err := latencymodel.NewEmpirical(times)
	if err != nil || len(times) != profilePoints {
		return latencymodel.Disk{}, fmt.Errorf("status.disk.setupProfile %.20q is not one that this version of kofn writes", observed.SetupProfile)
	}
	return latencymodel.Disk{Setup: setup, Bandwidth: float64(observed.BytesPerSecond)}, nil
}

// ObservedWorkload is the status form of a class's traffic, or nil if it rests on too few reads.
func ObservedWorkload(traffic tuner.Traffic) *v1alpha1.ObservedWorkload {
	if traffic.Reads < enoughReads {
		return nil
	}
	workload := &v1alpha1.ObservedWorkload{ReadsPerSecond: units.Round(traffic.Rate, 3), Burstiness: math.Ceil(100*traffic.Burstiness) / 100}
	for _, size := range traffic.Sizes {
		workload.Sizes = append(workload.Sizes, v1alpha1.ReadSize{Bytes: size.Bytes, Percent: units.Round(100*size.Weight, 3)})
	}
	return workload
}

// Load is the inverse of [ObservedWorkload], as the tuner would take it.
func Load(observed *v1alpha1.ObservedWorkload) tuner.Load {
	load := tuner.Load{Rate: observed.ReadsPerSecond, Burstiness: tuner.Denoise(observed.Burstiness)}
	for _, size := range observed.Sizes {
		load.Sizes = append(load.Sizes, simulator.Size{Bytes: size.Bytes, Weight: size.Percent / 100})
	}
	return load
}
