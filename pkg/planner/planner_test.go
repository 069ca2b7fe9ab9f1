package planner

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// At some seeds the slowest reads of these busy disks come in one bunch, which must not be taken for a miss.
func TestALooseSLOOnBusyDisksTakesTheLeanestCode(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 12, class("hot", 150, mib, 0.5), class("cold", 1, mib, 2))
	p.Gateways, p.CancelDelay = 0, 0
	for p.Seed = range 3 {
		if code := codeOf(solveAndCheck(t, p, true)); code.K != 10 || code.N != 12 {
			t.Errorf("seed %d: the code is %v, want 10+2", p.Seed, code)
		}
	}
}

func TestTighterSLOBuysSpeedWithStorage(t *testing.T) {
	t.Parallel()
	loose := solveAndCheck(t, hddStore(t, 8, class("hot", 60, mib, 0.2)), true)
	if want := (Code{N: 8, K: 6, Groups: 1}); codeOf(loose) != want {
		t.Errorf("a loose SLO gave %v, want the cheapest durable code %v", codeOf(loose), want)
	}
	tight := solveAndCheck(t, hddStore(t, 8, class("hot", 60, mib, 0.016)), true)
	if codeOf(tight).Overhead() <= codeOf(loose).Overhead() {
		t.Errorf("a tight SLO gave %v, which is no dearer", codeOf(tight))
	}
	var cheaper, dearer int
	for _, other := range tight.Classes[0].RunnersUp {
		switch {
		case strings.Contains(other.Reason, "more storage"):
			dearer++
		case strings.Contains(other.Reason, "SLO"):
			cheaper++
		}
	}
	if cheaper == 0 || dearer == 0 {
		t.Errorf("runners-up do not show both sides: %+v", tight.Classes[0].RunnersUp)
	}
}

func TestSameProblemSamePlan(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 6, class("hot", 60, mib, 0.025), class("cold", 1, 16*mib, 0.5))
	first := solveAndCheck(t, p, true)
	var runs, counted int
	second := solve(t, p, Options{Compare: true, Progress: func(p Progress) { runs, counted = runs+1, p.Simulations }})
	if !reflect.DeepEqual(first.Plan, second.Plan) || !reflect.DeepEqual(first.Evaluation, second.Evaluation) {
		t.Errorf("plans differ:\n%s\n%s", summary(first), summary(second))
	}
	if runs == 0 || runs != counted {
		t.Errorf("progress was reported %d times for %d simulations", runs, counted)
	}
	again, err := Evaluate(t.Context(), p, first.Plan)
	if err != nil || !reflect.DeepEqual(again, first.Evaluation) {
		t.Errorf("Evaluate disagrees with Solve: %v", err)
	}

	replication, wide := second.Baselines[0], second.Baselines[1]
	if !replication.Fits || replication.Plan.Classes[1].Code != (Code{N: 3, K: 1, Groups: 1}) || replication.Evaluation.Utilization == 0 || wide.Fits {
		t.Errorf("on 6 nodes, want 3× replication evaluated and 8+4 not: %+v", second.Baselines)
	}
	frontier := second.Classes[0].Frontier
	if len(frontier) < 2 || !slices.ContainsFunc(frontier, func(a Alternative) bool { return a.Plan == second.Plan.Classes[0] && a.Reason == "" }) {
		t.Errorf("the frontier lacks the plan or any other: %+v", frontier)
	}
}

func TestObjectives(t *testing.T) {
	t.Parallel()
	results := map[Objective]Result{}
	for _, objective := range []Objective{Storage, Latency, Energy} {
		c := class("only", 40, mib, 0.1)
		c.Objective, c.MaxOverhead = objective, 3
		results[objective] = solveAndCheck(t, hddStore(t, 7, c), true)
	}
	for name, measure := range map[Objective]func(Result) float64{
		Storage: func(r Result) float64 { return codeOf(r).Overhead() },
		Latency: func(r Result) float64 { return r.Evaluation.Classes[0].Expected.Latency.Value },
		Energy:  func(r Result) float64 { return r.Evaluation.Utilization },
	} {
		for other, r := range results {
			if other != name && measure(r) <= measure(results[name]) {
				t.Errorf("objective %d does as well as %d by the latter's measure: %v, %v", other, name, measure(r), measure(results[name]))
			}
		}
	}
}

func TestSLOWithAFault(t *testing.T) {
	t.Parallel()
	for health, fault := range map[Health]simulator.Fault{OneNodeDown: {Node: 3, Down: true}, OneNodeSlow: {Node: 3, Slowdown: 10}} {
		c := class("hot", 60, mib, 0.022)
		c.TolerateFailures = 1
		p := hddStore(t, 7, c)
		holds := func(plan Plan) bool {
			planned := plan.Classes[0]
			result, err := simulator.Run(t.Context(), simulator.Config{
				Nodes: p.Nodes, Disk: p.Disk, Gateways: p.Gateways, Overhead: p.GatewayOverhead, CancelDelay: p.CancelDelay,
				Threads: plan.Threads, Faults: []simulator.Fault{fault}, Requests: 40_000, Seed: 99,
				Classes: []simulator.Class{{
					N: planned.Code.N, K: planned.Code.K, Groups: planned.Code.Groups, Strategy: planned.Strategy, Rate: 1.2 * c.Rate, Sizes: c.Sizes,
				}},
			})
			if err != nil {
				t.Fatal(err)
			}
			return result.Classes[0].Quantile(0.99).Value <= c.SLO.Latency
		}
		if holds(solveAndCheck(t, p, true).Plan) {
			t.Errorf("%+v does not hurt the plan for healthy nodes, so this test shows nothing", fault)
		}
		p.Classes[0].SLO.HoldsWith = health
		if !holds(solveAndCheck(t, p, true).Plan) {
			t.Errorf("the plan misses its SLO with %+v", fault)
		}
	}
}

func TestPinsDomainsAndExclusions(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 9, class("cold", 2, 64*kib, 1))
	p.Domains = []string{"a", "b", "c", "a", "b", "c", "a", "b", "c"}
	p.Classes[0].TolerateDomainFailures = 1
	if code := codeOf(solveAndCheck(t, p, true)); code.Overhead() != 1.5 {
		t.Errorf("%v does not spend just a third on parity, as the loss of one zone in three needs", code)
	}

	p.Classes[0].Pin = Code{K: 2}
	pinned := solveAndCheck(t, p, true)
	if want := (Code{N: 4, K: 2, Groups: 1}); codeOf(pinned) != want {
		t.Errorf("pinning k gave %v, want %v", codeOf(pinned), want)
	}
	p.Classes[0].Exclude = []Code{{N: 4, K: 2, Groups: 1}}
	if got, want := codeOf(solveAndCheck(t, p, true)), (Code{N: 5, K: 2, Groups: 1}); got != want {
		t.Errorf("excluding the best code gave %v, want %v", got, want)
	}
	p.Classes[0].Exclude, p.Classes[0].Pin, p.Exclude = nil, Code{N: 4, K: 2, Groups: 1}, []Plan{pinned.Plan}
	if other := solveAndCheck(t, p, true); other.Plan.matches(pinned.Plan) || codeOf(other) != codeOf(pinned) {
		t.Errorf("excluding a plan with its code held gave %+v", other.Plan)
	}
}

func TestTinyObjectsArePlannedAsTheCopiesTheyAre(t *testing.T) {
	t.Parallel()
	if got, want := codeOf(solveAndCheck(t, hddStore(t, 12, class("icons", 50, 256, 0.1)), true)), (Code{N: 3, K: 1, Groups: 1}); got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHugeObjectsLoadTheDisksInFull(t *testing.T) {
	t.Parallel()
	const rate, stripes, k, nodes = 0.1, 256, 4, 6
	p := hddStore(t, nodes, class("backups", rate, stripes*4*mib, 2))
	plan := Plan{Threads: 256, Classes: []ClassPlan{{Code: Code{N: 6, K: k, Groups: 1}, Strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, Fanout: k}}}}
	evaluation, err := Evaluate(t.Context(), p, plan)
	if err != nil {
		t.Fatal(err)
	}
	if want := rate * stripes * k * p.Disk.Service(mib).Mean() / nodes; math.Abs(evaluation.Utilization/want-1) > 0.06 {
		t.Errorf("utilization = %.3f, want %.3f", evaluation.Utilization, want)
	}
}

func TestBoundsNeverExceedSimulation(t *testing.T) {
	t.Parallel()
	mixed := hddStore(t, 6, class("mixed", 20, 0, 0.02))
	mixed.Classes[0].Sizes = []simulator.Size{{Bytes: kib, Weight: 60}, {Bytes: mib, Weight: 37}, {Bytes: 6 * mib, Weight: 3}}
	// With exponential service and a mean SLO, Joshi's Theorem 2 applies as well.
	exponential := Problem{Nodes: 6, Disk: latencymodel.Disk{Setup: latencymodel.Exponential{Rate: 250}}, Classes: []Class{class("mean", 100, mib, 0)}}
	exponential.Classes[0].SLO.Mean = 0.01
	for _, p := range []Problem{mixed, exponential} {
		s, err := newSearch(t.Context(), p, &meter{})
		if err != nil {
			t.Fatal(err)
		}
		closest := 0.0
		for _, o := range s.options[0] {
			simulated := s.try(s.newCandidate([]*option{o}, scheduler.FCFS), glance).ratios[0]
			if o.floor > simulated.High {
				t.Errorf("%v at fan-out %d: bound %.3f is above %+v", o.code, o.fanout, o.floor, simulated)
			}
			closest = max(closest, o.floor/simulated.Value)
		}
		if closest < 0.7 {
			t.Errorf("%s: the bound never comes nearer than %.2f, so it rules nothing out", p.Classes[0].Name, closest)
		}
	}
}

func TestBadProblemsNameClassAndField(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		class, field, says string
		spoil              func(p *Problem, c *Class)
	}{
		{"", "Nodes", "1024", func(p *Problem, _ *Class) { p.Nodes = 5000 }},
		{"", "Classes", "not 17", func(p *Problem, c *Class) { p.Classes = slices.Repeat([]Class{*c}, 17) }},
		{"", "Disk.Setup", "", func(p *Problem, _ *Class) { p.Disk.Setup = nil }},
		{"", "Domains", "", func(p *Problem, _ *Class) { p.Domains = []string{"a"} }},
		{"hot", "Rate", "NaN", func(_ *Problem, c *Class) { c.Rate = math.NaN() }},
		{"hot", "Sizes", "", func(_ *Problem, c *Class) { c.Sizes = nil }},
		{"hot", "SLO", "", func(_ *Problem, c *Class) { c.SLO.Latency = 0 }},
		{"hot", "SLO.Percentile", "99.99", func(_ *Problem, c *Class) { c.SLO.Percentile = 100 }},
		{"hot", "TolerateFailures", "the most is 5", func(_ *Problem, c *Class) { c.TolerateFailures = 6 }},
		{"hot", "TolerateFailures", "pinned", func(_ *Problem, c *Class) { c.Pin = Code{N: 5, K: 4, Groups: 1} }},
		{"hot", "TolerateFailures", "the most is 0", func(_ *Problem, c *Class) { c.Pin = Code{N: 2, K: 2, Groups: 3} }},
		{"hot", "Pin.N", "12 disks", func(_ *Problem, c *Class) { c.Pin.N = 12 }},
		{"hot", "Pin.K", "more than", func(_ *Problem, c *Class) { c.Pin = Code{N: 3, K: 4} }},
		{"hot", "Pin.Groups", "8 disks", func(_ *Problem, c *Class) { c.Pin = Code{N: 4, Groups: 2} }},
		{"hot", "MaxOverhead", "the least is 1.5", func(_ *Problem, c *Class) { c.MaxOverhead = 1.2 }},
		{"hot", "Exclude", "", func(_ *Problem, c *Class) {
			c.Pin, c.Exclude = Code{N: 6, K: 4, Groups: 1}, []Code{{N: 6, K: 4, Groups: 1}}
		}},
		{"hot", "TolerateDomainFailures", "the most is 1", func(p *Problem, c *Class) {
			p.Domains, c.TolerateDomainFailures = []string{"a", "a", "a", "b", "b", "b"}, 2
		}},
	} {
		p := hddStore(t, 6, class("hot", 10, mib, 0.1))
		c.spoil(&p, &p.Classes[0])
		_, err := Solve(t.Context(), p, Options{})
		var spec *SpecError
		if !errors.As(err, &spec) || spec.Class != c.class || spec.Field != c.field || !strings.Contains(spec.Reason, c.says) {
			t.Errorf("got %v, want an error on %q %s that says %q", err, c.class, c.field, c.says)
		}
		if checked := Check(p); !reflect.DeepEqual(checked, err) {
			t.Errorf("Check gave %v, and Solve %v", checked, err)
		}
	}

	p := hddStore(t, 6, class("hot", 10, mib, 0.1))
	if err := Check(p); err != nil {
		t.Error(err)
	}
	for _, plan := range []Plan{{}, {Classes: []ClassPlan{{}}}, {Classes: []ClassPlan{{Code: Code{N: 12, K: 8, Groups: 1}}}}} {
		if _, err := Evaluate(t.Context(), p, plan); err == nil {
			t.Errorf("evaluated %+v", plan)
		}
	}
}

func TestCancellation(t *testing.T) {
	t.Parallel()
	for _, after := range []int{1, 5, 25} {
		ctx, cancel := context.WithCancel(t.Context())
		var last int
		_, err := Solve(ctx, hddStore(t, 6, class("hot", 60, mib, 0.005)), Options{Compare: true, Progress: func(p Progress) {
			if last = p.Simulations; last == after {
				cancel()
			}
		}})
		cancel()
		if !errors.Is(err, context.Canceled) || last != after {
			t.Errorf("cancelled after %d simulations: ran %d, error %v", after, last, err)
		}
	}
}
