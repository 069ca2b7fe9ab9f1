package translate

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
)

func TestADiskSurvivesItsTripThroughStatus(t *testing.T) {
	hdd, err := latencymodel.Preset("hdd")
	if err != nil {
		t.Fatal(err)
	}
	// One read in 4,000 stalls, which is too rare for any quantile of the profile.
	stalling, err := latencymodel.NewEmpirical(append(slices.Repeat([]float64{0.001}, 3999), 2))
	if err != nil {
		t.Fatal(err)
	}
	for _, disk := range []latencymodel.Disk{hdd, {Setup: stalling, Bandwidth: 5e8}} {
		var in tuner.Input
		err := Hardware(&v1alpha1.CodedStoreStatus{
			Disk:     ObservedDisk(tuner.Disks{Measured: disk, Writes: disk, Samples: 5000}),
			Gateways: ObservedGateways(latencymodel.Gateways{Read: disk, ReadWork: 2e6, Capacity: 1e9, Busy: 0.25}),
		}, &in)
		got := in.Disks.Measured
		if want := (latencymodel.Gateways{Read: got, ReadWork: 2e6, Capacity: 1e9, Busy: 0.25}); !reflect.DeepEqual(in.Gateways, want) || !reflect.DeepEqual(in.Disks.Writes, got) {
			t.Errorf("the writes came back as %+v, and the gateways as %+v", in.Disks.Writes, in.Gateways)
		}
		if err != nil || got.Bandwidth != disk.Bandwidth || math.Abs(got.Setup.Mean()/disk.Setup.Mean()-1) > 0.005 {
			t.Fatalf("%+v came back as %+v: %v", disk, got, err)
		}
		for _, p := range []float64{0.5, 0.9, 0.99, 0.9985} {
			if have, want := latencymodel.Quantile(got.Setup, p), latencymodel.Quantile(disk.Setup, p); math.Abs(have/want-1) > 0.04 {
				t.Errorf("quantile %v is %v, and was %v", p, have, want)
			}
		}
	}
	if got := ObservedDisk(tuner.Disks{Measured: hdd, Samples: 99}); got != nil {
		t.Errorf("99 reads gave %+v", got)
	}
}

func TestAProfileOfAnotherFormatIsRefused(t *testing.T) {
	for _, text := range []string{"", "999*4", "1001*4", "-1*4 1000*4", "1000*-4", "1000*NaN", "1000*4ms", "v2 1000*4"} {
		if Hardware(&v1alpha1.CodedStoreStatus{Disk: &v1alpha1.ObservedDisk{SetupProfile: text}}, new(tuner.Input)) == nil {
			t.Errorf("%q was read", text)
		}
	}
}

func TestToMove(t *testing.T) {
	coded := v1alpha1.CodeUsage{TotalChunks: 6, DataChunks: 4, Groups: 1, Objects: 10, Bytes: 10 << 20}
	tiny := v1alpha1.CodeUsage{TotalChunks: 3, DataChunks: 1, Groups: 1, Objects: 10, Bytes: 10 << 10}
	replicated := v1alpha1.CodeUsage{TotalChunks: 3, DataChunks: 1, Groups: 1, Objects: 1, Bytes: 1 << 30}
	stored := []v1alpha1.CodeUsage{coded, tiny, replicated}
	for code, want := range map[planner.Code]int64{
		{N: 6, K: 4, Groups: 1}: replicated.Bytes,
		{N: 3, K: 1, Groups: 1}: coded.Bytes,
		{N: 5, K: 3, Groups: 1}: coded.Bytes + replicated.Bytes,
		{N: 7, K: 4, Groups: 1}: coded.Bytes + replicated.Bytes + tiny.Bytes,
		{N: 6, K: 4, Groups: 2}: coded.Bytes + replicated.Bytes + tiny.Bytes,
	} {
		if _, got := ToMove(stored, code); got != want {
			t.Errorf("to %v: %d bytes, want %d", code, got, want)
		}
	}
}
