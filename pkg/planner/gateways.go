package planner

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// busyGateways is the utilization from which more gateways may be the remedy for a miss.
const busyGateways = 0.5

// mostAdvisedGateways is as many as a store can be given.
const mostAdvisedGateways = 256

// gatewayLoad is the share of the time for which the gateways' processors and links are busy,
// and the mean latencymodel.Work of the reads' first stripes.
type gatewayLoad struct {
	processors, links, readWork float64
	// bytes is what all gateways' links carry each second in the busier direction, and nodeBytes all nodes'.
	bytes, nodeBytes float64
}

func (l gatewayLoad) busiest() float64 { return max(l.processors, l.links) }

func (s *store) gatewayLoad(demands []demand, headroom bool) (load gatewayLoad) {
	var processing, in, out, served, stored, reads, firstWork float64
	for i, d := range demands {
		factor := s.loadFactor(i, headroom)
		processing, in, out = processing+factor*d.processing, in+factor*d.in, out+factor*d.out
		served, stored = served+factor*d.served, stored+factor*d.stored
		reads, firstWork = reads+factor*s.Classes[i].Rate, firstWork+factor*d.firstWork
	}
	load.readWork, load.bytes, load.nodeBytes = firstWork/reads, max(in, out), max(served, stored)
	if s.Path.Capacity > 0 {
		load.processors = processing / s.Path.Capacity
	}
	if s.Link > 0 {
		load.links = load.bytes / (s.Link * float64(s.Gateways))
	}
	return load
}

// path returns the time that a read spends in the gateway and the network under a load. A link is
// shared as processors are, and all of a read's bytes cross it, which their Work is a little more than.
func (s *store) path(load gatewayLoad) latencymodel.Disk {
	path := latencymodel.Disk{Setup: latencymodel.Constant(s.GatewayOverhead)}
	if s.Path.Read.Setup != nil {
		path = s.Path.At(load.processors, load.readWork)
	}
	if s.Link > 0 {
		share := s.Link * (1 - min(load.links, maxUtilization))
		if path.Bandwidth == 0 || share < path.Bandwidth {
			path.Bandwidth = share
		}
	}
	return path
}

// moreGateways returns numbers of gateways to try, if they are busy enough under a plan to matter.
func (s *store) moreGateways(plan Plan) (counts []int) {
	const bearable = 1.4 // Twice as many would be 70% busy.
	busy, now := s.gatewayLoad(s.demands(plan), true).busiest(), s.Gateways
	for _, times := range []float64{2, 4, 16} {
		if count := int(min(math.Ceil(times*max(busy/bearable, 1)*float64(now)), mostAdvisedGateways)); busy >= busyGateways && count > now {
			counts = append(counts, count)
		}
	}
	return slices.Compact(counts)
}

func (p Problem) withGateways(count int) Problem {
	p.Gateways, p.Path.Capacity = count, p.Path.Capacity*float64(count)/float64(max(p.Gateways, 1))
	return p
}

func (s *store) gatewayAdvice(more Problem) Advice {
	return Advice{Remedy: MoreGateways, Message: fmt.Sprintf("add gateways: use %d instead of %d", more.Gateways, s.Gateways)}
}

// GatewayRemedy says how many gateways would let a class meet its SLO under a plan, if the gateways are what
// stands in the way. Otherwise it returns nil.
func GatewayRemedy(ctx context.Context, problem Problem, plan Plan, class int) (*Advice, error) {
	s, err := newStoreFor(problem, plan)
	if err != nil {
		return nil, err
	}
	counts := s.moreGateways(plan)
	if len(counts) == 0 {
		return nil, nil
	}
	for i, count := range append([]int{s.Gateways}, counts...) {
		more := *s
		more.Problem = s.withGateways(count)
		stressed, err := more.stress(ctx, plan, look, nil)
		if err != nil {
			return nil, err
		}
		if meets := s.Classes[class].SLO.ratio(stressed[class]).Value <= 1; meets && i == 0 {
			return nil, nil
		} else if meets {
			return new(s.gatewayAdvice(more.Problem)), nil
		}
	}
	return nil, nil
}
