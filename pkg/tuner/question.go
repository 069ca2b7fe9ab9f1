package tuner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/gentle"
	"github.com/kofn-io/kofn/pkg/planner"
)

// A Question is work for the planner. It never changes, so any goroutine may answer it.
type Question struct {
	kind kind
	// seen is the fingerprint of the declarations that it is about.
	seen    string
	problem planner.Problem
	// uninformed, if set, is an edit's problem without the latest measurements.
	uninformed *planner.Problem
	// running is nil unless the active plan has been measured.
	running *running
	// classes are in the order of the problem's.
	classes  []subject
	active   Plan
	free     int64
	measured bool
	explain  func(*planner.SpecError) string
	// causes says, by name, why a class that was not edited is planned as if it were.
	causes map[string]string
}

type kind uint8

const (
	// edit plans changed declarations.
	edit kind = iota
	// retune answers a miss without moving data, and recode with all means.
	retune
	recode
	// save looks for cheaper codes.
	save
	// check predicts the active plan under the present load.
	check
	// advise looks for safer codes, to recommend them.
	advise
)

// The reasons for which a class is not feasible that later steps look for.
const (
	noDurableCode     = "NoDurableCode"
	notEnoughCapacity = "NotEnoughCapacity"
	addGateways       = "AddGateways"
)

// A subject is one class in a question.
type subject struct {
	// held keeps its code whatever comes, and settled unless another class needs it changed.
	held, settled   bool
	missing, edited bool
	stored          int64
	// rate is the reads a second that were measured.
	rate float64
}

// An Answer is what the planner found. Give it to the next step.
type Answer struct {
	question *Question
	err      error
	// plan is nil if the active one should stay.
	plan    *Plan
	classes map[string]finding
	// overloaded names the classes that the active plan cannot serve at all under the question's load.
	overloaded []string
	// informed says that an edit was planned for the latest measurements.
	informed bool
	// doubted names a class whose new code the model is too far off to tell from the old.
	doubted string
	// moveRoom is as in memory.
	moveRoom float64
}

// A finding is the answer for one class.
type finding struct {
	// feasible is unset if the question did not settle that.
	feasible Finding
	// outlook is for the plan that the answer leaves the class with, and wanted for another that it should have.
	outlook, wanted *Outlook
	// kept is the reason why the class is not at the wanted code.
	kept string
	// load is what outlook is for.
	load Load
	// meanwhile and overrun are as in watch.
	meanwhile *Outlook
	overrun   *Finding
}

// The reasons for keeping a code.
const (
	keptHeld    = "Recommended"
	keptNoSpace = "NoSpace"
)

// Answer runs the planner, which can take many seconds. The same question always
// gets the same answer, unless ctx ends first.
func (q *Question) Answer(ctx context.Context) *Answer {
	w := &work{Question: *q, ctx: ctx, answer: &Answer{question: q, classes: map[string]finding{}}}
	w.screen()
	switch w.gauge(); {
	case w.err != nil:
	case len(w.problem.Classes) == 0:
		w.answer.plan = &Plan{}
	case q.kind == edit:
		w.planEdit()
	case q.kind == save:
		w.findSaving()
	case q.kind == advise:
		w.findSafer()
	case q.kind == check:
		w.predict()
	default:
		w.answerMiss()
	}
	w.prepareMove()
	w.answer.err = w.err
	return w.answer
}

// AnswerGently is Answer for a process whose processors also serve reads, which full speed would make late. It takes
// half of them to answer an edit or a miss, and a tenth for what can wait.
func (q *Question) AnswerGently(ctx context.Context) *Answer {
	share := 0.5
	if q.kind == save || q.kind == check || q.kind == advise {
		share = 0.1
	}
	return q.Answer(gentle.With(ctx, share*float64(runtime.GOMAXPROCS(0))))
}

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
			w.answer.classes[class.Name] = finding{feasible: Finding{False, noDurableCode, w.word(err)}}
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

func (q *Question) word(err error) string {
	if spec, ok := errors.AsType[*planner.SpecError](err); ok && q.explain != nil {
		return q.explain(spec)
	}
	return err.Error()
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
