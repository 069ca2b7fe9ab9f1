package planner

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const (
	// maxUtilization is the busiest that a disk may be planned to be. Nearer to
	// one, a run of any affordable length cannot tell a queue from an overload.
	maxUtilization = 0.9
	slowdown       = 10
	// maxStripes bounds the cost of simulating one read. The rest of a longer
	// object is read by a stream of its own, which loads the disks the same.
	maxStripes = 8
)

// depth is the length of a run.
type depth uint8

const (
	glance depth = iota
	look
	proof
)

// samplesAt is the measured reads of each class at each depth, for a 99th percentile.
var samplesAt = [...]float64{glance: 1200, look: 5000, proof: 20000}

// store is a valid Problem, and the means to simulate plans for it.
type store struct {
	Problem
	topology                 *topology
	meanSetup, setupVariance float64
	arrivals                 []latencymodel.Distribution // by class; nil is Poisson
	*meter
}

// meter counts simulated work, across the variants of a problem that advice tries.
type meter struct {
	notify  func(Progress)
	state   Progress
	fetches int64
}

func newStore(problem Problem, m *meter) (*store, error) {
	if err := problem.validate(); err != nil {
		return nil, err
	}
	s := &store{Problem: problem, meter: m, meanSetup: problem.Disk.Setup.Mean()}
	// A heavy tail can have no variance. The estimate needs only a large one.
	s.setupVariance = min(problem.Disk.Setup.Variance(), 25*s.meanSetup*s.meanSetup)
	s.topology = newTopology(&s.Problem)
	s.Classes = slices.Clone(s.Classes)
	s.arrivals = make([]latencymodel.Distribution, len(s.Classes))
	for i := range s.Classes {
		class := &s.Classes[i]
		class.Sizes = normalized(class.Sizes)
		if class.Burstiness > 1 {
			var err error
			if s.arrivals[i], err = simulator.Bursty(class.Burstiness); err != nil {
				return nil, &SpecError{Class: class.Name, Field: "Burstiness", Reason: err.Error()}
			}
		}
	}
	return s, nil
}

// scenario is the conditions of one run.
type scenario struct {
	depth    depth
	headroom bool
	health   Health
	// settled marks classes that are so far within their SLOs that the samples of a
	// look will do for a proof.
	settled [MaxClasses]bool
}

func (s *store) loadFactor(class int, headroom bool) float64 {
	if headroom {
		return 1 + s.Classes[class].SLO.Headroom
	}
	return 1
}

// stress returns each class's latency under the conditions that its SLO names.
// An SLO that must hold with a fault must also hold without. The predictions of a
// shorter run, if there was one, say which classes need no more samples.
func (s *store) stress(ctx context.Context, plan Plan, d depth, earlier []Prediction) ([]Prediction, error) {
	const farWithin = 0.8
	sc := scenario{depth: d, headroom: true}
	for i, p := range earlier {
		class := &s.Classes[i]
		sc.settled[i] = len(earlier) > 1 && class.Objective != Latency && class.SLO.Ratio(p.Latency.High, p.Mean.High) < farWithin
	}
	worst, _, err := s.simulate(ctx, plan, sc)
	for sc.health = OneNodeDown; sc.health <= OneNodeSlow && err == nil; sc.health++ {
		var impaired []Prediction
		for i, class := range s.Classes {
			if class.SLO.HoldsWith != sc.health || worst[i].Overloaded {
				continue
			}
			if impaired == nil {
				if impaired, _, err = s.simulate(ctx, plan, sc); err != nil {
					return nil, err
				}
			}
			if class.SLO.Ratio(impaired[i].Latency.High, impaired[i].Mean.High) >= class.SLO.Ratio(worst[i].Latency.High, worst[i].Mean.High) {
				worst[i] = impaired[i]
			}
		}
	}
	return worst, err
}

func (s *store) simulate(ctx context.Context, plan Plan, sc scenario) ([]Prediction, simulator.Result, error) {
	demands := make([]demand, len(s.Classes))
	for i, class := range plan.Classes {
		demands[i] = s.demand(i, class.Code, cmp.Or(class.Strategy.Fanout, class.Code.N))
	}
	result, err := simulator.Run(ctx, s.configure(plan, demands, sc))
	if err != nil {
		return nil, result, fmt.Errorf("simulating a plan: %w", err)
	}
	s.fetches += result.Fetches
	s.state.Simulations++
	if s.notify != nil {
		s.notify(s.state)
	}

	busiest := s.busiest(result, demands, sc)
	// The queues of a large store are still filling when a short run ends, which looks
	// like overload. Only scarce threads can overload a store whose disks have time to spare.
	growthTells := sc.depth == proof || plan.Threads < s.ampleThreads()
	predictions := make([]Prediction, len(s.Classes))
	for i, class := range s.Classes {
		// Under Priority, a class is saturated only by the load that goes before it.
		var ahead, all, needed float64
		for j, d := range demands {
			factor := s.loadFactor(j, sc.headroom)
			all += d.work * factor
			if plan.Discipline.Level(plan.Classes[j].Priority) <= plan.Discipline.Level(plan.Classes[i].Priority) {
				ahead += d.work * factor
				needed += d.least * factor / float64(s.Nodes)
			}
		}
		measured := result.Classes[i]
		predictions[i] = Prediction{Latency: measured.Quantile(class.SLO.quantile()), Mean: measured.Mean}
		switch {
		case measured.Overloaded && growthTells || max(needed, busiest*ahead/all) > maxUtilization:
			predictions[i] = Prediction{Latency: endless(), Mean: endless(), Overloaded: true}
		case measured.Failed > 0:
			predictions[i].Mean = endless()
		}
	}
	return predictions, result, nil
}

// busiest returns the utilization that a proof would find on the busiest disk. In a
// shorter run, one of many disks is further above the rest by chance alone: the
// greatest of m normal draws is about √(2 ln m) deviations out.
func (s *store) busiest(result simulator.Result, demands []demand, sc scenario) float64 {
	perDisk := 0.0
	for i, d := range demands {
		perDisk += d.fetches * s.loadFactor(i, sc.headroom) * result.Duration / float64(s.Nodes)
	}
	chance := math.Sqrt(2 * math.Log(float64(s.Nodes)) / perDisk)
	inProof := chance * math.Sqrt(samplesAt[sc.depth]/samplesAt[proof])
	return max(result.PeakUtilization*(1+inProof)/(1+chance), min(result.Utilization, result.PeakUtilization))
}

func endless() simulator.Estimate {
	return simulator.Estimate{Value: math.Inf(1), Low: math.Inf(1), High: math.Inf(1)}
}

func (s *store) configure(plan Plan, demands []demand, sc scenario) simulator.Config {
	config := simulator.Config{
		Nodes: s.Nodes, Domains: s.Domains, Disk: s.Disk, Discipline: plan.Discipline, CancelDelay: s.CancelDelay,
		Gateways: s.Gateways, Threads: plan.Threads, AgeLimit: plan.AgeLimit, Overhead: s.GatewayOverhead,
		Backlog: max(2000, 50*s.Nodes), Replications: 2,
		// Each depth has its own seed, so a plan that was picked for its luck at
		// one gets no credit for it at the next. So has the run without headroom.
		Seed: s.Seed<<3 + uint64(sc.depth),
	}
	if !sc.headroom {
		config.Seed += 4
	}
	switch sc.health {
	case OneNodeDown:
		config.Faults = []simulator.Fault{{Down: true}}
	case OneNodeSlow:
		config.Faults = []simulator.Fault{{Slowdown: slowdown}}
	}

	duration := s.duration(plan, demands, sc)
	var tails []simulator.Class
	for i, class := range plan.Classes {
		c := simulator.Class{
			N: class.Code.N, K: class.Code.K, Groups: class.Code.Groups, Strategy: class.Strategy, Priority: class.Priority,
			Rate: s.Classes[i].Rate * s.loadFactor(i, sc.headroom), Arrivals: s.arrivals[i],
		}
		const longest = maxStripes * layout.StripeBytes
		tail := c
		tail.Rate, tail.Sizes = 0, []simulator.Size{{Bytes: longest, Weight: 1}}
		for _, size := range s.Classes[i].Sizes {
			c.Sizes = append(c.Sizes, simulator.Size{Bytes: min(size.Bytes, longest), Weight: size.Weight})
			tail.Rate += c.Rate * size.Weight * float64(max(size.Bytes-longest, 0)) / longest
		}
		if tail.Rate > 0 {
			tails = append(tails, tail)
		}
		c.ProbeRate = max(s.samples(i, sc)/duration-c.Rate, 0)
		config.Classes = append(config.Classes, c)
	}
	config.Classes = append(config.Classes, tails...)
	rate := 0.0
	for _, c := range config.Classes {
		rate += c.Rate + c.ProbeRate
	}
	config.Requests = int(math.Ceil(rate * duration / float64(config.Replications)))
	return config
}

// samples returns how many reads of a class a run must measure. A higher
// percentile needs more, and so do bursts, whose reads share their fate.
func (s *store) samples(class int, sc scenario) float64 {
	c, d := &s.Classes[class], sc.depth
	if sc.settled[class] {
		d = min(d, look)
	}
	rarity := math.Pow(max(0.01/(1-c.SLO.quantile()), 1), [...]float64{glance: 0.4, look: 0.6, proof: 0.7}[d])
	return samplesAt[d] * rarity * min(math.Sqrt(max(c.Burstiness, 1)), 3)
}

// duration returns the virtual time that a run should cover. Classes that would
// not reach their samples in it are topped up with probes, which see what a
// Poisson arrival sees (Wolff, "Poisson Arrivals See Time Averages").
func (s *store) duration(plan Plan, demands []demand, sc scenario) float64 {
	var stripes, fetches, work, samples, mostSamples float64
	for i, d := range demands {
		factor := s.loadFactor(i, sc.headroom)
		stripes, fetches, work = stripes+d.stripes*factor, fetches+d.fetches*factor, work+d.work*factor
		samples, mostSamples = samples+s.samples(i, sc), max(mostSamples, s.samples(i, sc))
	}
	if plan.Threads < s.ampleThreads() {
		samples *= 4 // probes take threads, so they must be few
	}
	// Every disk must serve enough reads to forget that it started empty.
	perDisk := samplesAt[sc.depth] / 8
	least := max(max(mostSamples, samples/2)/stripes, perDisk*float64(s.Nodes)/fetches)

	// A class that loads the disks must itself arrive often enough to show what it
	// does to them. If it is bursty, probes cannot stand in for it at all.
	duration := least
	for i, d := range demands {
		factor := s.loadFactor(i, sc.headroom)
		unaided := s.samples(i, sc) / (s.Classes[i].Rate * factor)
		if s.arrivals[i] != nil && d.work*factor/float64(s.Nodes) > 0.03 {
			duration = max(duration, unaided)
		}
		duration = max(duration, s.samples(i, sc)/(d.stripes*factor)*d.work*factor/max(work, 1e-300)/4)
	}
	return min(duration, 6*least)
}

// ampleThreads is an L that no stable load fills, and that still bounds an overload.
func (s *store) ampleThreads() int { return max(256, 16*s.Nodes) }

// Evaluate simulates a given plan under the problem's load. It does not hold the
// plan to the classes' durability, pins or caps.
func Evaluate(ctx context.Context, problem Problem, plan Plan) (Evaluation, error) {
	s, err := newStore(problem, &meter{})
	if err != nil {
		return Evaluation{}, err
	}
	if len(plan.Classes) != len(s.Classes) {
		return Evaluation{}, fmt.Errorf("the plan has %d classes and the problem %d", len(plan.Classes), len(s.Classes))
	}
	for i, class := range plan.Classes {
		if c := class.Code; c.K < 1 || c.K > c.N || c.N > scheduler.MaxShards || c.Groups < 1 || c.Groups > s.Nodes/c.N {
			return Evaluation{}, fmt.Errorf("class %q: %+v is not a code that fits on %d nodes", s.Classes[i].Name, c, s.Nodes)
		}
	}
	return s.assess(ctx, plan)
}

// assess evaluates a plan of which nothing is known, with the runs that the search would make.
func (s *store) assess(ctx context.Context, plan Plan) (Evaluation, error) {
	var stressed []Prediction
	for d := look; d <= proof; d++ {
		var err error
		if stressed, err = s.stress(ctx, plan, d, stressed); err != nil {
			return Evaluation{}, err
		}
	}
	return s.evaluate(ctx, plan, stressed)
}

// evaluate adds the run at the stated load to what is known of a plan under stress.
func (s *store) evaluate(ctx context.Context, plan Plan, stressed []Prediction) (Evaluation, error) {
	expected, result, err := s.simulate(ctx, plan, scenario{depth: proof})
	if err != nil {
		return Evaluation{}, err
	}
	evaluation := Evaluation{Utilization: result.Utilization}
	for i, class := range plan.Classes {
		evaluation.RawBytes += s.rawBytes(i, class.Code)
		evaluation.Classes = append(evaluation.Classes, ClassEvaluation{
			Expected: expected[i], Distribution: result.Classes[i], Stressed: stressed[i],
			MeetsSLO:  s.Classes[i].SLO.Ratio(stressed[i].Latency.High, stressed[i].Mean.High) <= 1,
			GroupSize: s.Nodes / class.Code.Groups, ToleratesDomainFailures: s.topology.domainTolerance(class.Code),
		})
	}
	return evaluation, nil
}
