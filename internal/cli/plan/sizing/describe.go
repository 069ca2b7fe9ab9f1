package sizing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/units"
)

// Fact is one labelled line about a store or a class.
type Fact struct{ Label, Text string }

// WarningLabel is that of the facts that need attention.
const WarningLabel = "Warning"

// Title names the store.
func (s Store) Title() string {
	title := "Store " + strings.TrimPrefix(s.Object.Namespace+"/"+s.Object.Name, "/")
	if s.Pools != nil {
		title += ", " + s.String()
	}
	return title
}

// Remark adds a fact about a class, or with no class about the store. It replaces one with
// the same label, unless that is a warning. An empty text is no remark.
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
		if i := slices.IndexFunc(facts, func(f Fact) bool { return f.Label == remark.Label && f.Label != WarningLabel }); i >= 0 {
			facts[i] = remark
		} else {
			facts = append(facts, remark)
		}
	}
	return facts
}

// Facts are what the plan assumes and sets for the whole store.
func (s Store) Facts() []Fact {
	return append(s.withRemarks("", s.facts()), warningFacts(s.Review.StoreWarnings(pools.Set{}))...)
}

func (s Store) facts() []Fact {
	var kinds []string
	for _, pool := range s.PoolsIn(&s.Object.Spec) {
		kinds = append(kinds, fmt.Sprintf("%s of %s", units.Count(pool.Nodes, "disk"), units.Bytes(float64(pool.Volume.Size.Value()))))
	}
	hardware, disk := strings.Join(kinds, " and "), s.Problem.Disk
	if s.SharedDomain() != "" {
		hardware += " in " + units.Count(countDomains(s.Problem.Domains), s.Problem.DomainKind)
	} else {
		hardware += ", each in a " + s.Problem.DomainKind + " of its own"
	}
	facts := []Fact{
		{"Hardware", hardware + ", and " + units.Count(s.Problem.Gateways, "gateway")},
		{"Disks", fmt.Sprintf("%s a read plus %s, %s; %s%% fail in a year",
			units.Seconds(disk.Setup.Mean()), units.Bandwidth(disk.Bandwidth), s.diskSource, units.Number(units.Round(100*s.Problem.Repair.FailureRate, 2)))},
	}
	if len(s.Classes) == 0 {
		return append(facts, Fact{"Classes", "none; add a " + v1alpha1.KindClass + " to get a plan, which needs no more than spec.store"})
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
	return append(facts, Fact{"Rebuild", s.describeRebuild()})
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
	c.Facts = append(s.withRemarks(c.Name, c.Facts), warningFacts(object.Status.Warnings)...)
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
			c.Facts = append(c.Facts, Fact{label, "no one change is enough; try more or larger disks together with a looser SLO"})
		}
	}
	c.Facts = slices.Concat(c.Facts, []Fact{{"Code", describeCode(plan.Code)}}, s.safetyFacts(i), []Fact{
		{"Reads", describeReads(plan, s.Result.Plan.Discipline)},
		{"Predicted", Prediction(asked.SLO, evaluation)},
	})
	if whole := translate.WholeObject(s.Problem, i, evaluation.Expected.Mean.Value); whole > 0 && !evaluation.Expected.Overloaded {
		c.Facts = append(c.Facts, Fact{"Whole object", WholeObject(whole)})
	}
	if plan.Code.CopiesUpTo > 0 {
		c.Facts = append(c.Facts, Fact{"Bands", fmt.Sprintf("objects of up to %s are kept as %d plain copies, and larger ones are coded",
			units.Bytes(float64(plan.Code.CopiesUpTo)), (plan.Code.N-plan.Code.K+1)*plan.Code.Groups)})
	} else if copies, k, _ := plan.Code.Stripe(largest(s.Problem.Classes[i])); k != plan.Code.K {
		c.Facts = append(c.Facts, Fact{"Note", fmt.Sprintf("objects this small are kept as %d plain copies; the code is for larger ones", copies*plan.Code.Groups)})
	}
	c.Options = s.options(i)
	return c
}

func largest(class planner.Class) (bytes int64) {
	for _, size := range class.Sizes {
		bytes = max(bytes, size.Object())
	}
	return bytes
}

func describeCode(code planner.Code) string {
	text := fmt.Sprintf("each object is cut into %s and gets %d of parity; any %d of the %d give it back", units.Count(code.K, "chunk"), code.N-code.K, code.K, code.N)
	if code.K == 1 {
		text = "each object is kept whole on " + units.Count(code.N, "disk")
	}
	if code.Groups > 1 {
		text += fmt.Sprintf(", in each of %d groups of disks", code.Groups)
	}
	return text
}

func describeReads(plan planner.ClassPlan, discipline scheduler.Discipline) string {
	text := Reads(plan.Code.K, plan.Strategy)
	if plan.Code.Groups > 1 {
		text += "; it picks " + map[scheduler.GroupChoice]string{
			scheduler.Uniform: "a group at random", scheduler.PowerOfD: "the less busy of two groups", scheduler.LeastWorkLeft: "the least busy group",
		}[plan.Strategy.GroupChoice]
	}
	if discipline != scheduler.FCFS {
		text += fmt.Sprintf("; priority %d at the disks", plan.Priority+1)
	}
	return text
}
