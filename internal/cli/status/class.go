package status

import (
	"cmp"
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/units"
)

// class takes the kind of the store's failure domains.
func (p *page) class(name string, class *v1alpha1.CodedStorageClass, domain string) {
	status, slo := &class.Status, translate.Class(class).SLO
	p.title("Class " + name + ": " + verdict(status.Conditions))
	p.conditions(class, status.Conditions)
	p.warnings(status.Warnings)
	p.fact("Takes", describeRoutes(&class.Spec))
	p.fact("Plan", describePlan(status.Plan, domain))
	p.fact("Reads", describeReads(status.Plan))
	if status.Recommended != nil {
		p.fact("Recommends", describePlan(status.Recommended, domain))
	}
	p.fact("SLO", sizing.Limits(slo))
	// The status's latencies are at the percentile, unless the SLO limits only the mean.
	statistic := sizing.Percentile(slo)
	if slo.Latency == 0 {
		statistic = ""
	}
	if status.Plan != nil {
		p.fact("Predicted", describePrediction(statistic, status.Predicted))
		p.fact("Observed", describeObservation(statistic, status.Observed))
	}
	p.fact("Storage", describeStorage(status))
	if status.Tiering != nil {
		p.fact("Tiering", status.Tiering.Message)
	}
	p.fact("Progress", describeProgress(status))
	if n := len(status.History); n > 0 {
		last := status.History[n-1]
		p.fact("Decided", fmt.Sprintf("%s ago (%s): %s", p.age(last.Time.Time), last.Reason, last.Message))
	}
}

func describeRoutes(spec *v1alpha1.CodedStorageClassSpec) string {
	const mostBuckets = 5
	var routes []string
	if spec.S3StorageClass != "" {
		routes = append(routes, "objects written as "+spec.S3StorageClass)
	}
	switch n := len(spec.Buckets); {
	case n > mostBuckets:
		routes = append(routes, fmt.Sprintf("buckets %s and %d more", strings.Join(spec.Buckets[:mostBuckets], ", "), n-mostBuckets))
	case n > 1:
		routes = append(routes, "buckets "+strings.Join(spec.Buckets, ", "))
	case n == 1:
		routes = append(routes, "bucket "+spec.Buckets[0])
	}
	if spec.Default {
		routes = append(routes, "objects that no other class claims")
	}
	return cmp.Or(strings.Join(routes, "; "), "no new objects: it is not the default, and has no buckets or s3StorageClass")
}

func (p *page) warnings(warnings []v1alpha1.Warning) {
	for _, w := range warnings {
		p.notice(trouble, w.Reason+": "+w.Message)
	}
}

func describePlan(plan *v1alpha1.Plan, domain string) string {
	if plan == nil {
		return "none"
	}
	if plan.ToleratesDomainFailures == plan.ToleratesFailures {
		domain = ""
	}
	text := fmt.Sprintf("%v, survives the loss of %s", translate.Code(plan), sizing.Failures(int(plan.ToleratesFailures), int(plan.ToleratesDomainFailures), domain))
	if plan.RebuildTime != nil { // An operator that is older than this command does not give these.
		text += fmt.Sprintf(", and takes writes without %s; %v nines, with %s to rebuild a disk",
			sizing.Failures(int(plan.WritableWithFailures), int(plan.WritableWithDomainFailures), domain), plan.Nines, units.Span(plan.RebuildTime.Seconds()))
	}
	return text
}

func describeReads(plan *v1alpha1.Plan) string {
	if plan == nil {
		return ""
	}
	strategy := scheduler.Strategy{Fanout: int(plan.Fanout), HedgeDelay: cmp.Or(plan.HedgeDelay, &metav1.Duration{}).Seconds()}
	if strategy.Policy.UnmarshalText([]byte(plan.ReadPolicy)) != nil {
		return plan.ReadPolicy
	}
	return sizing.Reads(int(plan.DataChunks), strategy)
}

func seconds(d *metav1.Duration) string { return units.Seconds(d.Seconds()) }

func describeLatency(statistic string, latency, mean *metav1.Duration) string {
	var parts []string
	if statistic != "" && latency != nil {
		parts = append(parts, statistic+" "+seconds(latency))
	}
	if mean != nil {
		parts = append(parts, "mean "+seconds(mean))
	}
	return strings.Join(parts, ", ")
}

func describePrediction(statistic string, p *v1alpha1.Prediction) string {
	if p == nil {
		return "overload"
	}
	text := describeLatency(statistic, p.Latency, p.Mean) + " at " + units.Rates(p.ReadsPerSecond, p.WritesPerSecond)
	if p.Low != nil {
		text += sizing.Range(p.Low.Seconds(), cmp.Or(p.High, &metav1.Duration{}).Seconds())
	}
	if p.AtObservedLoad != nil {
		text += fmt.Sprintf("; %s %s at the observed load", cmp.Or(statistic, "mean"), seconds(p.AtObservedLoad))
	}
	if p.WholeObject != nil {
		text += "; a whole object " + sizing.WholeObject(p.WholeObject.Seconds())
	}
	return text + describeWrites(p.WriteLatency)
}

func describeWrites(latency *metav1.Duration) string {
	if latency == nil {
		return ""
	}
	return "; writes " + seconds(latency)
}

func describeObservation(statistic string, o *v1alpha1.Observation) string {
	switch {
	case o == nil:
		return "no reads lately"
	case o.Latency == nil:
		return units.Rates(o.ReadsPerSecond, o.WritesPerSecond) + "; too few under this plan to tell their latency" + describeWrites(o.WriteLatency)
	}
	return fmt.Sprintf("%s at %s, over %s%s", describeLatency(statistic, o.Latency, o.Mean),
		units.Rates(o.ReadsPerSecond, o.WritesPerSecond), units.Count(o.Reads, "read"), describeWrites(o.WriteLatency))
}

func describeStorage(status *v1alpha1.CodedStorageClassStatus) string {
	var text string
	switch held := status.Progress; {
	case status.Plan == nil && held == nil:
		return ""
	case held == nil:
		text = "not counted yet"
	case held.Bytes == 0:
		text = units.Count(held.Objects, "object")
	default:
		raw := translate.RawBytes(status.Codes)
		text = fmt.Sprintf("%s in %s, taking %s", size(held.Bytes), units.Count(held.Objects, "object"), units.Bytes(raw))
	}
	if status.Plan != nil {
		text += "; the plan's overhead is " + units.Times(status.Plan.Overhead)
	}
	return text
}

func describeProgress(status *v1alpha1.CodedStorageClassStatus) string {
	const cells = 20
	progress := status.Progress
	switch {
	case progress != nil && progress.ObjectsToMove > 0:
		done := min(max(int(progress.Percent)*cells/100, 0), cells)
		text := fmt.Sprintf("[%s%s] %d%%, with %s in %s still to re-encode", strings.Repeat("#", done), strings.Repeat(".", cells-done),
			progress.Percent, size(progress.BytesToMove), units.Count(progress.ObjectsToMove, "object"))
		if progress.BytesToWrite > 0 {
			text += ", which writes " + size(progress.BytesToWrite)
		}
		if progress.TimeLeft != nil {
			text += "; about " + units.Span(progress.TimeLeft.Seconds()) + " left"
		}
		return text
	case meta.IsStatusConditionTrue(status.Conditions, v1alpha1.ConditionConverged):
		return "all data is at the plan's code"
	}
	return ""
}
