package tuner

import (
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	samplePercent = 10
	// leastToSample is the fewest objects of which a sample says anything. Fewer are soon moved back, too.
	leastToSample = 200
)

// A Sample is a plan that is tried on Percent of a class's objects before the rest are moved. It does not outlast a restart.
type Sample struct {
	Class   string
	Plan    planner.ClassPlan
	Percent int

	// answer is what will be applied if the sample bears it out.
	answer *Answer
}

func (s *step) startSample(a *Answer) {
	plan := a.plan.Classes[a.doubted]
	s.Sample = &Sample{Class: a.doubted, Plan: plan, Percent: samplePercent, answer: a}
	s.memory.MoveRoom = a.moveRoom
	s.startAfresh()
	c := s.Classes[a.doubted]
	c.Counted = false
	s.Classes[a.doubted] = c
	s.decide(a.doubted, false, "Sampling", "The model is too far from the measurements to tell %v from %v. Trying it on %d%% of the objects first.",
		plan.Code, s.Plan.Classes[a.doubted].Code, samplePercent)
}

// judgeSample ends a sample once its reads are in, and reports whether there was one.
func (s *step) judgeSample() bool {
	sample := s.Sample
	if sample == nil {
		return false
	}
	var slo planner.SLO
	for _, class := range s.planned() {
		if class.Name == sample.Class {
			slo = class.SLO
		}
	}
	c, a := s.Classes[sample.Class], *sample.answer
	// A class with too few reads to judge a sample by goes on the forecast, and the usual trial.
	overdue := s.Now.Sub(s.Changed) > patience*s.Timing.Sustain
	if s.moving() || s.degraded() || !overdue && (!c.Sample.Enough(slo) || s.Now.Sub(s.Changed) < s.Timing.Sustain) {
		return true
	}
	s.Sample, a.doubted = nil, ""
	tried, all := slo.Ratio(c.Sample.Percentile, c.Sample.Mean), slo.Ratio(c.Latency.Percentile, c.Latency.Mean)
	if !c.Sample.Enough(slo) || tried <= 1 || a.question.kind != save && tried < (1-leastGain)*all {
		s.apply(&a)
		return true
	}
	s.decide(sample.Class, true, "SampleFailed", "The data stays at %v: in a sample of %v, over %s, %s.", s.Plan.Classes[sample.Class].Code,
		sample.Plan.Code, units.Count(int64(c.Sample.Reads), "read"), describe(slo, c.Sample.Percentile, c.Sample.Mean))
	s.reject(rejection{Plan: *a.plan, Recoded: []string{sample.Class}, Rate: totalRate(a.question.problem.Classes)})
	s.watching.nextMiss = s.Now.Add(s.Timing.CoolDown)
	return true
}
