package tuner

import (
	"context"
	"errors"
	"runtime"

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

// The reasons of a class for which no code was found that is durable and fits.
const (
	NoDurableCode     = "NoDurableCode"
	NotEnoughCapacity = "NotEnoughCapacity"
	PlannerFailed     = "PlannerFailed"
)

// addGateways is the reason of a class whose reads wait elsewhere than at the disks.
const addGateways = "AddGateways"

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

func (q *Question) word(err error) string {
	if spec, ok := errors.AsType[*planner.SpecError](err); ok && q.explain != nil {
		return q.explain(spec)
	}
	return err.Error()
}
