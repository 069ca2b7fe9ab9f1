package tuner

import (
	"testing"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

func TestASlightMissCountsOnceItHasLasted(t *testing.T) {
	slo := planner.SLO{Latency: 0.05}
	windowsToMiss := func(l Latency) int {
		sum := 0.0
		for window := 1; window <= 100; window++ {
			if sum = weigh(slo, l, sum); clearMiss(slo, l) || lastingMiss(slo, l, sum) {
				return window
			}
		}
		return 0
	}
	for late, want := range map[float64]int{5: 0, 6: 0, 8: 7, 10: 3, 13: 1} {
		if got := windowsToMiss(Latency{Reads: 500, Late: late}); got != want {
			t.Errorf("%v late reads of 500 are a miss after %d windows, not %d", late, got, want)
		}
	}
}

func TestLateWritesAreAMissOnlyIfTheyHaveALimit(t *testing.T) {
	l := Latency{Reads: 500, Percentile: 0.01, Mean: 0.005, Writes: 200, MissedWrites: 20, WritePercentile: 0.3}
	for limit, want := range map[float64]Truth{0: True, 0.1: False} {
		if got := sloMet(planner.SLO{Latency: 0.05, WriteLatency: limit}, l); got.Truth != want {
			t.Errorf("with a limit of %v: %+v", limit, got)
		}
	}
}

// An upgrade must not look like an edit, which could move data.
func TestTheFingerprintOfAWorkloadIsTheFirstRelease(t *testing.T) {
	class := planner.Class{Rate: 0.5, Burstiness: 1, Sizes: []simulator.Size{{Bytes: 1 << 40, Weight: 1}}}
	if workloadPrint(class) != fingerprint("0.5 1 [{1099511627776 1}]") {
		t.Error("it has changed")
	}
}

func TestAStallIsNotCarriedOverToOtherCodes(t *testing.T) {
	slo, expected := planner.SLO{Percentile: 99, Latency: 0.2}, &Outlook{Latency: 0.01, Mean: 0.002, High: 0.014}
	steady := Latency{Reads: 5000, Percentile: 0.015, Low: 0.0145, High: 0.0155, Mean: 0.003, MeanError: 0.00003}
	stalled := Latency{Reads: 5000, Percentile: 0.1, Low: 0.006, High: 0.35, Mean: 0.0044, MeanError: 0.0024}
	if always, once := correction(slo, steady, expected), correction(slo, stalled, expected); always < 1.48 || always > 1.5 || once > 1.1 {
		t.Errorf("reads that are all half as slow again give a correction of %v, and one stall gives %v", always, once)
	}
}
