package tuner

import (
	"testing"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

func TestTheMoverTakesWhatTheSLOLeaves(t *testing.T) {
	class := planner.Class{Name: "hot", Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}}, SLO: planner.SLO{Latency: 0.1}}
	for _, c := range []struct {
		name              string
		busy, used, share float64
		hastened          bool
	}{
		{name: "idle", share: busiest},
		{name: "with headroom", busy: 0.4, used: 0.7, share: 0.12},
		{name: "with none", busy: 0.4, used: 0.99, share: leastShare},
		{name: "missing", busy: 0.95, used: 3, share: leastShare},
		{name: "missing until the move is done", busy: 0.95, used: 3, hastened: true, share: curingShare},
		{name: "no longer missing", busy: 0.7, used: 0.9, hastened: true, share: leastShare},
	} {
		s := &step{Input: newWorld(t, 8).in}
		s.Declared.Classes, s.Disks.Utilization = []planner.Class{class}, c.busy
		s.Classes["hot"] = Class{Counted: true, Stored: 2, Pending: 1, Latency: Latency{Reads: 1000 * c.used, Percentile: c.used * class.SLO.Latency}}
		s.Plan.Classes = map[string]planner.ClassPlan{"hot": {Code: planner.Code{N: 6, K: 4, Groups: 1}}}
		s.memory.Classes = map[string]record{"hot": {Outlook: &Outlook{}, Hastened: c.hastened}}
		s.paceMover()
		// Each MiB takes 4 reads and 6 checks of 256 KiB at 5.31 ms, and 6 writes that take a seek of 4 ms more, on 8 disks.
		if got := float64(s.MoveRate) / (1 << 20) * (10*5.31e-3 + 6*9.31e-3) / 8; !near(got, c.share, 0.01) {
			t.Errorf("%s: the mover has %.3f of the disks' time, want %v", c.name, got, c.share)
		}
	}
}

func TestAMoveThatBeganAtAPeakSpeedsUpAfterIt(t *testing.T) {
	const room = 50_000
	class := planner.Class{Name: "hot", Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}}, SLO: planner.SLO{Latency: 0.1}}
	s := &step{Input: newWorld(t, 8).in}
	s.Declared.Classes, s.memory.MoveRoom = []planner.Class{class}, room
	s.Plan.Classes = map[string]planner.ClassPlan{"hot": {Code: planner.Code{N: 6, K: 4, Groups: 1}}}
	s.memory.Classes = map[string]record{"hot": {Outlook: &Outlook{}}}
	for _, c := range []struct {
		used           float64
		windows, times int64
	}{{0.75, 5, 1}, {0.5, 2, 16}, {0.8, 5, 16}, {0.95, 1, 4}, {1.2, 1, 1}} {
		s.Classes["hot"] = Class{Counted: true, Stored: 2, Pending: 1, Latency: Latency{Reads: 1000, Percentile: c.used * class.SLO.Latency}}
		for range 10 * c.windows {
			s.paceMover()
			s.Now = s.Now.Add(s.Timing.Window / 10)
		}
		if s.MoveRate != c.times*room {
			t.Errorf("after %d windows at %v of the SLO the rate is %d, want %d", c.windows, c.used, s.MoveRate, c.times*room)
		}
	}
}

func TestARepairSpeedCountsOnlyForAsManyMovers(t *testing.T) {
	for _, c := range []struct {
		measured, declared int
		want               float64
	}{{0, 1, 5}, {1, 0, 5}, {4, 4, 5}, {4, 0, 0}, {1, 4, 0}} {
		if got := (Repairs{Speed: 5, Movers: c.measured}).Correct(planner.Repair{Movers: c.declared}).Speed; got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
