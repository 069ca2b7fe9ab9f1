package planner

import (
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/units"
)

// advise tries each remedy on the infeasible classes, and reports those that work.
func (s *search) advise(reports []ClassReport) {
	s.adviseGateways(reports)
	s.adviseNodes(reports)

	unbounded := s.variant(reports, func(c *Class) { c.MaxOverhead = 0 })
	unbounded.RawCapacity = 0
	if s.RawCapacity > 0 || slices.ContainsFunc(s.Classes, func(c Class) bool { return c.MaxOverhead > 0 }) {
		other, helped := s.attempt(unbounded, reports, true)
		for _, i := range helped {
			if advice, ok := s.storageAdvice(i, other.best); ok {
				reports[i].Advice = append(reports[i].Advice, advice)
			}
		}
	}

	for i := range reports {
		if best := reports[i].Best; !reports[i].Feasible && !s.overfull && !math.IsInf(s.Classes[i].SLO.ratio(best).High, 1) {
			if advice, ok := s.sloAdvice(i, reports); ok {
				reports[i].Advice = append(reports[i].Advice, advice)
			}
		}
	}

	if slices.ContainsFunc(s.Classes, func(c Class) bool { return c.Pin != Code{} }) {
		other, helped := s.attempt(s.variant(reports, func(c *Class) { c.Pin = Code{} }), reports, true)
		for _, i := range helped {
			if s.Classes[i].Pin != (Code{}) {
				message := fmt.Sprintf("unpin the code: %v would do", other.best.options[i].code)
				reports[i].Advice = append(reports[i].Advice, Advice{Remedy: FewerPins, Message: message})
			}
		}
	}
}

// variant returns the problem with a change made to each infeasible class.
func (s *search) variant(reports []ClassReport, change func(*Class)) Problem {
	p := s.Problem
	p.Classes, p.Exclude = slices.Clone(p.Classes), nil
	for i := range p.Classes {
		if !reports[i].Feasible {
			change(&p.Classes[i])
		}
	}
	return p
}

// attempt plans a changed problem, and returns the infeasible classes that it
// makes feasible at no feasible class's expense.
func (s *search) attempt(problem Problem, reports []ClassReport, cheapen bool) (*search, []int) {
	if s.err != nil {
		return nil, nil
	}
	other, err := newSearch(s.ctx, problem, s.meter)
	if err != nil || other.overfull {
		// A change that leaves no admissible code is merely no help.
		s.err = s.ctx.Err()
		return nil, nil
	}
	const effort, longShot = 0.25, 1.15
	other.effort = effort
	for i := range other.corrections {
		for redundancy, learned := range s.corrections[i].general {
			other.corrections[i].general[redundancy].scale = learned.scale
		}
	}
	other.guess()
	if !slices.ContainsFunc(s.allClasses(), func(i int) bool {
		return !reports[i].Feasible && !other.givenUp(i) && other.estimate(other.best.options, other.best.Discipline, i, plain) < longShot
	}) {
		return nil, nil
	}
	other.secure()
	if secured := other.best; cheapen {
		if other.cheapen(other.allClasses(), other.allClasses(), 1); !other.proven(other.best) {
			other.best = secured
		}
	}
	s.err = other.err
	if s.err != nil || slices.ContainsFunc(s.allClasses(), func(i int) bool { return reports[i].Feasible && other.givenUp(i) }) {
		return nil, nil
	}
	return other, s.classesWhere(func(i int) bool { return !reports[i].Feasible && !other.givenUp(i) })
}

// adviseGateways tries more gateways, if they are busy enough to matter.
func (s *search) adviseGateways(reports []ClassReport) {
	if s.gatewayLoad(s.demands(s.best.Plan), true).busiest() < busyGateways {
		return
	}
	for _, times := range gatewayGrowth {
		p := s.variant(reports, func(*Class) {}).withGateways(times)
		_, helped := s.attempt(p, reports, false)
		for _, i := range helped {
			reports[i].Advice = append(reports[i].Advice, s.gatewayAdvice(p))
		}
		if len(helped) > 0 {
			return
		}
	}
}

// adviseNodes grows the store step by step. New nodes are like the old, and are
// spread over the same failure domains.
func (s *search) adviseNodes(reports []ClassReport) {
	waiting := s.classesWhere(func(i int) bool { return !reports[i].Feasible })
	for _, nodes := range s.largerStores() {
		p := s.variant(reports, func(*Class) {})
		p.Nodes, p.Domains = nodes, nil
		p.RawCapacity = int64(min(float64(s.RawCapacity)/float64(s.Nodes)*float64(nodes), 1<<62))
		for i := 0; i < nodes && len(s.Domains) > 0; i++ {
			p.Domains = append(p.Domains, s.Domains[i%s.Nodes])
		}
		_, helped := s.attempt(p, reports, false)
		for _, i := range helped {
			if slices.Contains(waiting, i) {
				message := fmt.Sprintf("use %d nodes instead of %d", nodes, s.Nodes)
				reports[i].Advice = append(reports[i].Advice, Advice{Remedy: MoreNodes, Message: message, Nodes: nodes})
			}
		}
		if waiting = slices.DeleteFunc(waiting, func(i int) bool { return slices.Contains(helped, i) }); len(waiting) == 0 {
			return
		}
	}
}

// largerStores returns numbers of nodes to try, in steps of a quarter to a half.
// They end at four times what the store has, or what its load and its bytes need.
func (s *search) largerStores() []int {
	load := 0.0
	for i := range s.Classes {
		load += s.leastLoad(i)
	}
	needed := max(load/maxUtilization, 1)
	if s.overfull {
		needed = max(needed, s.capacity/float64(s.RawCapacity))
	}
	var sizes []int
	for _, growth := range []float64{1, 1.25, 1.5, 2, 3, 4} {
		if nodes := int(min(math.Ceil(growth*needed*float64(s.Nodes)), maxNodes)); nodes > s.Nodes {
			sizes = append(sizes, nodes)
		}
	}
	return slices.Compact(sizes)
}

// storageAdvice says which limits a plan that was found without any goes beyond.
func (s *search) storageAdvice(class int, c candidate) (Advice, bool) {
	advice := Advice{Remedy: MoreStorage, Overhead: math.Ceil(c.options[class].code.Overhead()*100-1e-9) / 100}
	for _, o := range c.options {
		advice.RawBytes += o.raw
	}
	limit := s.Classes[class].MaxOverhead
	overCap := limit > 0 && c.options[class].code.Overhead() > limit
	overCapacity := s.RawCapacity > 0 && advice.RawBytes > float64(s.RawCapacity)
	overhead := fmt.Sprintf("allow an overhead of %v instead of %v", advice.Overhead, limit)
	capacity := fmt.Sprintf("give the store %s of raw capacity instead of %s", units.Bytes(advice.RawBytes*1.005), units.Bytes(float64(s.RawCapacity)))
	switch {
	case overCap && overCapacity:
		advice.Message = overhead + ", and " + capacity
	case overCap:
		advice.Message = overhead
	case overCapacity:
		advice.Message = capacity
	}
	return advice, advice.Message != ""
}

// sloAdvice loosens a class's SLO to just above the best that was reached, and
// further if planning for that does not succeed.
func (s *search) sloAdvice(class int, reports []ClassReport) (Advice, bool) {
	best := reports[class].Best
	for _, margin := range []float64{1.05, 1.2, 1.5} {
		p := s.variant(reports, func(*Class) {})
		slo := &p.Classes[class].SLO
		if slo.Latency > 0 {
			slo.Latency = max(slo.Latency, roundUp(best.Latency.High*margin))
		}
		if slo.Mean > 0 {
			slo.Mean = max(slo.Mean, roundUp(best.Mean.High*margin))
		}
		if slo.WriteLatency > 0 {
			slo.WriteLatency = max(slo.WriteLatency, roundUp(best.Write.High*margin))
		}
		if _, helped := s.attempt(p, reports, false); slices.Contains(helped, class) {
			return Advice{Remedy: LooserSLO, SLO: *slo, Message: "loosen the SLO to " + slo.limits()}, true
		}
	}
	return Advice{}, false
}
