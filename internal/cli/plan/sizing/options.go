package sizing

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// Table compares codes for one class.
type Table struct {
	Caption string
	Header  []string
	Rows    []Row
}

// Row is one code. Its last cell says why it lost.
type Row struct {
	Chosen bool
	Cells  []string

	overhead float64
}

const notApplicable = "-"

// options lists the choice among its runners-up, cheapest first, and then the baselines.
func (s Store) options(class int) Table {
	slo, report := s.Problem.Classes[class].SLO, s.Result.Classes[class]
	statistic := Percentile(slo)
	if slo.Latency == 0 {
		statistic = "Mean"
	}
	t := Table{
		Caption: "Other choices, " + Stress(slo),
		Header:  []string{"Code", "Storage", "Survives", "Nines", "Rebuild", statistic, "Outcome"},
	}
	outcome := "chosen"
	if !report.Feasible {
		outcome = "chosen, as the best effort"
	}
	chosen := s.newRow(class, s.Result.Plan.Classes[class], &s.Result.Evaluation.Classes[class].Stressed, outcome)
	chosen.Chosen = true
	t.Rows = append(t.Rows, chosen)
	for _, other := range report.RunnersUp {
		stressed := &other.Stressed
		if !other.Simulated {
			stressed = nil
		}
		t.Rows = append(t.Rows, s.newRow(class, other.Plan, stressed, string(other.Merit)+", but "+other.Reason))
	}
	slices.SortStableFunc(t.Rows, func(a, b Row) int { return cmp.Compare(a.overhead, b.overhead) })
	for _, baseline := range s.Result.Baselines {
		t.Rows = append(t.Rows, s.baselineRow(class, baseline))
	}
	return t
}

func (s Store) newRow(class int, plan planner.ClassPlan, p *planner.Prediction, outcome string) Row {
	code, overhead := plan.Code, s.Overhead(class, plan.Code)
	survives, nines, rebuild, latency := Failures(code.ToleratesFailures(), 0, ""), notApplicable, notApplicable, notApplicable
	if review, err := s.Review.With(class, code); err == nil { // It fails for a code that does not fit.
		safety := review.Classes[class]
		survives = Failures(code.ToleratesFailures(), safety.ToleratesDomainFailures, s.SharedDomain())
		nines, rebuild = strconv.FormatFloat(translate.Nines(safety), 'f', 1, 64), units.Span(review.RebuildTime)
	}
	if p != nil && !p.Overloaded {
		if latency = units.Seconds(p.Latency.Value); s.Problem.Classes[class].SLO.Latency == 0 {
			latency = units.Seconds(p.Mean.Value)
		}
	}
	return Row{overhead: overhead, Cells: []string{code.String(), units.Times(overhead), survives, nines, rebuild, latency, outcome}}
}

// Overhead is the raw bytes that a code stores for each byte of a class's objects.
// It is more than the code's own if some are so small that they are kept as copies.
func (s Store) Overhead(class int, code planner.Code) float64 {
	c := s.Problem.Classes[class]
	sizes := c.StoredSizes
	if len(sizes) == 0 {
		sizes = c.Sizes
	}
	var raw, stored float64
	for _, size := range sizes {
		n, k, _ := code.Stripe(size.Object())
		bytes := size.Weight * float64(max(size.Object(), 1))
		raw, stored = raw+bytes*float64(code.Groups*n)/float64(k), stored+bytes
	}
	return raw / stored
}

// BaselineName tells a baseline from a choice of the same code.
func BaselineName(b planner.Baseline) string {
	if b.Name == b.Code.String() {
		return "fixed " + b.Name
	}
	return b.Name
}

func (s Store) baselineRow(class int, b planner.Baseline) Row {
	row := s.newRow(class, planner.ClassPlan{Code: b.Code}, nil, fmt.Sprintf("needs %d disks", b.Code.N))
	if b.Fits {
		row = s.newRow(class, b.Plan.Classes[class], &b.Evaluation.Classes[class].Stressed, s.baselineOutcome(class, b))
	}
	row.Cells[0] = BaselineName(b)
	return row
}

func (s Store) baselineOutcome(class int, b planner.Baseline) string {
	asked, evaluation := s.Problem.Classes[class], b.Evaluation.Classes[class]
	outcome := "misses the SLO"
	switch {
	case evaluation.Stressed.Overloaded:
		outcome = "overloads the disks"
	case evaluation.MeetsSLO:
		outcome = "meets the SLO"
	case within(evaluation.Stressed.Latency.Value, asked.SLO.Latency) && within(evaluation.Stressed.Mean.Value, asked.SLO.Mean):
		outcome = "is too near the SLO to be sure of it"
	}
	review, err := s.Review.With(class, b.Code)
	switch ratio := s.Overhead(class, b.Code) / s.Overhead(class, s.Result.Plan.Classes[class].Code); {
	case b.Code.ToleratesFailures() < asked.TolerateFailures || evaluation.ToleratesDomainFailures < asked.TolerateDomainFailures:
		return outcome + "; survives too few failures"
	case err == nil && (review.Classes[class].Nines < asked.Nines || review.Classes[class].WritableWithFailures < asked.WritableWithFailures ||
		review.Classes[class].Lacks&^s.Review.Classes[class].Lacks != 0):
		return outcome + "; is not as safe as the class wants"
	case b.Evaluation.RawBytes > float64(s.Problem.RawCapacity):
		return outcome + "; does not fit on the disks"
	case ratio > 1 && evaluation.MeetsSLO:
		return fmt.Sprintf("%s, with %.0f%% more storage", outcome, 100*(ratio-1))
	}
	return outcome
}

// within treats a limit of zero as none.
func within(value, limit float64) bool { return limit == 0 || value <= limit }
