package planner

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

func thousandNodes(t testing.TB) Problem {
	hot, cold := class("hot", 12_500, mib, 0.030), class("cold", 300, 16*mib, 0.5)
	hot.StoredBytes, cold.StoredBytes = 200*tib, 2400*tib
	hot.TolerateFailures, cold.TolerateFailures = 3, 3
	hot.Prefer, cold.Prefer = SafeDefaults, SafeDefaults
	p := hddStore(t, 1000, hot, cold)
	p.Gateways = 32
	return p
}

// BenchmarkThousandNodes plans a large store, and then strains that plan in one
// way after another. Run it with -benchtime 1x.
func BenchmarkThousandNodes(b *testing.B) {
	problem := thousandNodes(b)
	before, _ := cpuTime(b)
	var result Result
	for b.Loop() {
		result = solve(b, problem, Options{})
	}
	after, peak := cpuTime(b)
	b.ReportMetric((after-before).Seconds()/float64(b.N), "cpu-s/op")
	b.ReportMetric(float64(peak)/kib, "peak-MiB")

	s, err := newStore(problem, &meter{})
	if err != nil {
		b.Fatal(err)
	}
	demands := s.demands(result.Plan)
	var table strings.Builder
	safety, err := Assess(problem, result.Plan.Codes())
	if err != nil {
		b.Fatal(err)
	}
	fmt.Fprintf(&table, "%.3g objects, of which %.3g have a chunk on a disk; a rebuild takes %.0f hours\n", safety.Objects, safety.ChunksPerNode, safety.RebuildTime/3600)
	for _, movers := range []int{8, 64} {
		several := problem
		several.Repair.Movers = movers
		if safety, err = Assess(several, result.Plan.Codes()); err != nil {
			b.Fatal(err)
		}
		fmt.Fprintf(&table, "with %d movers, %.1f hours\n", movers, safety.RebuildTime/3600)
	}
	row := func(name string, change func(*simulator.Config)) {
		config := s.configure(result.Plan, demands, scenario{depth: proof})
		// Every read is a real one: probes would take the scarce threads.
		for i := range config.Classes {
			config.Classes[i].ProbeRate = 0
		}
		change(&config)
		run, err := simulator.Run(b.Context(), config)
		if err != nil {
			b.Fatal(err)
		}
		fmt.Fprintf(&table, "%-34s disks %2.0f%% busy", name, 100*run.Utilization)
		for i, class := range run.Classes {
			latency := fmt.Sprintf("%.3g ms", 1000*class.Quantile(0.99).Value)
			if class.Overloaded {
				latency = "overloaded"
			} else if class.Failed > 0 {
				latency += fmt.Sprintf(", %.2g%% fail", 100*float64(class.Failed)/float64(class.Reads))
			}
			fmt.Fprintf(&table, "  %s p99 %-10s", problem.Classes[i].Name, latency)
		}
		table.WriteByte('\n')
	}
	for _, load := range []float64{0.5, 1, 1.2, 1.4, 1.6} {
		row(fmt.Sprintf("%.0f%% of the load", 100*load), func(c *simulator.Config) {
			for i := range c.Classes {
				c.Classes[i].Rate *= load
			}
		})
	}
	impaired := func(nodes, gateways int, fault simulator.Fault) func(*simulator.Config) {
		return func(c *simulator.Config) {
			for c.Gateways = gateways; fault.Node < nodes; fault.Node++ {
				c.Faults = append(c.Faults, fault)
			}
		}
	}
	row("10 disks down", impaired(10, problem.Gateways, simulator.Fault{Down: true}))
	row("50 disks down", impaired(50, problem.Gateways, simulator.Fault{Down: true}))
	row("10 disks hung", impaired(10, problem.Gateways, simulator.Fault{Slowdown: math.Inf(1)}))
	row("10 disks 10× slower", impaired(10, problem.Gateways, simulator.Fault{Slowdown: slowdown}))
	row("50 disks 10× slower", impaired(50, problem.Gateways, simulator.Fault{Slowdown: slowdown}))
	row("the same with 256 gateways", impaired(50, 256, simulator.Fault{Slowdown: slowdown}))
	for _, threads := range []int{128, 64, 32} {
		row(fmt.Sprintf("%d threads for each gateway", threads), func(c *simulator.Config) { c.Threads = threads })
	}
	// A benchmark's log is cut at ten lines.
	fmt.Printf("%s\n%s", summary(result), &table)
}

func TestRunnersUpOnALargeStoreAreCodesThatCouldHaveWon(t *testing.T) {
	t.Parallel()
	p := hddStore(t, 48, class("hot", 700, mib, 0.030))
	result := solve(t, p, Options{})
	for _, other := range result.Classes[0].RunnersUp {
		if !other.Simulated || other.Plan.Code.K > 2*result.Plan.Classes[0].Code.K {
			t.Errorf("beside %v, %v %s", result.Plan.Classes[0].Code, other.Plan.Code, other.Reason)
		}
	}
}

func TestAShortRunOnManyDisksIsNotMistakenForOverload(t *testing.T) {
	t.Parallel()
	// The first load keeps the disks 76% busy, and the second 92%.
	for rate, want := range map[float64]bool{17_000: false, 20_600: true} {
		s, err := newStore(hddStore(t, 1000, class("hot", rate, mib, 1)), &meter{})
		if err != nil {
			t.Fatal(err)
		}
		plan := Plan{Threads: s.ampleThreads(), Classes: []ClassPlan{{Code: Code{N: 11, K: 8, Groups: 1}, Strategy: scheduler.Strategy{Fanout: 8}}}}
		s.Gateways = 256
		if got, err := s.stress(t.Context(), plan, glance, nil); err != nil || got[0].Overloaded != want {
			t.Errorf("at %v reads a second: %+v, %v", rate, got, err)
		}
	}
}
