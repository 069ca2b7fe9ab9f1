package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/units"
)

// advise tries each remedy on the infeasible classes, and reports those that work.
func (s *search) advise(reports []ClassReport) {
	s.adviseGateways(reports)
	s.adviseNodes(reports)
	s.adviseStorage(reports)

	for i := range reports {
		if best := reports[i].Best; !reports[i].Feasible && !s.overfull && s.givenUp(i) && !math.IsInf(s.Classes[i].SLO.ratio(best).High, 1) {
			s.adviseSLO(i, reports)
		}
	}

	for i, class := range s.Classes {
		if unpinned := s.asked.changed(i, func(c *Class) { c.Pin = Code{} }); !reports[i].Feasible && class.Pin != (Code{}) {
			if other, err := complete(s.ctx, unpinned, s.meter); s.helps(other, err, i, reports) {
				message := fmt.Sprintf("unpin the code: %v would do", other.best.options[i].code)
				reports[i].Advice = append(reports[i].Advice, Advice{Remedy: FewerPins, Message: message})
			}
		}
	}
}

// changed returns the problem with a change made to one class.
func (p Problem) changed(class int, change func(*Class)) Problem {
	p.Classes = slices.Clone(p.Classes)
	change(&p.Classes[class])
	return p
}

// offer gives advice to those of some classes that Solve would find feasible once it is followed, and returns them.
func (s *search) offer(advice Advice, followed Problem, classes []int, reports []ClassReport) []int {
	if len(classes) == 0 {
		return nil
	}
	solve := begin // A class that is secured stays so, but its nines depend on the final codes.
	if slices.ContainsFunc(followed.Classes, func(c Class) bool { return c.Nines > 0 }) {
		solve = complete
	}
	other, err := solve(s.ctx, followed, s.meter)
	classes = slices.DeleteFunc(classes, func(i int) bool { return !s.helps(other, err, i, reports) })
	for _, i := range classes {
		reports[i].Advice = append(reports[i].Advice, advice)
	}
	return classes
}

// helps reports whether another search makes a class feasible, at no feasible class's expense.
func (s *search) helps(other *search, err error, class int, reports []ClassReport) bool {
	if s.err = cmp.Or(s.err, s.ctx.Err()); err != nil { // A change that leaves no admissible code is merely no help.
		return false
	}
	return !slices.ContainsFunc(s.allClasses(), func(i int) bool {
		return (i == class || reports[i].Feasible) && (!other.secured(i) || other.lacksNines(i))
	})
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

// attempt plans a changed problem with little effort, and returns the infeasible classes that it
// seems to make feasible at no feasible class's expense.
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
	for _, count := range s.moreGateways(s.best.Plan) {
		_, helped := s.attempt(s.variant(reports, func(*Class) {}).withGateways(count), reports, false)
		if more := s.asked.withGateways(count); len(s.offer(s.gatewayAdvice(more), more, helped, reports)) > 0 {
			return
		}
	}
}

// adviseNodes grows the store step by step.
func (s *search) adviseNodes(reports []ClassReport) {
	waiting := s.classesWhere(func(i int) bool { return !reports[i].Feasible })
	for _, nodes := range s.largerStores() {
		_, helped := s.attempt(s.variant(reports, func(*Class) {}).withNodes(nodes), reports, false)
		helped = slices.DeleteFunc(helped, func(i int) bool { return !slices.Contains(waiting, i) })
		advice := Advice{Remedy: MoreNodes, Message: fmt.Sprintf("use %d disks instead of %d", nodes, s.Nodes), Nodes: nodes}
		helped = s.offer(advice, s.asked.withNodes(nodes), helped, reports)
		if waiting = slices.DeleteFunc(waiting, func(i int) bool { return slices.Contains(helped, i) }); len(waiting) == 0 {
			return
		}
	}
}

// withNodes returns the problem on more nodes. They are like the old, and each joins the smallest domain.
func (p Problem) withNodes(nodes int) Problem {
	size := map[string]int{}
	for _, domain := range p.Domains {
		size[domain]++
	}
	for p.Domains = slices.Clone(p.Domains); len(p.Domains) > 0 && len(p.Domains) < nodes; {
		smallest := slices.MinFunc(p.Domains, func(a, b string) int { return size[a] - size[b] })
		p.Domains, size[smallest] = append(p.Domains, smallest), size[smallest]+1
	}
	for p.Weights = slices.Clone(p.Weights); len(p.Weights) > 0 && len(p.Weights) < nodes; {
		p.Weights = append(p.Weights, p.Weights[len(p.Weights)-p.Nodes])
	}
	p.Nodes, p.RawCapacity = nodes, int64(min(float64(p.RawCapacity)/float64(p.Nodes)*float64(nodes), 1<<62))
	return p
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

// adviseStorage finds the plan that would do without any limit on storage, and lifts the limits to just above it.
func (s *search) adviseStorage(reports []ClassReport) {
	if s.RawCapacity == 0 && !slices.ContainsFunc(s.Classes, func(c Class) bool { return c.MaxOverhead > 0 }) {
		return
	}
	unbounded := s.variant(reports, func(c *Class) { c.MaxOverhead = 0 })
	unbounded.RawCapacity = 0
	other, helped := s.attempt(unbounded, reports, true)
	for _, i := range helped {
		for _, margin := range []float64{1, 1.1, 1.25} {
			if advice, followed := s.storageAdvice(i, other.best, margin); advice.Message != "" && len(s.offer(advice, followed, []int{i}, reports)) > 0 {
				break
			}
		}
	}
}

// storageAdvice has no message unless the candidate, with a margin, goes beyond some limit.
func (s *search) storageAdvice(class int, c candidate, margin float64) (advice Advice, followed Problem) {
	const largestVolume = 1 << 50
	advice = Advice{Remedy: MoreStorage, Overhead: math.Ceil(margin*c.options[class].code.Overhead()*100-1e-9) / 100}
	for _, o := range c.options {
		advice.RawBytes += margin * o.raw
	}
	var changes []string
	followed = s.asked
	if limit := s.Classes[class].MaxOverhead; limit > 0 && advice.Overhead > limit {
		followed = followed.changed(class, func(c *Class) { c.MaxOverhead = advice.Overhead })
		changes = append(changes, fmt.Sprintf("allow an overhead of %v instead of %v", advice.Overhead, limit))
	}
	switch growth := advice.RawBytes / float64(s.RawCapacity); {
	case s.RawCapacity == 0 || growth <= 1:
	case s.VolumeBytes == 0:
		followed.RawCapacity = int64(math.Ceil(min(advice.RawBytes, 1<<62)))
		changes = append(changes, fmt.Sprintf("let chunks take %s instead of %s", units.Bytes(advice.RawBytes*1.005), units.Bytes(float64(s.RawCapacity))))
	case growth*float64(s.VolumeBytes) > largestVolume:
		return Advice{}, followed
	default:
		now, _ := units.Quantity(float64(s.VolumeBytes))
		larger, bytes := units.Quantity(growth * float64(s.VolumeBytes))
		followed.VolumeBytes = bytes
		followed.RawCapacity = int64(float64(s.RawCapacity) / float64(s.VolumeBytes) * float64(bytes))
		changes = append(changes, fmt.Sprintf("use disks of %s instead of %s", larger, now))
	}
	advice.Message = strings.Join(changes, ", and ")
	return advice, followed
}

// adviseSLO loosens a class's SLO to just above the best that was reached, and
// further if planning for that does not succeed.
func (s *search) adviseSLO(class int, reports []ClassReport) {
	best := reports[class].Best
	for _, margin := range []float64{1.05, 1.2, 1.5} {
		slo := s.Classes[class].SLO
		if slo.Latency > 0 {
			slo.Latency = max(slo.Latency, roundUp(best.Latency.High*margin))
		}
		if slo.Mean > 0 {
			slo.Mean = max(slo.Mean, roundUp(best.Mean.High*margin))
		}
		if slo.WriteLatency > 0 {
			slo.WriteLatency = max(slo.WriteLatency, roundUp(best.Write.High*margin))
		}
		advice := Advice{Remedy: LooserSLO, SLO: slo, Message: "loosen the SLO to " + slo.limits()}
		if len(s.offer(advice, s.asked.changed(class, func(c *Class) { c.SLO = slo }), []int{class}, reports)) > 0 {
			return
		}
	}
}
