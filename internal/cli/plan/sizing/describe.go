package sizing

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/units"
)

// Fact is one labelled line about a store or a class.
type Fact struct{ Label, Text string }

// Title names the store.
func (s Store) Title() string {
	if s.Object.Namespace != "" {
		return "Store " + s.Object.Namespace + "/" + s.Object.Name
	}
	return "Store " + s.Object.Name
}

// Remark adds a fact about a class, or with no class about the store. It replaces one with
// the same label. An empty text is no remark.
func (s *Store) Remark(class, label, text string) {
	if s.remarks == nil {
		s.remarks = map[string][]Fact{}
	}
	if text != "" {
		s.remarks[class] = append(s.remarks[class], Fact{label, strings.TrimSpace(text)})
	}
}

func (s Store) withRemarks(class string, facts []Fact) []Fact {
	for _, remark := range s.remarks[class] {
		if i := slices.IndexFunc(facts, func(f Fact) bool { return f.Label == remark.Label }); i >= 0 {
			facts[i] = remark
		} else {
			facts = append(facts, remark)
		}
	}
	return facts
}

// Facts are what the plan assumes and sets for the whole store.
func (s Store) Facts() []Fact { return s.withRemarks("", s.facts()) }

func (s Store) facts() []Fact {
	spec, disk := s.Object.Spec, s.Problem.Disk
	hardware := fmt.Sprintf("%s of %s", units.Count(spec.Nodes, "node"), units.Bytes(float64(spec.Volume.Size.Value())))
	if len(s.Problem.Domains) > 0 {
		hardware += " in " + units.Count(countDomains(s.Problem.Domains), "failure domain")
	}
	facts := []Fact{
		{"Hardware", hardware + ", and " + units.Count(s.Problem.Gateways, "gateway")},
		{"Disks", fmt.Sprintf("%s a read plus %s, %s", units.Seconds(disk.Setup.Mean()), units.Bandwidth(disk.Bandwidth), s.diskSource)},
	}
	if len(s.Classes) == 0 {
		return append(facts, Fact{"Classes", "none; add a " + v1alpha1.KindClass + " to get a plan"})
	}
	if len(s.Problem.Classes) == 0 {
		return facts
	}
	order := "in order of arrival"
	if s.Result.Plan.Discipline != scheduler.FCFS {
		order = "by class priority"
	}
	facts = append(facts, Fact{"Load", fmt.Sprintf("disks are %.0f%% busy and serve %s; %s for each gateway",
		100*s.Result.Evaluation.Utilization, order, units.Count(s.Result.Plan.Threads, "thread"))})
	if raw := s.Result.Evaluation.RawBytes; raw > 0 {
		facts = append(facts, Fact{"Space", fmt.Sprintf("%s of the %s that chunks may take", units.Bytes(raw), units.Bytes(float64(s.Problem.RawCapacity)))})
	}
	return facts
}

// countDomains takes a node with no name for its domain to be one of its own.
func countDomains(domains []string) int {
	sorted := slices.Sorted(slices.Values(domains))
	return len(slices.CompactFunc(sorted, func(a, b string) bool { return a == b && a != "" }))
}

// Class describes the plan of one class.
type Class struct {
	Name     string
	Feasible bool
	// Verdict is the choice in a few words.
	Verdict string
	Facts   []Fact
	// Options compares the choice with the runners-up and the baselines.
	// It is empty if the class has no plan.
	Options Table
}

// Describe words the plan of one of the store's classes.
func (s Store) Describe(object *v1alpha1.CodedStorageClass) Class {
	c := s.describe(object)
	c.Facts = s.withRemarks(c.Name, c.Facts)
	return c
}

func (s Store) describe(object *v1alpha1.CodedStorageClass) Class {
	asked := translate.Class(object)
	c := Class{Name: object.Name, Verdict: "NOT FEASIBLE", Facts: []Fact{
		{"Workload", Workload(asked)},
		{"SLO", Limits(asked.SLO) + ", " + Stress(asked.SLO)},
	}}
	i := s.Index(object.Name)
	if i < 0 {
		c.Facts = append(c.Facts, Fact{"Why not", s.Refused[object.Name]})
		return c
	}
	report, plan, evaluation := s.Result.Classes[i], s.Result.Plan.Classes[i], s.Result.Evaluation.Classes[i]
	if c.Feasible = report.Feasible; c.Feasible {
		c.Verdict = fmt.Sprintf("%v, at %s the storage", plan.Code, units.Times(s.Overhead(i, plan.Code)))
	} else {
		c.Facts = append(c.Facts, Fact{"Why not", report.Reason})
		label := "Would help"
		for _, advice := range report.Advice {
			c.Facts, label = append(c.Facts, Fact{label, advice.Message}), "Or"
		}
		if len(report.Advice) == 0 {
			c.Facts = append(c.Facts, Fact{label, "no one change is enough; try more nodes or storage together with a looser SLO"})
		}
	}
	c.Facts = append(c.Facts,
		Fact{"Code", describeCode(plan.Code, evaluation, len(s.Problem.Domains) > 0)},
		Fact{"Reads", describeReads(plan, s.Result.Plan.Discipline)},
		Fact{"Predicted", describePrediction(asked.SLO, evaluation)},
	)
	if plan.Code.CopiesUpTo > 0 {
		c.Facts = append(c.Facts, Fact{"Bands", fmt.Sprintf("objects of up to %s are kept as %d plain copies, and larger ones are coded",
			units.Bytes(float64(plan.Code.CopiesUpTo)), (plan.Code.N-plan.Code.K+1)*plan.Code.Groups)})
	} else if copies, k, _ := plan.Code.Stripe(largest(s.Problem.Classes[i])); k != plan.Code.K {
		c.Facts = append(c.Facts, Fact{"Note", fmt.Sprintf("objects this small are kept as %d plain copies; the code is for larger ones", copies*plan.Code.Groups)})
	}
	c.Options = s.options(i)
	return c
}

// Workload words the rates of a class, and the size of its reads.
func Workload(class planner.Class) string {
	text := strconv.FormatFloat(class.Rate, 'f', -1, 64) + " reads a second of " + units.Bytes(float64(MeanSize(class)))
	if len(class.Sizes) > 1 {
		text += " on average"
	}
	if class.WriteRate > 0 {
		text += ", and " + strconv.FormatFloat(class.WriteRate, 'f', -1, 64) + " writes"
	}
	return text
}

func largest(class planner.Class) (bytes int64) {
	for _, size := range class.Sizes {
		bytes = max(bytes, size.Object())
	}
	return bytes
}

// MeanSize returns the mean size of the objects that a class's reads are for.
func MeanSize(class planner.Class) int64 {
	var bytes, weight float64
	for _, size := range class.Sizes {
		bytes, weight = bytes+size.Weight*float64(size.Bytes), weight+size.Weight
	}
	return int64(bytes / weight)
}

// Percentile names the percentile of an SLO, such as p99.9.
func Percentile(slo planner.SLO) string {
	return "p" + strconv.FormatFloat(slo.Percentile, 'f', -1, 64)
}

// Limits words the limits of an SLO.
func Limits(slo planner.SLO) string {
	var limits []string
	if slo.Latency > 0 {
		limits = append(limits, Percentile(slo)+" within "+units.Seconds(slo.Latency))
	}
	if slo.Mean > 0 {
		limits = append(limits, "mean within "+units.Seconds(slo.Mean))
	}
	if slo.WriteLatency > 0 {
		limits = append(limits, "writes' "+Percentile(slo)+" within "+units.Seconds(slo.WriteLatency))
	}
	return strings.Join(limits, " and ")
}

// Stress says under what conditions an SLO is judged.
func Stress(slo planner.SLO) string {
	load := "at the stated load"
	if slo.Headroom > 0 {
		load = "with " + units.Number(100*slo.Headroom) + "% more load"
	}
	return load + map[planner.Health]string{planner.OneNodeDown: " and a node down", planner.OneNodeSlow: " and a slow node"}[slo.HoldsWith]
}

func describeCode(code planner.Code, evaluation planner.ClassEvaluation, hasDomains bool) string {
	text := fmt.Sprintf("any %d of %s", code.K, units.Count(code.N, "chunk"))
	if code.Groups > 1 {
		text += fmt.Sprintf(" in each of %d groups", code.Groups)
	}
	text += "; survives the loss of " + units.Count(code.ToleratesFailures(), "node")
	if hasDomains {
		text += " or of " + units.Count(evaluation.ToleratesDomainFailures, "failure domain")
	}
	return text
}

func describeReads(plan planner.ClassPlan, discipline scheduler.Discipline) string {
	text := fmt.Sprintf("%v asks for %s", plan.Strategy.Policy, units.Count(plan.Strategy.Fanout, "chunk"))
	if plan.Strategy.HedgeDelay > 0 {
		text += ", and for another if one takes " + units.Seconds(plan.Strategy.HedgeDelay)
	}
	if plan.Code.Groups > 1 {
		text += "; group by " + plan.Strategy.GroupChoice.String()
	}
	if discipline != scheduler.FCFS {
		text += fmt.Sprintf("; priority %d at the disks", plan.Priority+1)
	}
	return text
}

func describePrediction(slo planner.SLO, e planner.ClassEvaluation) string {
	p := e.Expected
	if p.Overloaded {
		return "overload at the stated load"
	}
	tail, mean := units.Seconds(p.Latency.Value), units.Seconds(p.Mean.Value)
	if slo.Latency > 0 {
		tail += Range(e.Low, e.High)
	} else {
		mean += Range(e.Low, e.High)
	}
	text := fmt.Sprintf("%s %s and mean %s at the stated load", Percentile(slo), tail, mean)
	if p.Write.Value > 0 {
		text += fmt.Sprintf("; writes' %s %s", Percentile(slo), units.Seconds(p.Write.Value))
	}
	return text
}

// Range words the likely range of a forecast, to follow it. A high of zero or infinity is no bound.
func Range(low, high float64) string {
	switch low, high = units.Round(low, 2), units.Round(min(high, math.MaxFloat32), 2); {
	case low == 0:
		return ""
	case high == 0 || high > math.MaxInt32:
		return " (likely " + units.Seconds(low) + " or more)"
	}
	return " (likely " + units.Seconds(low) + " to " + units.Seconds(high) + ")"
}
