package latencymodel

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func readsOf(d Disk, count int, sizes ...int64) []Measurement {
	r := rand.New(rand.NewPCG(7, 8))
	reads := make([]Measurement, count)
	for i := range reads {
		size := sizes[i%len(sizes)]
		reads[i] = Measurement{Bytes: size, Seconds: d.ServiceTime(r, size)}
	}
	return reads
}

func mustFit(t *testing.T, reads []Measurement, assumed float64, measured bool) Disk {
	t.Helper()
	fit, err := FitDisk(reads, assumed)
	if err != nil {
		t.Fatal(err)
	}
	if fit.BandwidthMeasured != measured {
		t.Errorf("BandwidthMeasured = %v", fit.BandwidthMeasured)
	}
	return fit.Disk
}

func TestFitRecoversThePresets(t *testing.T) {
	for _, name := range []string{"hdd", "ssd", "nvme"} {
		want, err := Preset(name)
		if err != nil {
			t.Fatal(err)
		}
		got := mustFit(t, readsOf(want, 10_000, 4<<10, 64<<10, 256<<10, 1<<20, 4<<20), 1e6, true)
		near(t, name+" bandwidth", got.Bandwidth, want.Bandwidth, 0.02)
		near(t, name+" setup", got.Setup.Mean(), want.Setup.Mean(), 0.03)
		near(t, name+" p99", Quantile(got.Setup, 0.99), Quantile(want.Setup, 0.99), 0.06)
	}
}

func TestStallsGoToTheTailAndLeaveTheBandwidth(t *testing.T) {
	setup, err := NewMixture(Component{98, ShiftedExponential{0.002, 500}}, Component{2, Constant(1)})
	if err != nil {
		t.Fatal(err)
	}
	got := mustFit(t, readsOf(Disk{setup, 200e6}, 10_000, 64<<10, 1<<20), 1e6, true)
	near(t, "bandwidth", got.Bandwidth, 200e6, 0.03)
	near(t, "p99", Quantile(got.Setup, 0.99), 1, 0.01)
}

func TestOneSizeKeepsTheMeasuredTimes(t *testing.T) {
	want := Disk{ShiftedExponential{0.002, 500}, 200e6}
	for _, assumed := range []float64{1e6, 200e6, 2e9} {
		got := mustFit(t, readsOf(want, 10_000, 1<<20), assumed, false)
		near(t, "mean", got.Service(1<<20).Mean(), want.Service(1<<20).Mean(), 0.01)
		if got.Bandwidth < assumed*(1-1e-12) {
			t.Errorf("bandwidth %v is below the assumed %v", got.Bandwidth, assumed)
		}
	}
}

func TestCondenseKeepsARareStall(t *testing.T) {
	times := make([]float64, 10_007)
	times[3] = 10_007
	e, err := NewEmpirical(condense(times, 100))
	if err != nil {
		t.Fatal(err)
	}
	near(t, "mean", e.Mean(), 1, 1e-12)
}

func TestBadMeasurementsAreRefused(t *testing.T) {
	disk := Disk{Constant(1), 1}
	for want, reads := range map[string][]Measurement{
		"at least 20":    readsOf(disk, 19, 1),
		"measurement 21": append(readsOf(disk, 20, 1), Measurement{1, math.NaN()}),
		"is zero":        make([]Measurement, 20),
	} {
		if _, err := FitDisk(reads, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAnEmpiricalQuantileIsWhereItsCDFReachesIt(t *testing.T) {
	e, err := NewEmpirical([]float64{7, 0, 2, 2, 3, 5, 5, 5, 11, 13})
	if err != nil {
		t.Fatal(err)
	}
	for percent := range 101 {
		p := float64(percent) / 100
		if got, want := Quantile(e, p), Quantile(struct{ Distribution }{e}, p); got != want {
			t.Errorf("the quantile at %v is %v, not %v", p, got, want)
		}
	}
}
