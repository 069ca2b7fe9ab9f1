package tuner

import (
	"fmt"
	"slices"
	"time"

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
	s.setMoveRoom(a.moveRoom)
	s.watching.samplePending, s.watching.sampleMoved = 0, s.Now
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
	planned := s.planned()
	at := slices.IndexFunc(planned, func(c planner.Class) bool { return c.Name == sample.Class })
	if at < 0 {
		s.Sample = nil
		return false
	}
	c, a, slo := s.Classes[sample.Class], *sample.answer, planned[at].SLO
	if c.Pending != s.watching.samplePending || s.MovesWait {
		s.watching.samplePending, s.watching.sampleMoved = c.Pending, s.Now
	}
	// A class with too few reads to judge a sample by goes on the forecast, and the usual trial.
	rested, longest := s.Now.Sub(s.Changed), patience*s.Timing.Sustain
	ready := !s.moving() && !s.degraded() && (rested > longest || c.Sample.Enough(slo) && rested >= s.Timing.Sustain)
	if why := s.outdated(planned[at], ready); why != "" {
		s.Sample, s.watching.nextMiss, s.watching.weighedSaving = nil, time.Time{}, nil
		s.decide(sample.Class, false, "SampleDropped", "The sample of %v goes back to %v, because %s.", sample.Plan.Code, s.Plan.Classes[sample.Class].Code, why)
		return true
	}
	if !ready {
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

// outdated says why the answer that waits for a class's sample should not be applied, or returns "".
// Ready says that the sample is about to be judged.
func (s *step) outdated(sampled planner.Class, ready bool) string {
	a := s.Sample.answer
	q, c := a.question, s.Classes[sampled.Name]
	for i, class := range q.problem.Classes {
		if !q.classes[i].missing && s.sustained(class.Name, s.Timing.Sustain) && (class.Name != sampled.Name || !ready) {
			return fmt.Sprintf("class %q misses its SLO", class.Name)
		}
		if ready && !declaredLoad(class).allows(s.Classes[class.Name].Traffic.Load, likeLoad) {
			return "the load has risen"
		}
	}
	switch {
	case (s.moving() || s.degraded()) && s.Now.Sub(s.watching.sampleMoved) > patience*s.Timing.Recode:
		return "it has made no progress"
	case !ready:
	case q.kind != save && sloMet(sampled.SLO, c.Latency).Truth != False:
		return "the miss is over"
	case s.growth(sampled, s.Plan.Classes[sampled.Name].Code, s.Sample.Plan.Code) > usableSpace*float64(s.Disks.Free):
		return "the rest would not fit"
	}
	return ""
}
