package translate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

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
	reads := observedTime(disks.Measured)
	return &v1alpha1.ObservedDisk{
		SetupTime: reads.Mean, BytesPerSecond: reads.BytesPerSecond, SetupProfile: reads.Profile,
		Reads: int64(disks.Samples), Writes: observedTime(disks.Writes),
	}
}

// ObservedGateways is the status form of the measured gateways, or nil if they are not.
func ObservedGateways(g latencymodel.Gateways) *v1alpha1.ObservedGateways {
	if g.Read.Setup == nil {
		return nil
	}
	return &v1alpha1.ObservedGateways{
		Read: *observedTime(g.Read), ReadWork: rounded(g.ReadWork), Commit: observedTime(g.Commit), Capacity: rounded(g.Capacity), BusyPercent: units.Round(100*g.Busy, 2),
	}
}

func rounded(bytes float64) int64 { return int64(units.Round(min(bytes, 1e18), 3)) }

func observedTime(d latencymodel.Disk) *v1alpha1.ObservedTime {
	if d.Setup == nil {
		return nil
	}
	return &v1alpha1.ObservedTime{Mean: *cmp.Or(Duration(d.Setup.Mean()), &metav1.Duration{}), BytesPerSecond: rounded(d.Bandwidth), Profile: profile(d.Setup)}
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

// Repairs returns what a store's status has recorded of failures and rebuilds until the given time.
func Repairs(status *v1alpha1.CodedStoreStatus, nodes int, now time.Time) tuner.Repairs {
	seen := status.Repairs
	if seen == nil {
		return tuner.Repairs{}
	}
	const day = 24 * time.Hour // Whole days keep the figures that follow from changing at each step.
	days := max(now.Sub(seen.Since.Time)/day, 0)
	return tuner.Repairs{
		Failures: len(seen.Failures), DiskYears: float64(nodes) * float64(days) / 365, Speed: float64(max(seen.BytesPerSecond, 0)), Movers: int(seen.Movers),
	}
}

// Hardware gives a tuner's input the disks, the gateways and the repairs that a store's status has measured.
func Hardware(status *v1alpha1.CodedStoreStatus, in *tuner.Input) error {
	var errs [4]error
	in.Repairs = Repairs(status, len(status.Nodes), in.Now)
	if disk := status.Disk; disk != nil {
		in.Disks.Samples = float64(disk.Reads)
		in.Disks.Measured, errs[0] = times("disk.setupProfile", &v1alpha1.ObservedTime{BytesPerSecond: disk.BytesPerSecond, Profile: disk.SetupProfile})
		in.Disks.Writes, errs[1] = times("disk.writes.profile", disk.Writes)
	}
	if g := status.Gateways; g != nil {
		in.Gateways.ReadWork, in.Gateways.Capacity, in.Gateways.Busy = float64(g.ReadWork), float64(g.Capacity), g.BusyPercent/100
		in.Gateways.Read, errs[2] = times("gateways.read.profile", &g.Read)
		in.Gateways.Commit, errs[3] = times("gateways.commit.profile", g.Commit)
	}
	for _, node := range status.Nodes {
		in.Slowdowns = append(in.Slowdowns, cmp.Or(node.Slowdown, 1))
	}
	return cmp.Or(errs[:]...)
}

// times is the inverse of observedTime.
func times(field string, observed *v1alpha1.ObservedTime) (latencymodel.Disk, error) {
	if observed == nil {
		return latencymodel.Disk{}, nil
	}
	var times []float64
	for run := range strings.FieldsSeq(observed.Profile) {
		var count int
		var microseconds float64
		if _, err := fmt.Sscanf(run, "%d*%g\n", &count, &microseconds); err != nil || count < 1 || count > profilePoints-len(times) {
			break
		}
		times = append(times, slices.Repeat([]float64{microseconds / 1e6}, count)...)
	}
	setup, err := latencymodel.NewEmpirical(times)
	if err != nil || len(times) != profilePoints {
		return latencymodel.Disk{}, fmt.Errorf("status.%s %.20q is not one that this version of kofn writes", field, observed.Profile)
	}
	return latencymodel.Disk{Setup: setup, Bandwidth: float64(observed.BytesPerSecond)}, nil
}

// ObservedWorkload is the status form of a class's traffic, or nil if it rests on too few reads.
func ObservedWorkload(traffic tuner.Traffic) *v1alpha1.ObservedWorkload {
	if traffic.Reads < enoughReads {
		return nil
	}
	return &v1alpha1.ObservedWorkload{
		ReadsPerSecond: units.Round(traffic.Rate, 3), Burstiness: math.Ceil(100*traffic.Burstiness) / 100,
		Sizes: observedSizes(traffic.Sizes), CachedPercent: math.Round(100 * traffic.Cached), WriteSizes: observedSizes(traffic.WriteSizes),
	}
}

func observedSizes(sizes []simulator.Size) (observed []v1alpha1.ReadSize) {
	for _, size := range sizes {
		observed = append(observed, v1alpha1.ReadSize{Bytes: size.Bytes, Percent: units.Round(100*size.Weight, 3), RangeOf: size.Of})
	}
	return observed
}

// Load is the inverse of [ObservedWorkload], as the tuner would take it. The observation must have a workload.
func Load(observed *v1alpha1.Observation) tuner.Load {
	mix := func(observed []v1alpha1.ReadSize) (sizes []simulator.Size) {
		for _, size := range observed {
			sizes = append(sizes, simulator.Size{Bytes: size.Bytes, Weight: size.Percent / 100, Of: size.RangeOf})
		}
		return sizes
	}
	w := observed.Workload
	return tuner.Load{
		Rate: w.ReadsPerSecond, Burstiness: tuner.Denoise(w.Burstiness), Sizes: mix(w.Sizes), Cached: w.CachedPercent / 100,
		WriteRate: observed.WritesPerSecond, WriteSizes: mix(w.WriteSizes),
	}
}
