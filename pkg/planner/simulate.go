package planner

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const (
	// maxUtilization is the busiest that a disk may be planned to be. Nearer to
	// one, a run of any affordable length cannot tell a queue from an overload.
	maxUtilization = 0.9
	slowdown       = 10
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

// store is a valid Problem with its defaults filled in, and the means to simulate plans for it.
type store struct {
	Problem
	topology                 *topology
	meanSetup, setupVariance float64
	meanWrite, writeVariance float64
	// fastestDisk is the least of the slowdowns, or 1.
	fastestDisk float64
	// idlePath is the gateways' time under no load, and leastOverhead one that next to no read beats.
	idlePath      latencymodel.Disk
	leastOverhead float64
	arrivals      []latencymodel.Distribution      // by class; nil is Poisson
	slowest       [scheduler.MaxShards + 1]float64 // as slowestSetup gives them
	// narrowed says that some class's defaults have ruled a code out.
	narrowed bool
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
	if s.Writes.Setup == nil {
		s.Writes = s.Disk.Writes()
	}
	s.meanWrite = s.Writes.Setup.Mean()
	s.writeVariance = min(s.Writes.Setup.Variance(), 25*s.meanWrite*s.meanWrite)
	s.Gateways, s.Depth, s.Repair.Movers = max(s.Gateways, 1), max(s.Depth, 1), max(s.Repair.Movers, 1)
	s.Slowdowns = s.Slowdowns[:min(len(s.Slowdowns), s.Nodes)]
	s.fastestDisk = slices.Min(append([]float64{1}, s.Slowdowns...))
	s.idlePath = s.path(gatewayLoad{readWork: s.Path.ReadWork})
	s.leastOverhead = latencymodel.Quantile(s.path(gatewayLoad{}).Setup, 0.001)
	s.topology = newTopology(&s.Problem)
	s.Classes = slices.Clone(s.Classes)
	s.arrivals = make([]latencymodel.Distribution, len(s.Classes))
	for i := range s.Classes {
		class := &s.Classes[i]
		class.Sizes, class.Correction = normalized(class.Sizes), cmp.Or(class.Correction, 1)
		if len(class.WriteSizes) == 0 {
			class.WriteSizes = objects(class.Sizes)
		}
		if class.WriteSizes = normalized(class.WriteSizes); class.WriteRate == 0 && class.SLO.WriteLatency == 0 {
			class.WriteSizes = nil
		}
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
	// doubt makes every time longer, if it is 1, or shorter, if it is −1, by as much as it may well be wrong.
	doubt float64
	// moves is the objects a second of the class moving that are being re-encoded.
	moves  float64
	moving int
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
		sc.settled[i] = len(earlier) > 1 && class.Objective != Latency && class.SLO.ratio(p).High < farWithin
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
			if class.SLO.ratio(impaired[i]).High >= class.SLO.ratio(worst[i]).High {
				worst[i] = impaired[i]
			}
		}
	}
	return worst, err
}

func (s *store) simulate(ctx context.Context, plan Plan, sc scenario) ([]Prediction, simulator.Result, error) {
	demands, predictions := s.demands(plan), make([]Prediction, len(s.Classes))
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
	atGateways := s.gatewayLoad(demands, sc.headroom).busiest() > maxUtilization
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
		predictions[i] = Prediction{Latency: scaled(measured.Quantile(class.SLO.quantile()), class.Correction), Mean: scaled(measured.Mean, class.Correction)}
		if writes := result.Writes[i]; writes.Reads > 0 {
			predictions[i].Write = writes.Quantile(class.SLO.quantile())
		}
		switch {
		case atGateways || measured.Overloaded && growthTells || max(needed, busiest*ahead/max(all, 1e-300)) > maxUtilization:
			predictions[i] = Prediction{Latency: endless(), Mean: endless(), Write: endless(), Overloaded: true, atGateways: atGateways}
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
		perDisk += (d.fetches + d.turns) * s.loadFactor(i, sc.headroom) * result.Duration / float64(s.Nodes)
	}
	chance := math.Sqrt(2 * math.Log(float64(s.Nodes)) / perDisk)
	inProof := chance * math.Sqrt(samplesAt[sc.depth]/samplesAt[proof])
	return max(result.PeakUtilization*(1+inProof)/(1+chance), min(result.Utilization, result.PeakUtilization))
}

func scaled(e simulator.Estimate, factor float64) simulator.Estimate {
	return simulator.Estimate{Value: e.Value * factor, Low: e.Low * factor, High: e.High * factor}
}

func endless() simulator.Estimate {
	return simulator.Estimate{Value: math.Inf(1), Low: math.Inf(1), High: math.Inf(1)}
}

// ampleThreads is an L that no stable load fills, and that still bounds an overload.
func (s *store) ampleThreads() int { return max(256, 16*s.Nodes) }
