package tuner

import (
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

// closeEnough is the share of a class's storage that is paid to spare it a whole re-encoding.
const closeEnough = 0.05

// spareMoves returns a plan like the given one in which the classes that hold data keep their k, if that is nearly as good.
// Their chunks then stay, and the mover writes only those that the new code adds.
func (w *work) spareMoves(best *planner.Result) *planner.Result {
	if best == nil || w.err != nil {
		return best
	}
	result := best
	for i, c := range w.problem.Classes {
		from, to := w.active.Classes[c.Name].Code, best.Plan.Classes[i].Code
		if !w.runs(c) || w.classes[i].stored == 0 || c.Objective != planner.Storage || c.Pin.K != 0 || !best.Classes[i].Feasible || from.K == to.K {
			continue
		}
		leanest := planner.Code{N: from.K + c.TolerateFailures, K: from.K, Groups: 1, CopiesUpTo: from.CopiesUpTo}
		if c.Overhead(leanest) > (1+closeEnough)*c.Overhead(to) {
			continue
		}
		p := w.problem
		p.Classes = slices.Clone(p.Classes)
		for j, other := range p.Classes {
			p.Classes[j] = fixedAt(other, result.Plan.Classes[j].Code)
		}
		c.Pin.K, c.Pin.CopiesUpTo = from.K, from.CopiesUpTo
		p.Classes[i] = c
		// An error says that no code of that k is within the class's limits.
		if near, err := planner.Solve(w.ctx, p, quickly); err == nil && w.asGood(&near, best) {
			result = &near
		}
	}
	return result
}

// asGood reports whether a plan keeps each SLO and default that another does, in nearly as little storage.
func (w *work) asGood(near, best *planner.Result) bool {
	has, err := planner.Assess(w.problem, near.Plan.Codes())
	could, otherErr := planner.Assess(w.problem, best.Plan.Codes())
	return err == nil && otherErr == nil && !w.some(func(i int, c planner.Class) bool {
		return best.Classes[i].Feasible && !near.Classes[i].Feasible || has.Classes[i].Lacks&^could.Classes[i].Lacks != 0 ||
			c.Overhead(near.Plan.Classes[i].Code) > (1+closeEnough)*c.Overhead(best.Plan.Classes[i].Code)
	})
}
