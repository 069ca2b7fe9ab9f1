package planner

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// candidate is a plan, with the option behind each of its classes.
type candidate struct {
	Plan
	options []*option
}

func (s *search) newCandidate(options []*option, discipline scheduler.Discipline) candidate {
	c := candidate{options: slices.Clone(options), Plan: Plan{Threads: s.ampleThreads(), Discipline: discipline}}
	for i, o := range options {
		c.Classes = append(c.Classes, o.plan(s.priority[i]))
		// By half of the loosest SLO, every read has its turn.
		c.AgeLimit = max(c.AgeLimit, roundUp(max(s.Classes[i].SLO.scale()/2, o.idleLatency)))
	}
	return c
}

func (c candidate) clone() candidate {
	c.Classes, c.options = slices.Clone(c.Classes), slices.Clone(c.options)
	return c
}

func (c candidate) key() string { return fmt.Sprint(c.Plan) }

func totalCost(options []*option) (cost float64) {
	for _, o := range options {
		cost += o.cost
	}
	return cost
}

// neededLoad returns the share of the disks' time that the k needed fetches take.
func neededLoad(options []*option) (load float64) {
	for _, o := range options {
		load += o.leastLoad
	}
	return load
}

func (s *search) fits(options []*option) bool {
	raw := 0.0
	for _, o := range options {
		raw += o.raw
	}
	return raw <= s.capacity
}

func (s *search) excluded(c candidate) bool { return slices.ContainsFunc(s.Exclude, c.matches) }

// trial is the longest simulation of a candidate so far.
type trial struct {
	depth       depth
	predictions []Prediction
	ratios      []simulator.Estimate
}

// likelyMargin is about how far a proof's upper end lies above its value.
const likelyMargin = 1.04

// judged returns the ratio that a class is, or is likely to be, judged on.
func (t *trial) judged(class int) float64 {
	if t.depth == proof {
		return t.ratios[class].High
	}
	return t.ratios[class].Value * likelyMargin
}

// try simulates a candidate, unless that has been done at this depth or more. An
// excluded candidate fails in every class, and so does any once s.err is set.
func (s *search) try(c candidate, d depth) *trial {
	key := c.key()
	if t := s.trials[key]; t != nil && t.depth >= d {
		return t
	}
	t := &trial{depth: d}
	var earlier []Prediction
	if d == proof {
		earlier = s.try(c, look).predictions
	}
	if s.err == nil && !s.excluded(c) {
		t.predictions, s.err = s.stress(s.ctx, c.Plan, d, earlier)
	}
	if s.err != nil || t.predictions == nil {
		const worst = overloaded * overloaded
		t.predictions = make([]Prediction, len(c.options))
		t.ratios = slices.Repeat([]simulator.Estimate{{Value: worst, Low: worst, High: worst}}, len(c.options))
		return t
	}
	for i, p := range t.predictions {
		ratio := s.Classes[i].SLO.ratio(p)
		_, _, load := s.rawEstimate(c.options, c.Discipline, i, plain)
		most := overloaded * max(load, maxUtilization)
		t.ratios = append(t.ratios, simulator.Estimate{Value: min(ratio.Value, most), Low: min(ratio.Low, most), High: min(ratio.High, most)})
		if r := &t.ratios[i]; r.Value < stable {
			r.High = min(r.High, stable) // too few samples is not overload
		}
	}
	if key == s.newCandidate(c.options, c.Discipline).key() {
		s.learn(c, t)
		if s.trials[key] == nil {
			s.tried = append(s.tried, c)
		}
	}
	s.trials[key] = t
	return t
}

// passes reports whether every class is within its limit. It simulates for only
// as long as the answer is in doubt, so a yes still needs proven.
func (s *search) passes(c candidate) bool {
	if s.refuted(c) {
		return false
	}
	for _, d := range []depth{glance, look} {
		t := s.try(c, d)
		if t.depth == proof {
			break
		}
		margin, sure := [...]float64{glance: 1.2, look: 1.04}[t.depth], true
		for i, r := range t.ratios {
			if limit := s.limits[i]; r.Low > limit || t.depth == look && r.Value > 1.03*limit {
				return false
			} else if limit < stable && r.High*margin > limit {
				sure = false
			}
		}
		if sure {
			return true
		}
	}
	return s.proven(c)
}

// proven reports whether every class is within its limit with confidence.
func (s *search) proven(c candidate) bool {
	if s.refuted(c) {
		return false
	}
	holds := true
	for i, r := range s.try(c, proof).ratios {
		switch {
		case r.High <= s.limits[i]:
			continue
		case r.High <= stable:
			s.refutations[c.setting(i)] = refutation{s.roughRatio(c, i), r.High}
		case !s.excluded(c):
			s.overloads[c.sharing(i)] = s.roughLoad(c, i)
		}
		holds = false
	}
	return holds
}

// sharing is how a class shares the threads and the disks, and a setting adds its own plan.
type (
	sharing struct {
		class, threads int
		discipline     scheduler.Discipline
	}
	setting struct {
		sharing
		ClassPlan
	}
)

func (c candidate) sharing(class int) sharing { return sharing{class, c.Threads, c.Discipline} }
func (c candidate) setting(class int) setting { return setting{c.sharing(class), c.Classes[class]} }

// A refutation is the estimate of a class's ratio, and the upper end of the proof that then failed.
type refutation struct{ estimated, proved float64 }

// refuted reports whether a class has failed a proof that was hardly harder: at the same setting, or by an overload.
// Otherwise one on the edge would cost a proof for each change to any other. Shorter runs of a large store do not show that edge, since its queues are still filling.
func (s *search) refuted(c candidate) bool {
	const better, lighter = 0.97, 0.98
	if t := s.trials[c.key()]; t != nil && t.depth == proof {
		return false
	}
	return slices.ContainsFunc(s.allClasses(), func(i int) bool {
		if load, known := s.overloads[c.sharing(i)]; known && s.limits[i] <= stable && s.roughLoad(c, i) > lighter*load {
			return true
		}
		r, known := s.refutations[c.setting(i)]
		return known && r.proved > s.limits[i] && s.roughRatio(c, i) > better*r.estimated
	})
}

// roughRatio is an estimate without corrections, which would favour what happens to have been simulated.
func (s *search) roughRatio(c candidate, class int) float64 {
	idle, queueing, _ := s.rawEstimate(c.options, c.Discipline, class, plain)
	return idle + queueing
}

// roughLoad is the load that a class competes with, with half of what redundancy is estimated to waste.
func (s *search) roughLoad(c candidate, class int) float64 {
	_, _, load := s.rawEstimate(c.options, c.Discipline, class, outlook{})
	return load
}
