package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/units"
)

// ruledOut says why a candidate that differs from the best in one class needs no
// simulation, or returns nothing.
func (s *search) ruledOut(class int, c candidate) string {
	needed := neededLoad(c.options)
	switch o := c.options[class]; {
	case !s.fits(c.options):
		return "does not fit in the store's capacity"
	case s.excluded(c):
		return "is excluded"
	case o.floor > s.limits[class] && o.floor > 1:
		return fmt.Sprintf("takes at least %.3g times the SLO even on idle disks", o.floor)
	case needed > maxUtilization:
		return fmt.Sprintf("overloads the disks: the requests need %.1f%% of their time, and the limit is %.0f%%", 100*needed, 100*maxUtilization)
	}
	return ""
}

// alternative compares a candidate that differs from the best in one class.
func (s *search) alternative(class int, c candidate, d depth) Alternative {
	a := Alternative{Plan: c.Classes[class], Reason: s.ruledOut(class, c)}
	if a.Reason != "" && d == glance || s.excluded(c) {
		return a
	}
	t := s.try(c, d)
	a.Stressed, a.Simulated = t.predictions[class], true
	a.Reason = cmp.Or(a.Reason, s.whyLost(class, c, t))
	return a
}

func (s *search) whyLost(class int, c candidate, t *trial) string {
	slo, own := s.Classes[class].SLO, t.predictions[class]
	chosen, other := s.best.options[class], c.options[class]
	dearer, storage := other.cost > chosen.cost, s.footprint(class, other.code)/s.footprint(class, chosen.code)
	moreStorage := units.Number(roundUp(100 * (storage - 1)))
	switch {
	case own.Overloaded:
		return "overloads the " + own.bottleneck()
	case t.ratios[class].Value > 1 && !s.givenUp(class):
		return "misses the SLO: " + slo.describe(own)
	case dearer && t.ratios[class].Value > 1 && storage > 1:
		return fmt.Sprintf("takes %s%% more storage and still misses the SLO: %s", moreStorage, slo.describe(own))
	case dearer && s.Classes[class].Objective == Energy:
		return fmt.Sprintf("keeps the disks %.0f%% busier and takes %.3g times the storage", max(100*(other.load/chosen.load-1), 0), storage)
	case dearer && storage > 1:
		return fmt.Sprintf("takes %s%% more storage", moreStorage)
	case dearer && s.Classes[class].Objective == Storage:
		return "survives fewer failures"
	}
	for i, r := range t.ratios {
		if i != class && r.Value > s.limits[i] {
			return fmt.Sprintf("makes class %q miss its SLO: %s", s.Classes[i].Name, s.Classes[i].SLO.describe(t.predictions[i]))
		}
	}
	if s.givenUp(class) || s.Classes[class].Objective == Latency {
		return "gives up too much speed: " + slo.describe(own)
	}
	if t.depth == proof {
		if t.ratios[class].High > 1 {
			return "is too near the SLO to be sure of it: " + slo.describe(own)
		}
		for i, r := range t.ratios {
			if r.High > s.limits[i] {
				return fmt.Sprintf("leaves class %q too near its SLO to be sure of it", s.Classes[i].Name)
			}
		}
	}
	if len(s.latencyClasses()) > 0 {
		return "was not shown to leave room for the classes whose latency is minimised"
	}
	return "was not proven before the search reached its limit of effort: " + slo.describe(own)
}

// frontier simulates a class at codes for which more storage is estimated to buy less latency.
func (s *search) frontier(class int) []Alternative {
	const points, step = 9, 0.97
	options := slices.Clone(s.options[class])
	slices.SortStableFunc(options, func(a, b *option) int { return cmp.Compare(a.code.Overhead(), b.code.Overhead()) })
	var front []candidate
	scratch, least := slices.Clone(s.best.options), stable
	for _, o := range options {
		scratch[class] = o
		if ratio := s.estimate(scratch, s.best.Discipline, class, plain); ratio < least*step {
			if last := len(front) - 1; last >= 0 && front[last].options[class].code.Overhead() == o.code.Overhead() {
				front = front[:last]
			}
			front, least = append(front, s.newCandidate(scratch, s.best.Discipline)), ratio
		}
	}
	alternatives := []Alternative{{Plan: s.best.Classes[class], Stressed: s.try(s.best, proof).predictions[class], Simulated: true}}
	for _, c := range thin(front, points) {
		if c.options[class].code != s.best.options[class].code {
			if a := s.alternative(class, c, look); a.Simulated && !a.Stressed.Overloaded {
				alternatives = append(alternatives, a)
			}
		}
	}
	slices.SortStableFunc(alternatives, func(a, b Alternative) int { return cmp.Compare(a.Plan.Code.Overhead(), b.Plan.Code.Overhead()) })
	return alternatives
}

// baseline evaluates the store with every class at one code. All classes have the same fan-out:
// the usual k+1 if that seems to meet the SLOs, and otherwise the one with which the worst class does best.
func (s *search) baseline(name string, code Code, briefly bool) Baseline {
	b := Baseline{Name: name, Code: code, Fits: code.N <= s.Nodes}
	if !b.Fits || s.err != nil {
		return b
	}
	least, order := math.Inf(1), fanouts(code)
	order[0], order[1] = order[1], order[0]
	for _, fanout := range order {
		if least*likelyMargin <= 1 {
			break
		}
		var options []*option
		for i := range s.Classes {
			options = append(options, s.newOption(i, code, fanout, 0))
		}
		plan := s.newCandidate(options, s.best.Discipline).Plan
		predictions, err := s.stress(s.ctx, plan, glance, nil)
		if err != nil {
			s.err = err
			return b
		}
		worst := 0.0
		for i, p := range predictions {
			worst = max(worst, s.Classes[i].SLO.ratio(p).Value)
		}
		if b.Plan.Classes == nil || worst < least {
			b.Plan, least = plan, worst
		}
	}
	if !briefly {
		b.Evaluation, s.err = s.assess(s.ctx, b.Plan)
	} else if stressed, err := s.stress(s.ctx, b.Plan, look, nil); err == nil {
		b.Evaluation = s.underStress(b.Plan, stressed)
	} else {
		s.err = err
	}
	return b
}
