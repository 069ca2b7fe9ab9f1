package planner

import (
	"fmt"
	"testing"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const (
	kib = 1 << 10
	mib = 1 << 20
	tib = 1 << 40
)

func preset(t testing.TB, name string) latencymodel.Disk {
	t.Helper()
	disk, err := latencymodel.Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	return disk
}

func class(name string, rate float64, size int64, p99 float64) Class {
	return Class{
		Name: name, Rate: rate, Sizes: []simulator.Size{{Bytes: size, Weight: 1}},
		SLO: SLO{Latency: p99, Headroom: 0.2}, TolerateFailures: 2,
	}
}

func hddStore(t testing.TB, nodes int, classes ...Class) Problem {
	return Problem{Nodes: nodes, Disk: preset(t, "hdd"), Gateways: 2, GatewayOverhead: 0.001, CancelDelay: 0.0002, Classes: classes}
}

func solve(t testing.TB, problem Problem, options Options) Result {
	t.Helper()
	result, err := Solve(t.Context(), problem, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func summary(r Result) string {
	text := fmt.Sprintf("L=%d %v, disks %.0f%% busy", r.Plan.Threads, r.Plan.Discipline, 100*r.Evaluation.Utilization)
	for i, report := range r.Classes {
		text += fmt.Sprintf("\n%v %s", r.Plan.Classes[i], report.Reason)
		for _, advice := range report.Advice {
			text += "; " + advice.Message
		}
	}
	return text
}

// checkPromises checks what must hold of every result, feasible or not.
func checkPromises(t *testing.T, p Problem, r Result) {
	t.Helper()
	t.Log(summary(r))
	if r.Plan.Threads < 1 || r.Plan.Discipline == scheduler.Preemptive {
		t.Errorf("the real store cannot run %+v", r.Plan)
	}
	for i, c := range p.Classes {
		code, strategy, measured := r.Plan.Classes[i].Code, r.Plan.Classes[i].Strategy, r.Evaluation.Classes[i]
		if code.ToleratesFailures() < c.TolerateFailures || measured.ToleratesDomainFailures < c.TolerateDomainFailures {
			t.Errorf("%s: %v is not durable enough", c.Name, code)
		}
		if code.Groups*code.N > p.Nodes || c.TolerateFailures > 0 && code.N == code.K {
			t.Errorf("%s: %v cannot be written on %d nodes", c.Name, code, p.Nodes)
		}
		if c.MaxOverhead > 0 && code.Overhead() > c.MaxOverhead+1e-9 {
			t.Errorf("%s: %v is over the cap", c.Name, code)
		}
		if strategy.Fanout < code.K || strategy.Fanout > code.N || strategy.HedgeDelay <= 0 || strategy.Validate() != nil {
			t.Errorf("%s: %+v is no strategy for %v", c.Name, strategy, code)
		}
		if r.Classes[i].Feasible && c.SLO.Ratio(measured.Stressed.Latency.High, measured.Stressed.Mean.High) > 1 {
			t.Errorf("%s is called feasible with %+v", c.Name, measured.Stressed)
		}
		for _, other := range r.Classes[i].RunnersUp {
			if other.Reason == "" || other.Plan.Code == code {
				t.Errorf("%s: runner-up %+v", c.Name, other)
			}
		}
	}
}

func solveAndCheck(t *testing.T, p Problem, wantFeasible bool) Result {
	t.Helper()
	r := solve(t, p, Options{SkipAdvice: true})
	checkPromises(t, p, r)
	if r.Feasible != wantFeasible {
		t.Fatalf("feasible = %v, want %v", r.Feasible, wantFeasible)
	}
	return r
}

func codeOf(r Result) Code { return r.Plan.Classes[0].Code }
