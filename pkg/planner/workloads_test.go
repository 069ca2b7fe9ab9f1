package planner

import (
	"math"
	"slices"
	"testing"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/test/expect"
)

func TestWritesCallForANarrowerCode(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 12, class("hot", 60, mib, 0.024))
	reading := solveAndCheck(t, p, true)
	p.Classes[0].WriteRate = 80
	writing := solveAndCheck(t, p, true)
	if codeOf(writing).N >= codeOf(reading).N {
		t.Errorf("reads alone get %v, and with writes %v", codeOf(reading), codeOf(writing))
	}
	write := writing.Evaluation.Classes[0].Stressed.Write.Value
	p.Classes[0].SLO.WriteLatency = 0.9 * write
	limited := solveAndCheck(t, p, true)
	if got := limited.Evaluation.Classes[0].Stressed.Write.High; got > 0.9*write || codeOf(limited).N >= codeOf(writing).N {
		t.Errorf("writes limited to %v take %v at %v, and %v at %v without", 0.9*write, got, codeOf(limited), write, codeOf(writing))
	}
}

// With a turn each, the most of these writes would need the disks four times over.
func TestSmallWritesShareTheDisksTimeAsTheSimulatorFinds(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{20, 200, 2000} {
		p := hddStore(t, 12, class("hot", 1, 4<<10, 0.1))
		p.Classes[0].WriteRate = rate
		result := solveAndCheck(t, p, true)
		s := expect.Value(newStoreFor(p, result.Plan))
		if reckoned, got := s.demands(result.Plan)[0].work/12, result.Evaluation.Utilization; math.Abs(reckoned/got-1) > 0.1 {
			t.Errorf("at %v writes a second the disks are %.3f busy, and the planner reckons %.3f", rate, got, reckoned)
		}
	}
}

func TestSmallObjectsAmongLargeOnesAreKeptAsCopies(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 12, class("hot", 400, mib, 0.06))
	p.Classes[0].Sizes = []simulator.Size{{Bytes: 20_000, Weight: 0.98}, {Bytes: 20_000_000, Weight: 0.02}}
	banded := codeOf(solveAndCheck(t, p, true))
	// If nearly all that is stored is small, copies would triple it.
	p.Classes[0].StoredSizes = []simulator.Size{{Bytes: 20_000, Weight: 1e6}, {Bytes: 20_000_000, Weight: 1}}
	single := codeOf(solveAndCheck(t, p, true))
	if banded.CopiesUpTo != 32<<10 || single.CopiesUpTo != 0 || banded.Overhead() > 0.85*single.Overhead() {
		t.Errorf("with few bytes in small objects the code is %v, and with most %v", banded, single)
	}
}

func TestBusyGatewaysAreNamed(t *testing.T) {
	t.Parallel()
	processors, link := hddStore(t, 8, class("hot", 50, mib, 0.1)), hddStore(t, 8, class("hot", 50, mib, 0.1))
	processors.Path = latencymodel.Gateways{Read: latencymodel.Disk{Setup: latencymodel.Constant(0.001)}, Capacity: 50 * mib}
	link.Link = 25 * mib
	for name, p := range map[string]Problem{"processors": processors, "link": link} {
		report := solve(t, p, Options{}).Classes[0]
		if report.Feasible || !report.Best.atGateways || !slices.ContainsFunc(report.Advice, func(a Advice) bool { return a.Remedy == MoreGateways }) {
			t.Errorf("%s: %s, with the advice %+v", name, report.Reason, report.Advice)
		}
	}
}

func TestTheGatewaysTailGrowsWithTheFanOut(t *testing.T) {
	t.Parallel()
	// The disks take next to no time, and a fast read's time is all work.
	p := hddStore(t, 12, class("hot", 10, 64<<10, 1))
	p.Disk = latencymodel.Disk{Setup: latencymodel.Constant(1e-6)}
	measured := float64(latencymodel.Work(2, 64<<10))
	p.Path = latencymodel.Gateways{Read: latencymodel.Disk{Setup: latencymodel.Exponential{Rate: 1000}, Bandwidth: measured / 0.001}, ReadWork: measured}
	p99 := func(k int) float64 {
		plan := Plan{Threads: 256, Classes: []ClassPlan{{Code: Code{N: k + 2, K: k, Groups: 1}, Strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, Fanout: k}}}}
		return expect.Value(Predict(t.Context(), p, plan))[0].Latency.Value
	}
	// At 2+2, 1 ms and ln 100 ms. Seven chunks are twice the work, so 2 ms and ln 100 × 2.105/1.105 ms.
	if same, wide := p99(2), p99(7); math.Abs(same/0.0056-1) > 0.05 || math.Abs(wide/0.0108-1) > 0.05 {
		t.Errorf("p99 is %v at the code that was measured, and %v at twice the work", same, wide)
	}
}

func TestTheRangeIsWidestWhereLeastIsKnown(t *testing.T) {
	t.Parallel()
	width := func(rate float64, measured bool) float64 {
		p := hddStore(t, 6, class("hot", rate, 64<<10, 1))
		p.Measured, p.Classes[0].Pin = measured, Code{N: 6, K: 4, Groups: 1}
		e := solveAndCheck(t, p, true).Evaluation.Classes[0]
		if forecast := e.Expected.Latency.Value; e.Low >= forecast || e.High <= forecast {
			t.Errorf("%v is not within %v to %v", forecast, e.Low, e.High)
		}
		return e.High / e.Low
	}
	if idle, busy, assumed := width(20, true), width(260, true), width(20, false); idle >= busy || idle >= assumed {
		t.Errorf("the range is %.2f× wide on idle measured disks, %.2f× on busy ones and %.2f× on assumed ones", idle, busy, assumed)
	}
}

func TestASlowDiskAndACorrectionShowInTheForecast(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 4, class("hot", 10, mib, 1))
	p.Classes[0].Pin, p.Classes[0].TolerateFailures = Code{N: 4, K: 4, Groups: 1}, 0
	plain := solveAndCheck(t, p, true)
	forecast := func() float64 {
		e, err := Evaluate(t.Context(), p, plain.Plan)
		if err != nil {
			t.Fatal(err)
		}
		return e.Classes[0].Expected.Latency.Value / plain.Evaluation.Classes[0].Expected.Latency.Value
	}
	if p.Classes[0].Correction = 1.5; forecast() < 1.49 || forecast() > 1.51 {
		t.Errorf("a correction of 1.5 gives %v", forecast())
	}
	if p.Classes[0].Correction, p.Slowdowns = 0, []float64{1, 4}; forecast() < 3 {
		t.Errorf("a disk that is four times slower, and always needed, gives %v", forecast())
	}
}

func TestAMoveGetsTheRoomThatTheSLOLeaves(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 8, class("hot", 40, mib, 1))
	p.Classes[0].Pin = Code{N: 8, K: 6, Groups: 1}
	r := solveAndCheck(t, p, true)
	room := func(times float64) float64 {
		p.Classes[0].SLO.Latency = times * r.Evaluation.Classes[0].Expected.Latency.Value
		objects, err := MoveRoom(t.Context(), p, r.Plan, 0, 0.3, 30)
		if err != nil {
			t.Fatal(err)
		}
		return objects
	}
	if tight, loose := room(1/0.7), room(20); tight <= 0.3 || tight > loose/2 {
		t.Errorf("a tight SLO leaves room for %v objects a second, and a loose one for %v", tight, loose)
	}
}

func TestTrafficThatNoReadWaitsForDoesNotLengthenARun(t *testing.T) {
	p := hddStore(t, 12, class("quiet", 0.001, 1<<30, 1))
	plan := Plan{Classes: []ClassPlan{{Code: Code{N: 6, K: 4, Groups: 1}}}, Threads: 256}
	fetches := func(sc scenario) int64 {
		s, err := newStoreFor(p, plan)
		if err == nil {
			_, _, err = s.simulate(t.Context(), plan, sc)
		}
		if err != nil {
			t.Fatal(err)
		}
		return s.fetches
	}
	alone := fetches(scenario{depth: look})
	moving := fetches(scenario{depth: look, moves: 0.1})
	p.Classes[0].WriteRate = 0.3
	writing := fetches(scenario{depth: look})
	p.Classes[0].WriteRate, p.Chores = 0, 0.3
	if chores := fetches(scenario{depth: look}); max(moving, writing, chores) > 5*alone {
		t.Errorf("a run takes %d fetches alone, %d with a move, %d with writes and %d with chores", alone, moving, writing, chores)
	}
}
