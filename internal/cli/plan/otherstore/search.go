package otherstore

import (
	"cmp"
	"context"
	"math"
	"reflect"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

// search finds the cheapest plan in one menu. With one class it tries every option.
// With more it changes one class at a time, and so can miss a cheaper plan.
type search struct {
	*model
	ctx  context.Context
	menu menu

	plan     []option
	stressed []planner.Prediction
	// limits holds the share of its SLO that each class must stay within. It is
	// above 1 for a class that cannot meet it.
	limits []float64
}

// solveAsAdvised follows as much advice as leaves the most classes feasible. If the system has no code at all, refusal says why.
func (m *model) solveAsAdvised(ctx context.Context) (best *search, refusal, err error) {
	pieces := m.advice()
	loosest, refusal := m.menus(nil)
	if refusal != nil {
		return nil, refusal, nil
	}
	var unadvised *search
	var last []menu
	for followed := len(pieces); ; followed-- {
		menus, clash := m.menus(pieces[:followed]) // The classes' advice can leave no erasure set for both.
		if clash != nil || reflect.DeepEqual(menus, last) {
			continue
		}
		if best, err = m.solve(ctx, menus); err != nil || best.failures() == 0 || reflect.DeepEqual(menus, loosest) {
			return best, nil, err
		}
		if last = menus; unadvised == nil {
			if unadvised, err = m.solve(ctx, loosest); err != nil {
				return nil, nil, err
			}
		}
		if best.failures() <= unadvised.failures() {
			return best, nil, nil
		}
	}
}

// failures counts the classes that are not feasible.
func (s *search) failures() (count int) {
	for i, class := range s.Classes {
		if s.ratio(i, s.stressed) > 1 || class.StoredBytes > 0 && !s.fits(s.plan) {
			count++
		}
	}
	return count
}

// solve returns the best search among the menus: the one with the fewest missed
// SLOs, then the nearest misses, then the least cost, then the first.
func (m *model) solve(ctx context.Context, menus []menu) (*search, error) {
	var searches []*search
	for _, options := range menus {
		s := &search{model: m, ctx: ctx, menu: options}
		s.run()
		searches = append(searches, s)
	}
	return slices.MinFunc(searches, func(a, b *search) int { return slices.Compare(a.rank(), b.rank()) }), ctx.Err()
}

func (s *search) rank() []float64 {
	var overfull, misses, slowness, cost float64
	for i, o := range s.plan {
		ratio := s.ratio(i, s.stressed)
		if ratio > 1 {
			misses++
		}
		if ratio > 1 || s.Classes[i].Objective == planner.Latency {
			slowness += math.Round(math.Log(ratio) / math.Log(tolerance))
		}
		cost += o.cost
	}
	if !s.fits(s.plan) {
		overfull = 1
	}
	return []float64{overfull, misses, slowness, cost}
}

// tolerance is the factor by which a class whose latency is minimised may be slower than its best.
const tolerance = 1.05

func (s *search) run() {
	// The lightest plan leaves the most room on the disks for every class.
	for _, options := range s.menu {
		s.plan = append(s.plan, lightest(options))
		s.limits = append(s.limits, math.Inf(1))
	}
	s.accept(s.plan, s.stress(s.ctx, s.plan, proof, everyClass))
	var all, eager []int
	for i, class := range s.Classes {
		if s.limits[i] > 1 {
			s.hasten(i)
		}
		all = append(all, i)
		if class.Objective == planner.Latency {
			eager = append(eager, i)
		}
	}
	for i, limit := range s.limits {
		if limit > 1 {
			s.limits[i] = tolerance * s.ratio(i, s.stressed)
		}
	}
	s.cheapen(all)
	for _, i := range eager {
		s.hasten(i)
		s.limits[i] = min(s.limits[i], tolerance*s.ratio(i, s.stressed))
	}
	s.cheapen(eager)
}

// ratio returns the share of its SLO that a class may use, by the upper ends of its prediction.
func (m *model) ratio(class int, predictions []planner.Prediction) float64 {
	return m.Classes[class].SLO.Ratio(predictions[class].Latency.High, predictions[class].Mean.High)
}

func (m *model) fits(plan []option) bool { return m.rawBytes(plan) <= float64(m.RawCapacity) }

// with returns the plan with one class changed, or nil if the system does not allow that.
func (s *search) with(class int, o option) []option {
	plan := slices.Clone(s.plan)
	plan[class] = o
	if s.placement == erasureSets && plan[len(plan)-1].parity() > plan[0].parity() {
		return nil
	}
	return plan
}

func (s *search) accept(plan []option, stressed []planner.Prediction) {
	s.plan, s.stressed = plan, stressed
	for i := range s.limits {
		if s.ratio(i, stressed) <= 1 {
			s.limits[i] = min(s.limits[i], 1)
		}
	}
}

// prove simulates a plan at length, and reports whether every class is within its limit.
func (s *search) prove(plan []option) ([]planner.Prediction, bool) {
	stressed := s.stress(s.ctx, plan, proof, everyClass)
	for i, limit := range s.limits {
		if s.ratio(i, stressed) > limit {
			return nil, false
		}
	}
	return stressed, true
}

// hasten gives a class the fastest option that leaves the others within their limits.
func (s *search) hasten(class int) {
	const finalists = 6
	type entrant struct {
		plan  []option
		ratio float64
	}
	var entrants []entrant
	for _, o := range s.menu[class] {
		if plan := s.with(class, o); plan != nil && (s.fits(plan) || !s.fits(s.plan)) {
			p := s.stress(s.ctx, plan, glance, class)[class]
			entrants = append(entrants, entrant{plan, s.Classes[class].SLO.Ratio(p.Latency.Value, p.Mean.Value)})
		}
	}
	slices.SortStableFunc(entrants, func(a, b entrant) int { return cmp.Compare(a.ratio, b.ratio) })
	for _, e := range entrants[:min(len(entrants), finalists)] {
		if stressed, ok := s.prove(e.plan); ok && s.ratio(class, stressed) < s.ratio(class, s.stressed) {
			s.accept(e.plan, stressed)
		}
	}
}

// cheapen lowers the classes' costs in stages, so that the first does not take
// all of the disks' spare time. The default class goes last, since with erasure
// sets it cannot have less parity than the other.
func (s *search) cheapen(classes []int) {
	failed := make([]map[setting]bool, len(s.Classes))
	for _, i := range classes {
		failed[i] = map[setting]bool{}
	}
	for _, stage := range []float64{2, 1.5, 1.25, 1.1, 1} {
		for _, i := range slices.Backward(classes) {
			if !math.IsInf(s.limits[i], 1) {
				s.cheapenTo(i, stage*s.menu[i][0].cost, failed[i])
			}
		}
	}
}

// cheapenTo gives a class the cheapest option that passes, down to a cost. One that
// has failed is not tried again, because cheaper codes only add to the load.
func (s *search) cheapenTo(class int, floor float64, failed map[setting]bool) {
	options := s.menu[class]
	for _, o := range options[:slices.Index(options, s.plan[class])] {
		plan := s.with(class, o)
		if plan == nil || o.cost < floor || failed[o.setting] {
			continue
		}
		p := s.stress(s.ctx, plan, glance, class)[class]
		if s.Classes[class].SLO.Ratio(p.Latency.Low, p.Mean.Low) <= s.limits[class] {
			if stressed, ok := s.prove(plan); ok {
				s.accept(plan, stressed)
				return
			}
		}
		failed[o.setting] = true
	}
}
