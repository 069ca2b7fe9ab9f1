package planner

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// smallProblem draws one class on 5 to 10 nodes, or two on 4 to 6. The SLOs are
// set near what the disks can do, so that they decide the plan.
func smallProblem(t testing.TB, seed uint64) Problem {
	r := rand.New(rand.NewPCG(seed, 0))
	between := func(least, most float64) float64 { return least * math.Pow(most/least, r.Float64()) }
	classes, nodes := 1, 5+r.IntN(6)
	if r.IntN(3) == 0 {
		classes, nodes = 2, 4+r.IntN(3)
	}
	laws := []string{"shifted-0.5", "shifted-0.5", "exponential", "lognormal-0.8"}
	setup, err := latencymodel.ParseDistribution(laws[r.IntN(len(laws))], 0.004)
	if err != nil {
		t.Fatal(err)
	}
	p := Problem{
		Nodes: nodes, Disk: latencymodel.Disk{Setup: setup, Bandwidth: 200e6},
		Gateways: 1 + r.IntN(2), GatewayOverhead: 0.0005, CancelDelay: 0.0002,
	}
	for i := range classes {
		size := int64(between(64*kib, 4*mib))
		service := p.Disk.Service(size)
		rate := between(0.04, 0.35) * float64(nodes) / float64(classes) / service.Mean()
		c := class(fmt.Sprint("class", i), rate, size, 0)
		c.StoredBytes, c.TolerateFailures = int64(between(1, 10)*tib), 1+r.IntN(2)
		if r.IntN(5) == 0 {
			c.Burstiness = between(2, 4)
		}
		if tightness := between(1, 2.2); r.IntN(5) == 0 {
			c.SLO.Mean = tightness * 1.2 * service.Mean()
		} else {
			c.SLO.Latency = tightness * latencymodel.Quantile(service, 0.99)
		}
		p.Classes = append(p.Classes, c)
	}
	return p
}

// everyPlan returns each combination of admissible codes and fan-outs, cheapest first.
func everyPlan(t testing.TB, s *search) [][]*option {
	plans := [][]*option{nil}
	for i := range s.Classes {
		codes, err := s.admissibleCodes(i)
		if err != nil {
			t.Fatal(err)
		}
		var longer [][]*option
		for _, code := range codes {
			for fanout := code.K; fanout <= code.N; fanout++ {
				o := s.newOption(i, code, fanout, 0)
				for _, plan := range plans {
					longer = append(longer, append(slices.Clone(plan), o))
				}
			}
		}
		plans = longer
	}
	slices.SortStableFunc(plans, func(a, b []*option) int { return cmp.Compare(totalCost(a), totalCost(b)) })
	return plans
}

// exhaust simulates every plan, under each discipline and in each variant of
// threads, hedge delay and group choice, until one is proven. It uses no bound and
// no estimate. It cuts a run short only when, with confidence, an SLO is missed by
// 10%, and skips a plan's variants only when by 50%. It returns the raw bytes, or +Inf if no plan will do.
func exhaust(t testing.TB, problem Problem) (rawBytes float64, plan Plan) {
	s, err := newSearch(t.Context(), problem, &meter{})
	if err != nil {
		t.Fatal(err)
	}
	s.limits = slices.Repeat([]float64{1}, len(s.Classes))
	over := func(c candidate, d depth, ratio float64) bool {
		return slices.ContainsFunc(s.try(c, d).ratios, func(r simulator.Estimate) bool { return r.Low > ratio })
	}
	for _, options := range everyPlan(t, s) {
		for _, discipline := range s.disciplines() {
			base := s.newCandidate(options, discipline)
			if over(base, glance, 1.5) {
				continue
			}
			for _, c := range append([]candidate{base}, s.variants(base)...) {
				if !over(c, glance, 1.1) && !over(c, look, 1.1) && s.proven(c) {
					for _, o := range options {
						rawBytes += o.raw
					}
					return rawBytes, c.Plan
				}
			}
		}
	}
	if s.err != nil {
		t.Fatal(s.err)
	}
	return math.Inf(1), Plan{}
}

// holdsAfresh runs a plan with a new seed and no probes, until the rarest class
// has had ten times the reads of a proof.
func holdsAfresh(t testing.TB, p Problem, plan Plan) bool {
	config := simulator.Config{
		Nodes: p.Nodes, Disk: p.Disk, Gateways: p.Gateways, Overhead: p.GatewayOverhead, CancelDelay: p.CancelDelay,
		Threads: plan.Threads, AgeLimit: plan.AgeLimit, Discipline: plan.Discipline, Seed: 0xfee1,
	}
	total, rarest := 0.0, math.Inf(1)
	for i, c := range p.Classes {
		arrivals, err := simulator.Bursty(max(c.Burstiness, 1))
		if err != nil {
			t.Fatal(err)
		}
		planned := plan.Classes[i]
		config.Classes = append(config.Classes, simulator.Class{
			N: planned.Code.N, K: planned.Code.K, Groups: planned.Code.Groups, Strategy: planned.Strategy, Priority: planned.Priority,
			Rate: c.Rate * (1 + c.SLO.Headroom), Arrivals: arrivals, Sizes: c.Sizes,
		})
		total, rarest = total+c.Rate, min(rarest, c.Rate)
	}
	config.Requests = int(10 * samplesAt[proof] * total / rarest)
	result, err := simulator.Run(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range p.Classes {
		measured := result.Classes[i]
		if measured.Overloaded || c.SLO.Ratio(measured.Quantile(c.SLO.quantile()).Value, measured.Mean.Value) > 1 {
			return false
		}
	}
	return true
}

// comparison is the planner against exhaustive simulation.
type comparison struct {
	problems   int // that either could solve
	infeasible int // that neither could
	dearer     int // by over 2%, or not solved by the planner
	missed     int // in the fresh run
	excess     []float64
}

func compareWithExhaustive(t testing.TB, firstSeed uint64, problems int) comparison {
	var c comparison
	for seed := firstSeed; c.problems < problems; seed++ {
		problem := smallProblem(t, seed)
		result := solve(t, problem, Options{SkipAdvice: true})
		least, plan := exhaust(t, problem)
		if !result.Feasible && math.IsInf(least, 1) {
			c.infeasible++
			continue
		}
		c.problems++
		excess := result.Evaluation.RawBytes/least - 1
		if !result.Feasible || excess > 0.02 {
			c.dearer++
			t.Logf("seed %d: %+.1f%%: %s\nexhaustive: %v", seed, 100*excess, summary(result), plan)
		}
		if result.Feasible {
			c.excess = append(c.excess, max(excess, 0))
			if !holdsAfresh(t, problem, result.Plan) {
				c.missed++
				t.Logf("seed %d misses its SLO in a fresh run: %s", seed, summary(result))
			}
		}
	}
	return c
}

func TestAgainstExhaustiveSimulation(t *testing.T) {
	t.Parallel()
	if c := compareWithExhaustive(t, 16, 12); c.dearer > 0 || c.missed > 0 {
		t.Errorf("of %d plans, %d cost over 2%% too much and %d miss their SLO", c.problems, c.dearer, c.missed)
	}
}

// The cheapest codes of this problem pass only with later hedges. With the usual
// ones they miss by little, but with a wide interval.
func TestANearMissWithAnUnsteadyTailIsRescued(t *testing.T) {
	t.Parallel()
	if c := compareWithExhaustive(t, 1068, 1); c.dearer > 0 {
		t.Errorf("the plan costs %.1f%% too much", 100*c.excess[0])
	}
}

// BenchmarkAgainstExhaustiveSimulation is the same test at full size, on other
// seeds. Run it with -benchtime 1x.
func BenchmarkAgainstExhaustiveSimulation(b *testing.B) {
	for b.Loop() {
		c := compareWithExhaustive(b, 2001, 50)
		total := 0.0
		for _, excess := range c.excess {
			total += excess
		}
		b.ReportMetric(float64(c.dearer), "over-2%")
		b.ReportMetric(100*total/float64(len(c.excess)), "mean-excess-%")
		b.ReportMetric(100*slices.Max(c.excess), "worst-excess-%")
		b.ReportMetric(float64(c.missed), "missed-afresh")
		b.ReportMetric(float64(c.infeasible), "infeasible-for-both")
	}
}
