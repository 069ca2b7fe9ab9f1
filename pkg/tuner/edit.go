package tuner

import (
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

func (w *work) planEdit() {
	if asked := slices.Clone(w.problem.Classes); len(w.causes) > 0 {
		w.addNinesMargin(func(class string) bool { return w.causes[class] != "" })
		if result := w.solve(nil, quickly); result == nil || !result.Feasible {
			w.problem.Classes = asked
		}
	}
	ideal, keep := w.search()
	informed, informedIdeal := w.problem, ideal
	if w.answer.informed = w.uninformed != nil; w.answer.informed && ideal != nil {
		w.forget()
		if other, otherKeep := w.search(); other != nil && w.safer(other, ideal) {
			ideal, keep, w.answer.informed = other, otherKeep, false
		} else {
			w.problem = informed
		}
	}
	if ideal == nil {
		return
	}
	w.judge(ideal)
	if w.propose(w.spareMoves(w.restrain(ideal, keep))); feasibleClasses(ideal) > feasibleClasses(informedIdeal) {
		w.forewarn(informed, informedIdeal)
	}
}

// forewarn predicts an edit's plan under the measurements that it was not made for, because no plan was feasible under them.
// Those of a class with few reads say too little of the load that it is planned for.
func (w *work) forewarn(informed planner.Problem, ideal *planner.Result) {
	if w.err != nil || w.answer.plan == nil {
		return
	}
	plan := w.answer.plan.ordered(informed.Classes)
	var evaluation planner.Evaluation
	if evaluation, w.err = planner.Evaluate(w.ctx, informed, plan); w.err != nil {
		return
	}
	for i, class := range informed.Classes {
		if ideal.Classes[i].Feasible || !reaches(w.classes[i].rate, class.Rate) {
			continue
		}
		w.note(i, func(f *finding) {
			if f.meanwhile = newOutlook(class, plan.Classes[i], plan.Threads, evaluation.Classes[i]); f.meanwhile.ratio(class.SLO) > 1 {
				f.overrun = w.classes[i].overrun(class, Verdict(ideal, i))
			}
		})
	}
}

// forget takes the latest measurements out of an edit's problem.
func (w *work) forget() {
	classes := slices.Clone(w.problem.Classes)
	for i, class := range classes {
		plain := w.uninformed.Classes[slices.IndexFunc(w.uninformed.Classes, func(c planner.Class) bool { return c.Name == class.Name })]
		classes[i] = withLoad(class, declaredLoad(plain))
		classes[i].Correction = 0
	}
	w.problem = *w.uninformed
	w.problem.Classes = classes
}

// safer reports whether an edit's plan without the latest measurements should stand. A bad minute must not keep the
// owner from a plan that would have done before it, nor an easy one talk them out of the code that their load needs.
func (w *work) safer(uninformed, informed *planner.Result) bool {
	if more := feasibleClasses(uninformed) - feasibleClasses(informed); more != 0 {
		return more > 0
	}
	return w.some(func(i int, c planner.Class) bool {
		return uninformed.Classes[i].Feasible && uninformed.Plan.Classes[i].Code.Overhead() > c.Overhead(informed.Plan.Classes[i].Code)
	})
}
