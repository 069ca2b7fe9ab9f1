package tuner

import (
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// A plan is worse than the last if its latency is this many times as high at a like load.
	worse = 1.2
	// likeLoad is the share by which two rates may differ and still be the same evidence.
	likeLoad = 0.25
	// maxRejections bounds the checkpoint.
	maxRejections = 8
	// patience is how many times Timing.Sustain evidence is waited for.
	patience = 10
)

// A trial is a plan that has not yet been compared with measurements.
type trial struct {
	// Before is what to go back to, or nil if there is no going back.
	Before *snapshot `json:"before,omitempty"`
}

// A snapshot is a plan, and how it did.
type snapshot struct {
	Plan     Plan              `json:"plan"`
	Classes  map[string]record `json:"classes"`
	Measured bool              `json:"measured,omitempty"`
	// Ratios holds the share of its SLO that each class used, where that was known.
	Ratios map[string]float64 `json:"ratios"`
	// Overloaded names the classes for which the model saw no steady state under it.
	Overloaded []string `json:"overloaded,omitempty"`
	// Rate is the requests a second of all classes that the plan after it was made for.
	Rate float64 `json:"rate"`
}

// A rejection is a plan that proved worse than the one before it.
type rejection struct {
	Plan Plan `json:"plan"`
	// Recoded names the classes whose code it changed.
	Recoded []string `json:"recoded,omitempty"`
	Rate    float64  `json:"rate"`
}

func (s *step) snapshot() *snapshot {
	shot := &snapshot{Plan: s.Plan, Classes: cloned(s.memory.Classes), Measured: s.memory.Measured, Ratios: map[string]float64{}}
	for _, class := range s.planned() {
		if l := s.typical(class).Latency; l.tells(class.SLO) {
			shot.Ratios[class.Name] = l.ratio(class.SLO)
		}
	}
	return shot
}

func totalRate(classes []planner.Class) (rate float64) {
	for _, class := range classes {
		rate += class.Rate + class.WriteRate
	}
	return rate
}

// try adopts a plan that measurements led to, with the loads that it was made for, and puts it on trial.
func (s *step) try(a *Answer) {
	q := a.question
	// A change of reads in mid-move leaves the way back to the old code open.
	if t := s.memory.Trial; t == nil || t.Before == nil || !a.plan.sameCodes(s.Plan) {
		before := s.snapshot()
		before.Rate, before.Overloaded = totalRate(q.problem.Classes), a.overloaded
		s.memory.Trial = &trial{before}
	}
	for _, declared := range s.planned() {
		r, f := s.memory.Classes[declared.Name], a.classes[declared.Name]
		r.Load, r.Workload, r.Outlook = &f.load, workloadPrint(declared), f.outlook
		if f.feasible.Truth == True {
			r.Feasible = f.feasible
		}
		s.memory.Classes[declared.Name] = r
	}
	s.memory.Measured = q.measured
	s.adopt(*a.plan, a.moveRoom)
}

// judgeTrial ends the trial if the evidence is in, and reports whether it rolled the plan back.
func (s *step) judgeTrial() bool {
	t := s.memory.Trial
	if t == nil || s.Paused || s.degraded() {
		return false
	}
	if t.Before != nil {
		if i := slices.IndexFunc(s.planned(), s.provedWorse); i >= 0 {
			s.rollBack(s.planned()[i])
			return true
		}
	}
	if s.moving() || s.cooling() && !s.strained() && s.Now.Sub(s.Changed) < s.calm() {
		return false
	}
	// Wait for reads that met only the new plan, and for as long as it takes a miss to be sustained.
	rested := s.Now.Sub(s.Changed)
	overdue, informed := rested > patience*s.Timing.Sustain, false
	for _, class := range s.planned() {
		c, w := s.Classes[class.Name], s.watches[class.Name]
		enough := c.Latency.Enough(class.SLO)
		if !overdue && (!w.missing.IsZero() && !s.sustained(class.Name, s.Timing.Sustain) || enough && w.expected == nil) {
			return false
		}
		informed = informed || enough || !w.missing.IsZero()
	}
	if rested < s.Timing.Sustain || !informed && !overdue {
		return false
	}
	s.memory.Trial = nil
	for _, class := range s.planned() {
		if met := sloMet(class.SLO, s.Classes[class.Name].Latency); met.Truth == True {
			s.decide(class.Name, false, "Verified", "The new plan meets the SLO. %s", s.modelAccurate(class).Message)
		} else if met.Truth == False {
			s.decide(class.Name, true, "StillMissed", "The new plan misses the SLO, and no earlier one is known to do better. %s", s.modelAccurate(class).Message)
		}
	}
	return false
}

// provedWorse reports whether a class misses its SLO by more than it did before, with no more load to blame.
func (s *step) provedWorse(class planner.Class) bool {
	before, c := s.memory.Trial.Before, s.Classes[class.Name]
	rate := 0.0
	for _, other := range s.Classes {
		rate += other.Traffic.Rate + other.Traffic.WriteRate
	}
	// A move to a cheaper code is given up halfway. One to a faster code must be
	// allowed to finish, since the queue that it is to cure grows until it does.
	halfway := c.Counted && !s.memory.Classes[class.Name].Hastened && c.Pending > 0 && c.Pending <= c.Stored/2
	return (halfway || !s.moving()) && s.sustained(class.Name, s.Timing.Sustain) && rate <= before.Rate*(1+likeLoad) &&
		c.Latency.ratio(class.SLO) > worse*before.Ratios[class.Name] && !s.overloadedBefore(class)
}

// overloadedBefore reports whether the model held the last plan to be overloaded. Its
// latency then told only how long the queue had been growing, and is no standard.
func (s *step) overloadedBefore(class planner.Class) bool {
	return slices.Contains(s.memory.Trial.Before.Overloaded, class.Name)
}

func (s *step) rollBack(culprit planner.Class) {
	before, failed := s.memory.Trial.Before, s.Plan
	l := s.Classes[culprit.Name].Latency
	rejected := rejection{Plan: failed, Rate: before.Rate}
	for _, class := range s.planned() {
		from, to := failed.Classes[class.Name], before.Plan.Classes[class.Name]
		if from.Code != to.Code {
			rejected.Recoded = append(rejected.Recoded, class.Name)
		}
		if class.Name == culprit.Name {
			s.decide(class.Name, true, "RolledBack", "%s proved worse than the plan before it: %s, where %s was predicted. Going back to %s.",
				words(from), describe(class.SLO, l.Percentile, l.Mean), units.Seconds(s.memory.Classes[class.Name].Outlook.Latency), words(to))
		} else if from != to {
			s.decide(class.Name, true, "RolledBack", "The plan proved worse for class %q. Going back to %s.", culprit.Name, words(to))
		}
	}
	s.reject(rejected)
	s.memory.Classes, s.memory.Measured, s.memory.Trial = cloned(before.Classes), before.Measured, nil
	if len(rejected.Recoded) > 0 {
		s.regret()
	}
	s.adopt(before.Plan, 0)
}

func (s *step) reject(r rejection) {
	s.memory.Rejected = append(s.memory.Rejected, r)
	s.memory.Rejected = s.memory.Rejected[max(len(s.memory.Rejected)-maxRejections, 0):]
}

// exclude keeps a question from the plans that were rejected at a load like its own.
func (s *step) exclude(q *Question) {
	for _, r := range s.memory.Rejected {
		if !near(r.Rate, totalRate(q.problem.Classes), likeLoad) {
			continue
		}
		if len(r.Recoded) == 0 {
			q.problem.Exclude = append(slices.Clip(q.problem.Exclude), r.Plan.ordered(q.problem.Classes))
		}
		for i := range q.problem.Classes {
			class := &q.problem.Classes[i]
			if code := r.Plan.Classes[class.Name].Code; slices.Contains(r.Recoded, class.Name) && code != s.Plan.Classes[class.Name].Code {
				class.Exclude = append(slices.Clip(class.Exclude), code)
			}
		}
	}
}
