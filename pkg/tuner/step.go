package tuner

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

// Output is the result of a step.
type Output struct {
	State State
	// Question, if set, waits for its answer. Steps return the same one until they
	// are given the answer or no longer need it.
	Question *Question
	// Planning says that the declarations have changed, and the plan is still the one from before.
	Planning bool
	// Classes has an entry for each declared class.
	Classes   map[string]Report
	Decisions []Decision
}

// A Report is how one class stands.
type Report struct {
	// Outlook is nil if the class has not been planned. While a load lasts that was too hard to plan an edit for, it is for that load.
	Outlook *Outlook
	// Recommended is the plan that the class would have if it were not held at its code, or else a safer one that it would get if it were new.
	Recommended *Outlook
	// Expected is the prediction for the load and the disks as they are now, if they are known. It has no range.
	Expected                        *Outlook
	Feasible, SLOMet, ModelAccurate Finding
}

// Truth is yes, no or unknown.
type Truth string

// The truths.
const (
	Unknown Truth = "Unknown"
	True    Truth = "True"
	False   Truth = "False"
)

// A Finding answers a question about a class. Reason is one CamelCase word.
type Finding struct {
	Truth   Truth  `json:"truth"`
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

// A Decision is something that was done to a class, or left undone, and why.
type Decision struct {
	Class   string
	Warning bool
	// Reason is one CamelCase word.
	Reason, Message string
}

// step is one call of Step.
type step struct {
	Input
	State
	decisions []Decision
}

// Step returns what follows from a state and an input. It changes neither.
func Step(state State, in Input) Output {
	in.Timing = cmp.Or(in.Timing, Paced(1))
	s := &step{Input: in, State: state.clone()}
	seen := in.fingerprint()
	s.forgetDeparted()
	s.gatherEvidence()
	if s.question != nil && (s.question.seen != seen || s.overtaken(s.question.kind)) {
		s.question = nil
	}
	if s.question != nil && in.Answer != nil && in.Answer.question == s.question {
		s.question = nil
		s.apply(in.Answer)
	} else if s.question == nil {
		s.next(seen)
	}
	s.paceMover()

	out := Output{State: s.State, Question: s.question, Planning: s.memory.Seen != seen, Classes: map[string]Report{}, Decisions: s.decisions}
	for _, class := range s.Declared.Classes {
		out.Classes[class.Name] = s.report(class, out.Planning)
	}
	return out
}

// overtaken reports whether the reason for a question of the given kind has passed.
func (s *step) overtaken(k kind) bool {
	switch k {
	case retune, recode:
		return s.degraded() || !slices.ContainsFunc(s.planned(), func(c planner.Class) bool { return !s.watches[c.Name].missing.IsZero() })
	case save, advise:
		return s.degraded() || s.strained()
	}
	return false
}

// next does the most urgent thing that there is to do.
func (s *step) next(seen string) {
	switch {
	case len(s.Declared.Classes) == 0:
		s.memory, s.Sample = memory{Seen: seen}, nil
	case s.memory.Seen != seen || !s.memory.Retry.IsZero() && s.Now.After(s.memory.Retry):
		s.Sample = nil
		s.askAboutEdit()
	case len(s.planned()) == 0:
	case s.considerNines():
	case s.judgeSample():
	case s.judgeTrial():
	case s.considerMiss():
	case s.considerDefaults():
	case s.considerSaving():
	default:
		s.considerCheck()
	}
}

func (s *step) forgetDeparted() {
	departed := func(name string) bool {
		return !slices.ContainsFunc(s.Declared.Classes, func(c planner.Class) bool { return c.Name == name })
	}
	maps.DeleteFunc(s.memory.Classes, func(name string, _ record) bool { return departed(name) })
	maps.DeleteFunc(s.Plan.Classes, func(name string, _ planner.ClassPlan) bool { return departed(name) })
	maps.DeleteFunc(s.watches, func(name string, _ watch) bool { return departed(name) })
}

// planned returns the declared classes that have a plan.
func (s *step) planned() []planner.Class {
	return slices.DeleteFunc(slices.Clone(s.Declared.Classes), func(c planner.Class) bool { return s.memory.Classes[c.Name].Outlook == nil })
}

func (s *step) report(class planner.Class, planning bool) Report {
	r, w := s.memory.Classes[class.Name], s.watches[class.Name]
	report := Report{
		Outlook: cmp.Or(w.meanwhile, r.Outlook), Recommended: cmp.Or(r.Recommended, r.Safer), Expected: w.expected,
		Feasible: r.Feasible, SLOMet: sloMet(class.SLO, s.Classes[class.Name].Latency), ModelAccurate: s.modelAccurate(class),
	}
	if w.overrun != nil {
		report.Feasible = *w.overrun
	} else if r.Feasible.Truth == True && s.sustained(class.Name, s.Timing.Sustain) && r.Recommended == nil && !s.moving() {
		report.Feasible = Finding{Unknown, "SLOMissed", "The plan was predicted to meet the SLO, and does not. Whether another would is not known yet."}
	}
	if planning {
		wait := Finding{Unknown, "Planning", "The planner is at work."}
		report.Feasible, report.SLOMet, report.ModelAccurate = wait, wait, wait
	}
	return report
}

func (s *step) decide(class string, warning bool, reason, format string, args ...any) {
	s.decisions = append(s.decisions, Decision{class, warning, reason, fmt.Sprintf(format, args...)})
	s.edit(class, func(w *watch) { w.said = reason })
}

// refrain records a decision to do nothing, unless the class's last decision had the same reason.
func (s *step) refrain(class string, warning bool, reason, format string, args ...any) {
	if s.watches[class].said != reason {
		s.decide(class, warning, reason, format, args...)
	}
}

func (s *step) edit(class string, change func(*watch)) {
	w := s.watches[class]
	change(&w)
	s.watches[class] = w
}
