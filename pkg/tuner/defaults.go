package tuner

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

// guard makes each class of a question require the defaults that its code has, unless its owner has just edited it.
// Measurements must not talk a class out of them.
func (s *step) guard(q *Question) {
	for i, class := range q.problem.Classes {
		alone, code := q.problem, s.Plan.Classes[class.Name].Code
		alone.Classes = []planner.Class{class}
		if class.Prefer == 0 || q.kind == edit && !q.classes[i].settled {
			continue
		}
		now, err := planner.Assess(alone, []planner.Code{code})
		if err != nil {
			continue
		}
		guarded, lacks := &alone.Classes[0], now.Classes[0].Lacks
		if q.kind == save && class.Objective == planner.Latency { // A default that it lacks would pass for a saving.
			guarded.Prefer &^= lacks
		}
		// The code itself may have to go, and then there may be none with all the same defaults.
		for guarded.Require = class.Prefer &^ lacks; guarded.Require != 0 && planner.Check(alone) != nil; {
			guarded.Require &^= 1 << (bits.Len8(uint8(guarded.Require)) - 1)
		}
		q.problem.Classes[i] = *guarded
	}
}

// considerDefaults asks, once for each set of declarations, whether a class that lacks some of its defaults
// could have them. That is so after an upgrade, or when failure domains have been added. It reports whether it did.
func (s *step) considerDefaults() bool {
	if s.memory.Advised == s.defaultsPrint() || s.degraded() || s.strained() {
		return false
	}
	problem := s.onDisks(s.Declared)
	problem.Classes = s.problem(s.plannedLoad).Classes
	now, err := planner.Assess(problem, s.Plan.ordered(problem.Classes).Codes())
	settled := make([]bool, len(problem.Classes))
	for i, class := range problem.Classes {
		alone := problem
		alone.Classes, settled[i] = []planner.Class{class}, true
		for more := planner.Defaults(1); err == nil && more < planner.MoreParity; more <<= 1 {
			lacks := now.Classes[i].Lacks
			alone.Classes[0].Require = class.Prefer&^lacks | more
			settled[i] = settled[i] && (lacks&more == 0 || planner.Check(alone) != nil)
		}
	}
	if !slices.Contains(settled, false) {
		s.recommendSafer(nil)
		return false
	}
	s.ask(advise, problem, settled...)
	return true
}

// findSafer recommends the codes that the unsettled classes would get if they were new, where those have more of their defaults.
func (w *work) findSafer() {
	ideal := w.solve(w.where(func(i int, _ planner.Class) bool { return w.classes[i].settled }), quickly)
	if ideal == nil {
		return
	}
	now, err := planner.Assess(w.problem, w.active.ordered(w.problem.Classes).Codes())
	then, otherErr := planner.Assess(w.problem, ideal.Plan.Codes())
	for i := 0; cmp.Or(err, otherErr) == nil && i < len(w.classes); i++ {
		if ideal.Classes[i].Feasible && now.Classes[i].Lacks&^then.Classes[i].Lacks != 0 {
			w.note(i, func(f *finding) { f.wanted = w.outlook(i, ideal.Plan, ideal.Evaluation) })
		}
	}
}

func (s *step) recommendSafer(findings map[string]finding) {
	s.memory.Advised = s.defaultsPrint()
	for _, class := range s.planned() {
		r, safer, code := s.memory.Classes[class.Name], findings[class.Name].wanted, s.Plan.Classes[class.Name].Code
		if safer != nil && (r.Safer == nil || r.Safer.Plan.Code != safer.Plan.Code) {
			s.decide(class.Name, false, "SaferCode", "The data stays at %v. A new class would get %v, which has more of the defaults and takes %.3g times the storage. "+
				"Any edit of the class plans it anew.", code, safer.Plan.Code, class.Overhead(safer.Plan.Code)/class.Overhead(code))
		}
		r.Safer = safer
		s.memory.Classes[class.Name] = r
	}
}
