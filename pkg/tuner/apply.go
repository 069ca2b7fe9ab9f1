package tuner

import (
	"cmp"
	"fmt"
	"time"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// apply acts on the answer to the question that was waiting.
func (s *step) apply(a *Answer) {
	q := a.question
	switch {
	case q.kind == advise: // If the planner failed, there is nothing to recommend.
		s.recommendSafer(a.classes)
	case a.err != nil:
		s.plannerFailed(a)
	case q.kind == check:
		s.watching.simulated = s.watching.checked
		for name, f := range a.classes {
			s.edit(name, func(w *watch) { w.expected = f.outlook })
		}
	case q.kind == edit:
		s.applyEdit(a)
	case a.doubted != "":
		s.startSample(a)
	case q.kind == save:
		s.applySaving(a)
	default:
		s.applyCure(a)
	}
}

// plannerFailed leaves the plan alone. The same question would fail again, so an edit counts as seen.
func (s *step) plannerFailed(a *Answer) {
	s.watching.nextMiss = s.Now.Add(s.Timing.CoolDown)
	for _, class := range s.Declared.Classes {
		s.refrain(class.Name, true, PlannerFailed, "The plan stays, because the planner failed: %v.", a.err)
		if a.question.kind == edit {
			r := s.memory.Classes[class.Name]
			r.Feasible = Finding{Unknown, PlannerFailed, a.question.word(a.err)}
			s.memory.Classes[class.Name] = r
			s.memory.Seen, s.memory.Retry = a.question.seen, s.Now.Add(s.Timing.CoolDown)
		}
	}
}

func (s *step) applyEdit(a *Answer) {
	before, retry := s.snapshot(), s.memory.Seen == a.question.seen
	s.memory.Seen, s.memory.Retry = a.question.seen, time.Time{}
	for _, class := range s.Declared.Classes {
		r, f, print := s.memory.Classes[class.Name], a.classes[class.Name], classPrint(&s.Declared, class)
		edited := r.Spec != print
		if edited && !retry {
			s.memory.Rejected, s.memory.Regrets = nil, 0
		}
		short := a.question.causes[class.Name] != "" && !edited // That is asked about again in its own time.
		if r.Spec = print; f.kept != "" && !short {
			r.Spec = ""
		}
		if r.Declared = workloadPrint(class); a.informed && f.outlook != nil {
			r.Load, r.Workload = &f.load, r.Declared
		} else if r.Workload != r.Declared {
			r.Load, r.Workload = nil, ""
		}
		if f.kept == keptNoSpace && !short {
			s.memory.Retry = s.Now.Add(s.Timing.CoolDown)
		}
		was := r.Feasible
		if r.Feasible, r.Outlook, r.Recommended = f.feasible, f.outlook, f.wanted; short && f.kept == keptNoSpace {
			r.Feasible = Finding{False, NotEnoughCapacity, a.question.causes[class.Name] + " There is no room for a safer code."}
		}
		s.memory.Classes[class.Name] = r

		old, had := s.Plan.Classes[class.Name]
		cause := cmp.Or(a.question.causes[class.Name], "The spec changed.")
		switch {
		case f.feasible.Truth == False && (edited || was.Truth != False):
			s.decide(class.Name, true, f.feasible.Reason, "Not feasible: %s. %s", f.feasible.Message, servesAt(f.outlook))
		case f.outlook == nil || s.explainKept(class, f):
		case !had:
			s.decide(class.Name, false, "Planned", "Planned %s: %s.", words(f.outlook.Plan), predicts(class, f.outlook))
		case old.Code != f.outlook.Plan.Code:
			s.decide(class.Name, false, "Reencoding", "%s Moving from %s to %s: %s.", cause, words(old), words(f.outlook.Plan), predicts(class, f.outlook))
		case words(old) != words(f.outlook.Plan):
			s.decide(class.Name, false, "Retuned", "%s %s, which moves no data: %s.", cause, retuning(old, f.outlook.Plan), predicts(class, f.outlook))
		case edited:
			s.decide(class.Name, false, "Unchanged", "The spec changed, and %s is still the best plan: %s.", words(old), predicts(class, f.outlook))
		}
	}
	if retry && a.plan.equal(s.Plan) {
		return
	}
	s.memory.Measured = a.question.measured || a.informed
	s.adopt(*a.plan, a.moveRoom)
	for _, class := range s.Declared.Classes {
		if f := a.classes[class.Name]; f.feasible.Truth == True {
			if s.edit(class.Name, func(w *watch) { w.overrun, w.meanwhile = f.overrun, f.meanwhile }); f.overrun != nil {
				s.decide(class.Name, true, f.overrun.Reason, "%s. %s", f.overrun.Message, servesAt(f.outlook))
			}
		}
	}
	s.watching.retuned, s.watching.nextMiss = false, time.Time{}
	s.watching.weighedSaving, s.watching.nextSaving = nil, time.Time{} // The edit may approve a saving that was recommended.
	// An edit is the owner's choice. Its plan is checked, but there is no going back.
	s.memory.Trial = nil
	if len(before.Plan.Classes) > 0 && !before.Plan.equal(s.Plan) {
		s.memory.Trial = &trial{}
	}
}

func (s *step) applyCure(a *Answer) {
	q := a.question
	s.watching.retuned = true
	if q.kind == recode {
		s.watching.nextMiss = s.Now.Add(s.Timing.CoolDown)
	}
	for i, class := range q.problem.Classes {
		f, c := a.classes[class.Name], s.typical(class)
		if f.outlook == nil {
			continue
		}
		old, missing := s.Plan.Classes[class.Name], q.classes[i].missing
		cause := "Another class misses its SLO."
		if missing {
			missed := describe(class.SLO, c.Latency.Percentile, c.Latency.Mean)
			if writeRatio(class.SLO, c.Latency.WritePercentile) > 1 {
				missed += " and " + describeWrites(class.SLO, c.Latency.WritePercentile)
			}
			cause = fmt.Sprintf("At %s, %s.", units.Rates(c.Rate, c.WriteRate), missed)
		}
		s.recommend(class.Name, f, q.kind == recode)
		switch {
		case old.Code != f.outlook.Plan.Code:
			s.decide(class.Name, false, "Reencoding", "%s No way to read %v is enough. Moving to %s: %s.", cause, old.Code, words(f.outlook.Plan), predicts(class, f.outlook))
		case a.plan != nil && (missing && f.feasible.Reason != addGateways || old != f.outlook.Plan):
			s.decide(class.Name, false, "Retuned", "%s %s, which moves no data: %s.", cause, retuning(old, f.outlook.Plan), predicts(class, f.outlook))
		case s.explainKept(class, f) || !missing:
		case q.kind == retune && f.feasible.Reason != addGateways:
			s.refrain(class.Name, false, "NoCheapFix", "%s No other way to read %v is faster. If the miss lasts, the code may change.", cause, old.Code)
		case f.feasible.Truth == False:
			overrun := q.classes[i].overrun(class, f.feasible)
			s.edit(class.Name, func(w *watch) { w.overrun = overrun })
			s.refrain(class.Name, true, overrun.Reason, "%s. %s", overrun.Message, servesAt(f.outlook))
		default:
			overrun := Finding{False, "NoBetterPlan", fmt.Sprintf("%s The model knows no faster plan that is still to be tried; for this one, %s.", cause, predicts(class, f.outlook))}
			s.edit(class.Name, func(w *watch) { w.overrun = &overrun })
			s.refrain(class.Name, true, overrun.Reason, "%s", overrun.Message)
		}
	}
	if a.plan == nil {
		return
	}
	if !a.plan.sameCodes(s.Plan) {
		s.regret()
	}
	s.try(a)
}

// regret makes the next saving wait longer, if the last one has not paid for its move.
func (s *step) regret() {
	const calms = 24
	if s.Now.Sub(s.memory.Saved) < calms*s.calm() {
		s.memory.Regrets = min(s.memory.Regrets+1, maxRegrets)
	}
	s.memory.Saved = time.Time{}
}

func (s *step) applySaving(a *Answer) {
	for _, class := range a.question.problem.Classes {
		f, old := a.classes[class.Name], s.Plan.Classes[class.Name]
		s.recommend(class.Name, f, true)
		switch {
		case f.outlook == nil || s.explainKept(class, f):
		case old.Code != f.outlook.Plan.Code:
			s.decide(class.Name, false, "Saving", "The load has stayed low for %v. Moving from %s to %s, which saves %.0f%% of the storage: %s.",
				s.calm().Round(time.Second), words(old), words(f.outlook.Plan), 100*(1-class.Overhead(f.outlook.Plan.Code)/class.Overhead(asItStands(class, old.Code))), predicts(class, f.outlook))
		default:
			s.refrain(class.Name, false, "NoSaving", "For %s, no code saves %.0f%% over %v and keeps every SLO.", units.Rates(class.Rate, class.WriteRate), 100*leastSaving, old.Code)
		}
	}
	if a.plan != nil {
		s.memory.Saved = s.Now
		s.try(a)
	}
}

// recommend records the code that a class was kept from, if the question could have found one.
func (s *step) recommend(class string, f finding, searched bool) {
	if r := s.memory.Classes[class]; searched && (f.wanted != nil || r.Spec != "") {
		r.Recommended = f.wanted
		s.memory.Classes[class] = r
	}
}

// explainKept reports whether a class was kept from a better code, and says why.
func (s *step) explainKept(class planner.Class, f finding) bool {
	switch f.kept {
	case keptHeld:
		why := "updateMode is Recommend"
		if s.Paused {
			why = "the store is paused"
		}
		if s.watches[class.Name].recommended != f.wanted.Plan.Code {
			s.edit(class.Name, func(w *watch) { w.recommended, w.said = f.wanted.Plan.Code, "" })
		}
		s.refrain(class.Name, false, keptHeld, "The data stays at %v because %s. With %s, %s.", f.outlook.Plan.Code, why, words(f.wanted.Plan), predicts(class, f.wanted))
	case keptNoSpace:
		growth := s.growth(class, f.outlook.Plan.Code, f.wanted.Plan.Code)
		s.refrain(class.Name, true, keptNoSpace, "The data stays at %v: %v needs %s more, and only %.0f%% of the free %s may be used.",
			f.outlook.Plan.Code, f.wanted.Plan.Code, units.Bytes(growth), 100*usableSpace, units.Bytes(float64(s.Disks.Free)))
	}
	return f.kept != ""
}

// growth returns the space that a class would take more at one code than at another.
func (s *step) growth(class planner.Class, from, to planner.Code) float64 {
	class.StoredSizes = s.Classes[class.Name].Sizes
	return float64(s.Classes[class.Name].Stored) * (class.Overhead(to) - class.Overhead(from))
}

func (s *step) dearer(name string, from, to planner.Code) bool {
	class := planner.Class{StoredSizes: s.Classes[name].Sizes}
	return class.Overhead(to) > class.Overhead(from)
}

// adopt makes a plan the active one, and forgets the evidence about the last.
func (s *step) adopt(plan Plan, moveRoom float64) {
	if !plan.sameCodes(s.Plan) {
		s.setMoveRoom(moveRoom)
	}
	s.startAfresh()
	for name, class := range plan.Classes {
		if old, had := s.Plan.Classes[name]; had && old.Code != class.Code {
			r, c := s.memory.Classes[name], s.Classes[name]
			r.Hastened, r.Safer, c.Counted = s.dearer(name, old.Code, class.Code), nil, false
			s.memory.Classes[name], s.Classes[name], s.memory.Recoded = r, c, s.Now
		}
		s.edit(name, func(w *watch) { w.expected, w.overrun, w.meanwhile = nil, nil, nil })
	}
	s.Plan = plan
}
