package tuner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

// work is the answering of one question. Its problem holds only the classes that can be planned.
type work struct {
	Question
	ctx    context.Context
	answer *Answer
	// gauged holds, by name, how the model did on the active plan.
	gauged map[string]gauge
	// jammed says that the disks' queues under the active plan are long enough to explain the gateways' waits.
	jammed bool
	err    error // the first; once it is set, no more is simulated
}

// screen keeps a class that no code can satisfy from stopping the others. If it
// has a code it goes on at that, and otherwise it is left out. Only an edit may
// leave a class out: a measurement that the planner refuses must not cost it its plan.
func (w *work) screen() {
	classes, subjects := w.problem.Classes, w.classes
	w.problem.Classes, w.classes = nil, nil
	for i, class := range classes {
		err := w.admits(class)
		if err == nil && len(w.classes) == planner.MaxClasses {
			err = fmt.Errorf("a store has at most %d classes", planner.MaxClasses)
		}
		if err != nil {
			w.answer.classes[class.Name] = finding{feasible: Finding{False, NoDurableCode, w.word(err)}}
			if class = w.frozen(class); !w.runs(class) || w.admits(class) != nil || len(w.classes) == planner.MaxClasses {
				if w.kind != edit {
					w.err = err
				}
				continue
			}
		}
		w.problem.Classes, w.classes = append(w.problem.Classes, class), append(w.classes, subjects[i])
	}
}

func (w *work) admits(class planner.Class) error {
	alone := w.problem
	alone.Classes = []planner.Class{class}
	return planner.Check(alone)
}

// runs reports whether a class has a code, and one that fits on the nodes.
func (w *work) runs(class planner.Class) bool {
	code := w.active.Classes[class.Name].Code
	return code.FitsOn(w.problem.Nodes)
}

// frozen returns a class that can have only its present code, whatever it asks for.
func (w *work) frozen(class planner.Class) planner.Class {
	return fixedAt(class, w.active.Classes[class.Name].Code)
}

func fixedAt(class planner.Class, code planner.Code) planner.Class {
	class.Pin, class.Tiering = code, planner.Tiering{}
	class.TolerateFailures, class.TolerateDomainFailures, class.MaxOverhead, class.Exclude = 0, 0, 0, nil
	class.WritableWithFailures, class.Nines, class.MaxChunks, class.Require = 0, 0, 0, 0
	return class
}

// mayKeep reports whether a class's present code has the durability, the pins and the overhead that it asks for.
// Nines depend on measurements, which must not force a move, so they count only just after an edit.
func (w *work) mayKeep(i int) bool {
	class := w.problem.Classes[i]
	if !w.classes[i].edited {
		class.Nines = 0
	}
	code, pin := w.active.Classes[class.Name].Code, class.Pin
	agrees := func(pinned, actual int) bool { return pinned == 0 || pinned == actual }
	pinned := (pin.K == 0 || pin.CopiesUpTo == code.CopiesUpTo) && agrees(pin.N, code.N) && agrees(pin.K, code.K) && agrees(pin.Groups, code.Groups)
	class.Pin, class.Exclude = code, nil
	return w.runs(class) && pinned && w.admits(class) == nil && w.hasNines(class)
}

// where returns, for each class, whether a condition holds.
func (w *work) where(holds func(i int, class planner.Class) bool) []bool {
	marks := make([]bool, len(w.classes))
	for i, class := range w.problem.Classes {
		marks[i] = holds(i, class)
	}
	return marks
}

// some reports whether a condition holds for any class.
func (w *work) some(holds func(i int, class planner.Class) bool) bool {
	return slices.Contains(w.where(holds), true)
}

// solve plans with the marked classes at their present codes. It returns nil if
// every plan is excluded, or once w.err is set.
func (w *work) solve(keep []bool, options planner.Options) *planner.Result {
	if w.err != nil {
		return nil
	}
	p := w.problem
	p.Classes = slices.Clone(p.Classes)
	for i := range p.Classes {
		if keep != nil && keep[i] {
			p.Classes[i] = w.frozen(p.Classes[i])
		}
	}
	result, err := planner.Solve(w.ctx, p, options)
	if err != nil {
		if spec, ok := errors.AsType[*planner.SpecError](err); !ok || spec.Field != "Exclude" {
			w.err = err
		}
		return nil
	}
	return &result
}

var quickly = planner.Options{SkipAdvice: true}

func (w *work) outlook(i int, plan planner.Plan, evaluation planner.Evaluation) *Outlook {
	return newOutlook(w.problem.Classes[i], plan.Classes[i], plan.Threads, evaluation.Classes[i])
}

func newOutlook(class planner.Class, plan planner.ClassPlan, threads int, e planner.ClassEvaluation) *Outlook {
	o := &Outlook{Plan: plan, Threads: threads, GroupSize: e.GroupSize, ToleratesDomainFailures: e.ToleratesDomainFailures, Rate: class.Rate, WriteRate: class.WriteRate}
	finite := func(x float64) float64 {
		if math.IsInf(x, 0) || math.IsNaN(x) {
			return 0
		}
		return x
	}
	if latency, mean := e.Expected.Latency.Value, e.Expected.Mean.Value; finite(latency+mean) > 0 {
		o.Latency, o.Mean, o.Low, o.High, o.WriteLatency = latency, mean, finite(e.Low), finite(e.High), finite(e.Expected.Write.Value)
	}
	return o
}

func (w *work) note(i int, change func(*finding)) {
	name := w.problem.Classes[i].Name
	f := w.answer.classes[name]
	change(&f)
	w.answer.classes[name] = f
}

// predict is keepActive without the ranges, which take most of the time.
func (w *work) predict() {
	var outlooks []*Outlook
	outlooks, w.err = w.forecast(w.problem, w.active)
	for i, outlook := range outlooks {
		w.note(i, func(f *finding) { f.outlook = outlook })
	}
}

func (w *work) forecast(problem planner.Problem, plan Plan) (outlooks []*Outlook, err error) {
	predictions, err := planner.Predict(w.ctx, problem, plan.ordered(problem.Classes))
	for i, expected := range predictions {
		class := problem.Classes[i]
		outlooks = append(outlooks, newOutlook(class, plan.Classes[class.Name], plan.Threads, planner.ClassEvaluation{Expected: expected}))
	}
	return outlooks, err
}

// keepActive answers with the active plan, under the question's load.
func (w *work) keepActive() {
	if w.err != nil {
		return
	}
	plan := w.active.ordered(w.problem.Classes)
	var evaluation planner.Evaluation
	if evaluation, w.err = planner.Evaluate(w.ctx, w.problem, plan); w.err == nil {
		w.answer.overloaded = nil
		for i, class := range w.problem.Classes {
			w.note(i, func(f *finding) { f.outlook = w.outlook(i, plan, evaluation) })
			if evaluation.Classes[i].Expected.Overloaded {
				w.answer.overloaded = append(w.answer.overloaded, class.Name)
			}
		}
	}
}

// propose answers with a new plan.
func (w *work) propose(result *planner.Result) {
	if result == nil {
		return
	}
	w.answer.plan = new(named(result.Plan, w.problem.Classes))
	for i := range w.classes {
		w.note(i, func(f *finding) {
			f.outlook, f.load = w.outlook(i, result.Plan, result.Evaluation), declaredLoad(w.problem.Classes[i])
		})
	}
}
