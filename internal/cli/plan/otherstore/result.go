package otherstore

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// Result is a plan for another system, as "kofn plan --for" prints it in JSON.
type Result struct {
	System string `json:"system"`
	Store  string `json:"store"`
	// Feasible says that every class is. If not, the plan is the best effort.
	Feasible bool `json:"feasible"`
	// Refused, if set, says why the system has no durable plan at all. Nothing below is then set.
	Refused string  `json:"refused,omitempty"`
	Classes []Class `json:"classes,omitempty"`
	// Warnings are about the store as a whole.
	Warnings []string `json:"warnings,omitempty"`
	// LeftOut is what the predictions do not include.
	LeftOut []string `json:"leftOut,omitempty"`
	Files   []File   `json:"files,omitempty"`

	heading, space string
}

// Class is the plan of one class. The default class comes first.
type Class struct {
	Name     string `json:"name"`
	Feasible bool   `json:"feasible"`
	// Reason sets the latency under the SLO's conditions beside the SLO.
	Reason     string `json:"reason"`
	SelectedBy string `json:"selectedBy"`
	Reads      string `json:"reads"`

	TotalChunks             int     `json:"totalChunks"`
	DataChunks              int     `json:"dataChunks"`
	Overhead                float64 `json:"overhead"`
	ToleratesFailures       int     `json:"toleratesFailures"`
	ToleratesDomainFailures int     `json:"toleratesDomainFailures"`
	WritableWithFailures    int     `json:"writableWithFailures"`
	// Nines is for a rebuild that takes as long as one disk does to write its chunks.
	Nines float64 `json:"nines"`
	// Warnings say where the code goes against the system's own advice, or against kofn's.
	Warnings []string `json:"warnings,omitempty"`
	// Predicted is at the stated load. It is nil if that overloads the disks.
	Predicted *v1alpha1.Prediction `json:"predicted,omitempty"`

	storage string
	facts   []sizing.Fact
}

// File is a configuration file, or the lines to add to one.
type File struct {
	Name    string `json:"name"`
	Content string `json:"content"`
}

// Plan plans the one store of a set for the named system. Measured reads, if any,
// replace its disk preset. An error means that the input is bad or that ctx ended.
func Plan(ctx context.Context, name string, set *manifest.Set, reads []latencymodel.Measurement) (Result, error) {
	m, err := newModel(name, set, reads)
	if err != nil {
		return Result{}, err
	}
	result := Result{System: name, Store: m.name}
	switch best, refusal, err := m.solveAsAdvised(ctx); {
	case err != nil:
		return Result{}, err
	case refusal != nil:
		result.Refused = refusal.Error()
	default:
		best.report(&result)
	}
	return result, ctx.Err()
}

func newModel(name string, set *manifest.Set, reads []latencymodel.Measurement) (*model, error) {
	if err := CheckSystem(name); err != nil {
		return nil, err
	}
	s, err := newStore(set, reads)
	if err != nil {
		return nil, err
	}
	sys := systems[name](s)
	return &model{store: s, system: sys, traits: sys.traits()}, sys.check()
}

func (s *search) report(result *Result) {
	expected, load := s.predict(s.ctx, s.plan, conditions{depth: proof, focus: everyClass})
	result.heading = fmt.Sprintf("Store %s, planned for %s: %s of %s a read plus %s, %.0f%% busy", s.name, s.title,
		units.Count(s.Nodes, "disk"), units.Seconds(s.Disk.Setup.Mean()), units.Bandwidth(s.Disk.Bandwidth), 100*load)
	result.space, result.Warnings = s.space(s.plan)
	result.Feasible = true
	var settings []setting
	for i, o := range s.plan {
		class := s.class(i, expected[i])
		result.Classes, settings = append(result.Classes, class), append(settings, o.setting)
		result.Feasible = result.Feasible && class.Feasible
	}
	result.LeftOut = append([]string{
		fmt.Sprintf("%s's own processing and the network, beyond %s a read", s.title, units.Seconds(s.GatewayOverhead)),
		"writes, caches, scrubbing and repair",
	}, s.leftOut...)
	result.Files = s.system.files(settings)
}

func (s *search) class(i int, expected planner.Prediction) Class {
	spec, code := &s.Classes[i], s.plan[i].Code
	c := Class{
		Name: spec.Name, Feasible: s.ratio(i, s.stressed) <= 1, Reason: judge(spec.SLO, s.stressed[i]),
		TotalChunks: code.N, DataChunks: code.K, Overhead: math.Round(code.Overhead()*1000) / 1000,
		ToleratesFailures: code.N - code.K, ToleratesDomainFailures: s.domainTolerance(code),
		WritableWithFailures: s.writable(code), Nines: translate.Nines(s.safety(i, code)), Warnings: s.warnings(i, code),
		Predicted: translate.Prediction(planner.Class{SLO: spec.SLO}, planner.ClassEvaluation{Expected: expected}),
		storage:   fmt.Sprintf("%v, at %.2f× the storage", code, code.Overhead()),
	}
	c.SelectedBy, c.Reads = s.system.describe(i, s.plan[i].setting)
	if spec.StoredBytes > 0 && !s.fits(s.plan) {
		c.Feasible = false
		c.Reason += fmt.Sprintf("; the classes need %s, and the store has %s", units.Bytes(s.rawBytes(s.plan)), units.Bytes(float64(s.RawCapacity)))
	}
	const notable = 1.1
	if footprint := s.footprint(i, code); footprint > notable*code.Overhead() {
		c.storage += fmt.Sprintf(", or %.2f× for objects this small", footprint)
	}
	domainsWritable := s.domainsWritable(code)
	for _, other := range s.leansOn[i] {
		code := s.plan[other].Code
		c.ToleratesFailures, c.ToleratesDomainFailures = min(c.ToleratesFailures, code.N-code.K), min(c.ToleratesDomainFailures, s.domainTolerance(code))
		c.WritableWithFailures, domainsWritable = min(c.WritableWithFailures, s.writable(code)), min(domainsWritable, s.domainsWritable(code))
		c.Nines = min(c.Nines, translate.Nines(s.safety(other, code)))
	}
	c.facts = s.facts(i, c, domainsWritable, expected)
	return c
}

func (s *search) facts(class int, c Class, domainsWritable int, expected planner.Prediction) []sizing.Fact {
	code, slo := s.plan[class].Code, s.Classes[class].SLO
	kind, prediction, verdict := "", sizing.Prediction(slo, planner.ClassEvaluation{Expected: expected}), "SLO"
	if s.domains < s.Nodes {
		kind = s.DomainKind
	}
	if whole := translate.WholeObject(s.Problem, class, expected.Mean.Value); whole > 0 && !expected.Overloaded {
		prediction += "; a whole object " + sizing.WholeObject(whole)
	}
	if !c.Feasible {
		verdict = "Why not"
	}
	facts := []sizing.Fact{
		{Label: "Selected", Text: "by " + c.SelectedBy},
		{Label: "Survives", Text: "the loss of " + sizing.Failures(c.ToleratesFailures, c.ToleratesDomainFailures, kind)},
		{Label: "Writes", Text: sizing.Writes(c.WritableWithFailures, domainsWritable, kind)},
		{Label: "Durability", Text: fmt.Sprintf("%v nines for a given object, by a Markov model, if a rebuild takes the %s in which one disk writes its chunks", c.Nines, units.Span(s.rebuildTime(code)))},
		{Label: "Usable", Text: units.Bytes(float64(s.RawCapacity)/s.footprint(class, code)) + ", if the class has the store to itself"},
		{Label: "Reads", Text: c.Reads},
		{Label: "Predicted", Text: prediction},
		{Label: verdict, Text: c.Reason},
	}
	for _, warning := range c.Warnings {
		facts = append(facts, sizing.Fact{Label: sizing.WarningLabel, Text: warning})
	}
	return facts
}

// judge writes a prediction beside the SLO. It gives the upper ends, since they decide.
func judge(slo planner.SLO, p planner.Prediction) string {
	if p.Overloaded {
		return "the disks are overloaded " + sizing.Stress(slo)
	}
	var parts []string
	add := func(name string, high, limit float64) {
		switch {
		case limit == 0:
		case math.IsInf(high, 1):
			parts = append(parts, name+" has no bound, as too many reads never end")
		default:
			parts = append(parts, fmt.Sprintf("%s is up to %s against %s", name, units.Seconds(high), units.Seconds(limit)))
		}
	}
	add(sizing.Percentile(slo), p.Latency.High, slo.Latency)
	add("the mean", p.Mean.High, slo.Mean)
	return strings.Join(parts, " and ") + ", " + sizing.Stress(slo)
}

// Err says why the result is not feasible, or is nil if it is.
func (r Result) Err() error {
	var names []string
	for _, class := range r.Classes {
		if !class.Feasible {
			names = append(names, class.Name)
		}
	}
	if r.Feasible {
		return nil
	}
	return fmt.Errorf("not feasible: %s%s", r.Refused, strings.Join(names, ", "))
}

// Text returns the files, after the plan as comments. Each of their languages starts a comment with #.
func (r Result) Text() string {
	if r.Refused != "" {
		return ""
	}
	var out strings.Builder
	fmt.Fprintf(&out, "# %s\n", r.heading)
	fact := func(label, text string) { fmt.Fprintf(&out, "#   %-11s %s\n", label, text) }
	if r.space != "" {
		fact("Space", r.space)
	}
	for _, warning := range r.Warnings {
		fact(sizing.WarningLabel, warning)
	}
	for _, c := range r.Classes {
		if !c.Feasible {
			c.storage = "NOT FEASIBLE; the best effort is " + c.storage
		}
		fmt.Fprintf(&out, "#\n# Class %s: %s\n", c.Name, c.storage)
		for _, f := range c.facts {
			fact(f.Label, f.Text)
		}
	}
	fmt.Fprintf(&out, "#\n# The predictions are the disks' share of the latency, so measure before you rely on them. They leave out:\n#   - %s\n",
		strings.Join(r.LeftOut, "\n#   - "))
	for _, file := range r.Files {
		fmt.Fprintf(&out, "\n# ==> %s\n%s", file.Name, file.Content)
	}
	return out.String()
}
