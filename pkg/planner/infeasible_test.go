package planner

import (
	"math"
	"slices"
	"testing"
)

// follow returns the problem after one piece of advice for its first class.
func follow(p Problem, advice Advice) Problem {
	p.Classes = slices.Clone(p.Classes)
	c := &p.Classes[0]
	switch advice.Remedy {
	case MoreNodes:
		p.RawCapacity, p.Nodes = p.RawCapacity/int64(p.Nodes)*int64(advice.Nodes), advice.Nodes
	case MoreStorage:
		if c.MaxOverhead > 0 {
			c.MaxOverhead = max(c.MaxOverhead, advice.Overhead)
		}
		if p.RawCapacity > 0 {
			p.RawCapacity = max(p.RawCapacity, int64(math.Ceil(advice.RawBytes)))
		}
	case LooserSLO:
		c.SLO = advice.SLO
	case FewerPins:
		c.Pin = Code{}
	}
	return p
}

func TestAdviceWorksWhenFollowed(t *testing.T) {
	for name, c := range map[string]struct {
		change func(p *Problem, c *Class)
		want   []Remedy
	}{
		"faster than a disk": {func(_ *Problem, c *Class) { c.SLO.Latency = 0.001 }, []Remedy{LooserSLO}},
		"overloaded":         {func(_ *Problem, c *Class) { c.Rate, c.SLO.Latency = 900, 0.2 }, []Remedy{MoreNodes}},
		"capped":             {func(_ *Problem, c *Class) { c.MaxOverhead = 1.25 }, []Remedy{MoreNodes, MoreStorage, LooserSLO}},
		"pinned":             {func(_ *Problem, c *Class) { c.Pin = Code{N: 2, K: 1, Groups: 1} }, []Remedy{MoreNodes, LooserSLO, FewerPins}},
		"too full": {func(p *Problem, c *Class) {
			p.RawCapacity, c.StoredBytes, c.SLO.Latency = 5*tib, 5*tib, 0.2
		}, []Remedy{MoreNodes, MoreStorage}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := hddStore(t, 5, class("hot", 30, mib, 0.015))
			p.Classes[0].TolerateFailures = 1
			c.change(&p, &p.Classes[0])
			r := solve(t, p, Options{})
			checkPromises(t, p, r)
			var remedies []Remedy
			for _, advice := range r.Classes[0].Advice {
				remedies = append(remedies, advice.Remedy)
				solveAndCheck(t, follow(p, advice), true)
			}
			if r.Feasible || !slices.Equal(remedies, c.want) {
				t.Errorf("feasible = %v with remedies %v, want %v", r.Feasible, remedies, c.want)
			}
		})
	}
}

func TestBestEffortIsNearTheBest(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 6, class("hot", 30, mib, 0.001))
	r := solveAndCheck(t, p, false)
	best, planned := r.Classes[0].Best.Latency, r.Evaluation.Classes[0].Stressed.Latency
	if best.High > planned.High || planned.High > 1.25*best.High {
		t.Errorf("the plan gives %+v where the best is %+v", planned, best)
	}
	p.Classes[0].SLO.Latency = 0.9 * best.Value
	if least, plan := exhaust(t, p); !math.IsInf(least, 1) {
		t.Errorf("%v is 10%% faster than the best that was reported", plan)
	}
}

func TestMistypedSLODoesNotMultiplyStorage(t *testing.T) {
	t.Parallel()
	if code := codeOf(solveAndCheck(t, hddStore(t, 12, class("typo", 5, 64*kib, 50e-6)), false)); code.Overhead() > 3 {
		t.Errorf("the best effort is %v", code)
	}
}

func TestInfeasibleClassDoesNotWreckAFeasibleOne(t *testing.T) {
	for name, greedy := range map[string]Class{
		"impossible SLO": class("greedy", 50, mib, 0.001),
		"overload":       class("greedy", 800, mib, 0.010),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := solveAndCheck(t, hddStore(t, 6, greedy, class("modest", 30, mib, 0.060)), false)
			if r.Classes[0].Feasible || !r.Classes[1].Feasible {
				t.Errorf("want only the modest class feasible")
			}
		})
	}
}
