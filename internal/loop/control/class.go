package control

import (
	"cmp"
	"math"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// maxHistory is how many decisions a class's status keeps.
const maxHistory = 10

// writeClass takes the revision from which the class has its routes.
func (p *pass) writeClass(class *v1alpha1.CodedStorageClass, routed int64) {
	tuned, told := &p.setOf(class).tuned, p.setOf(class).in.Classes[class.Name]
	status, report, slo := &class.Status, tuned.Classes[class.Name], translate.Class(class).SLO
	status.Plan, status.Recommended, status.Predicted = planStatus(report.Outlook), planStatus(report.Recommended), predicted(slo, report)
	if tuned.State.Changed.Before(p.now) {
		status.Observed = observed(slo, told)
	} else {
		status.Observed = observed(slo, tuner.Class{Traffic: told.Traffic})
	}

	for _, d := range tuned.Decisions {
		if d.Class == class.Name {
			status.History = append(status.History, v1alpha1.Decision{Time: metav1.NewTime(p.now).Rfc3339Copy(), Reason: d.Reason, Message: clip(d.Message)})
			p.events = append(p.events, Event(d))
		}
	}
	status.History = slices.Delete(status.History, 0, max(len(status.History)-maxHistory, 0))

	set := func(kind string, f tuner.Finding) tuner.Truth {
		return p.set(&status.Conditions, class.Generation, kind, f)
	}
	// Whoever waits for Ready at a new generation will look at the plan next. It stays at the old one until there is a plan.
	ready, generation := p.classReady(class, report, routed), class.Generation
	if old := meta.FindStatusCondition(status.Conditions, v1alpha1.ConditionReady); tuned.Planning && ready.Truth == tuner.True {
		if generation = 0; old != nil {
			generation = min(old.ObservedGeneration, class.Generation)
		}
		if generation == class.Generation && old.Status != metav1.ConditionTrue {
			ready = no("Planning", "The planner is at work.")
		}
	}
	p.set(&status.Conditions, generation, v1alpha1.ConditionReady, ready)
	set(v1alpha1.ConditionFeasible, report.Feasible)
	set(v1alpha1.ConditionSLOMet, report.SLOMet)
	set(v1alpha1.ConditionModelAccurate, report.ModelAccurate)
	if converged := p.converged(class); set(v1alpha1.ConditionConverged, converged) == tuner.False && converged.Truth == tuner.True && status.Progress.Objects > 0 {
		p.events = append(p.events, Event{Class: class.Name, Reason: "Converged", Message: converged.Message})
	}
}

func planStatus(o *tuner.Outlook) *v1alpha1.Plan {
	if o == nil {
		return nil
	}
	return translate.Plan(
		planner.Plan{Classes: []planner.ClassPlan{o.Plan}, Threads: o.Threads},
		planner.Evaluation{Classes: []planner.ClassEvaluation{{GroupSize: o.GroupSize, ToleratesDomainFailures: o.ToleratesDomainFailures}}}, 0)
}

// limited returns the latency that an SLO limits: the percentile, or the mean if that is all. It is nil for zero.
func limited(slo planner.SLO, percentile, mean float64) *metav1.Duration {
	switch {
	case mean == 0:
		return nil
	case slo.Latency == 0:
		return translate.Duration(mean)
	}
	return translate.Duration(percentile)
}

func predicted(slo planner.SLO, report tuner.Report) *v1alpha1.Prediction {
	o := report.Outlook
	if o == nil || o.Mean == 0 {
		return nil
	}
	prediction := &v1alpha1.Prediction{Latency: limited(slo, o.Latency, o.Mean), Mean: translate.Duration(o.Mean), ReadsPerSecond: units.Round(o.Rate, 3)}
	prediction.Low, prediction.High = translate.Positive(o.Low), translate.Positive(o.High)
	prediction.WriteLatency, prediction.WritesPerSecond = translate.Positive(o.WriteLatency), units.Round(o.WriteRate, 3)
	if now := report.Expected; now != nil {
		prediction.AtObservedLoad = limited(slo, now.Latency, now.Mean)
	}
	return prediction
}

func observed(slo planner.SLO, c tuner.Class) *v1alpha1.Observation {
	if c.Traffic.Reads == 0 && c.Traffic.WriteRate == 0 {
		return nil
	}
	o := &v1alpha1.Observation{ReadsPerSecond: units.Round(c.Traffic.MeanRate, 3), Reads: int64(math.Round(c.Latency.Reads)), Workload: translate.ObservedWorkload(c.Traffic)}
	if l := c.Latency; l.Enough(slo) && l.Mean > 0 {
		o.Latency, o.Mean = limited(slo, l.Percentile, l.Mean), translate.Duration(l.Mean)
	}
	if o.WritesPerSecond = units.Round(c.Traffic.WriteRate, 3); (tuner.Latency{Reads: c.Latency.Writes}).Enough(slo) {
		o.WriteLatency = translate.Positive(c.Latency.WritePercentile)
	}
	return o
}

func (p *pass) classReady(class *v1alpha1.CodedStorageClass, report tuner.Report, routed int64) tuner.Finding {
	if p.config == nil || p.config.Class(class.Name) == nil {
		return no(cmp.Or(report.Feasible.Reason, "Planning"), "The class has no plan: %s", report.Feasible.Message)
	}
	if message := conflict(p.config, class); message != "" {
		return no("Conflict", "%s", message)
	}
	if !p.asked || p.gatewayRevision < routed {
		return no("NoGateway", "No gateway has the class's configuration yet.")
	}
	return p.writable(p.config.Class(class.Name))
}
