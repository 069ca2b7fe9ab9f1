package planner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/units"
)

// Solve plans all classes of a store together.
//
// An SLO that cannot be met is not an error: the Result says so, and holds the
// best plan that keeps durability. The error is a *SpecError if the problem is
// malformed or if no code gives the durability within the pins and the cap, and
// otherwise wraps the context's.
func Solve(ctx context.Context, problem Problem, options Options) (Result, error) {
	m := &meter{notify: options.Progress}
	untiered, err := findColdCodes(ctx, &problem, m)
	if err != nil {
		return Result{}, err
	}
	s, err := complete(ctx, problem, m)
	if err != nil {
		return Result{}, err
	}
	result := Result{Feasible: true, Plan: s.best.Plan}
	if result.Evaluation, err = s.evaluate(ctx, s.best.Plan, s.try(s.best, proof).predictions); err != nil {
		return Result{}, err
	}

	s.state.Phase = "weighing the runners-up"
	for i := range s.Classes {
		report := s.report(i, result.Evaluation)
		result.Feasible, report.RunnersUp = result.Feasible && report.Feasible, s.runnersUp(i, glance)
		if untiered != nil {
			report.Untiered = untiered[i]
		}
		result.Classes = append(result.Classes, report)
	}
	if !result.Feasible && !options.SkipAdvice {
		s.state.Phase = "checking what would help"
		s.advise(result.Classes)
	}
	if options.Compare {
		s.state.Phase = "simulating other codes to compare"
		for i := 0; i < len(s.Classes) && !options.Briefly; i++ {
			result.Classes[i].Frontier = s.frontier(i)
		}
		result.Baselines = []Baseline{
			s.baseline("3× replication", Code{N: 3, K: 1, Groups: 1}, options.Briefly), s.baseline("8+4", Code{N: 12, K: 8, Groups: 1}, options.Briefly),
		}
	}
	if s.err != nil {
		return Result{}, s.err
	}
	return result, nil
}

// complete returns a finished search. The nines of a class depend on the other classes' codes, which share
// the mover. So if they fall short, it searches again beside the codes that it has found.
func complete(ctx context.Context, problem Problem, m *meter) (last *search, _ error) {
	const rounds = 3
	for range rounds {
		s, err := begin(ctx, problem, m)
		if err == nil {
			err = s.finish()
		}
		if _, refused := errors.AsType[*SpecError](err); refused && last != nil {
			break
		} else if err != nil {
			return nil, err
		}
		s.asked.beside, s.beside = nil, s.best.Codes()
		if last, problem.beside = s, s.beside; !slices.ContainsFunc(s.allClasses(), s.lacksNines) {
			break
		}
	}
	return last, nil
}

func (s *search) lacksNines(class int) bool {
	return s.Classes[class].Nines > 0 && s.ninesAt(class, s.best.options[class].code) < s.Classes[class].Nines
}

func (s *search) report(class int, evaluation Evaluation) ClassReport {
	c, measured := &s.Classes[class], evaluation.Classes[class]
	report := ClassReport{Feasible: measured.MeetsSLO}
	if !measured.MeetsSLO {
		report.Best = measured.Stressed
		if t := s.fastest[class]; t.ratios[class].High < s.try(s.best, proof).ratios[class].High {
			report.Best = t.predictions[class]
		}
	}
	switch {
	case s.overfull && c.StoredBytes > 0:
		report.Feasible = false
		report.Reason = fmt.Sprintf("even at the leanest safe codes the classes need %s, and chunks may take %s of the disks",
			units.Bytes(s.capacity), units.Bytes(float64(s.RawCapacity)))
	case s.lacksNines(class):
		code := s.best.options[class].code
		report.Feasible = false
		report.Reason = fmt.Sprintf("no code was found with %v nines while the other classes share its rebuilds: %v has %.1f", c.Nines, code, math.Floor(10*s.ninesAt(class, code))/10)
	case measured.MeetsSLO:
		report.Reason = fmt.Sprintf("%v meets the SLO%s: %s", s.best.options[class].code, c.SLO.conditions(), c.SLO.describe(measured.Stressed))
	case report.Best.atGateways:
		report.Reason = "the gateways are overloaded under every plan that was found" + c.SLO.conditions()
	case report.Best.Overloaded:
		report.Reason = fmt.Sprintf("%d disks are overloaded under every plan that was found%s", s.Nodes, c.SLO.conditions())
	default:
		report.Reason = fmt.Sprintf("no plan was found that meets the SLO%s: at best, %s", c.SLO.conditions(), c.SLO.describe(report.Best))
	}
	return report
}

// ruledOut says why a candidate that differs from the best in one class needs no
// simulation, or returns nothing.
func (s *search) ruledOut(class int, c candidate) string {
	needed := neededLoad(c.options)
	switch o := c.options[class]; {
	case !s.fits(c.options):
		return "does not fit in the store's capacity"
	case s.excluded(c):
		return "is excluded"
	case o.floor > s.limits[class] && o.floor > 1:
		return fmt.Sprintf("takes at least %.3g times the SLO even on idle disks", o.floor)
	case needed > maxUtilization:
		return fmt.Sprintf("overloads the disks: the requests need %.1f%% of their time, and the limit is %.0f%%", 100*needed, 100*maxUtilization)
	}
	return ""
}

// alternative compares a candidate that differs from the best in one class.
func (s *search) alternative(class int, c candidate, d depth) Alternative {
	a := Alternative{Plan: c.Classes[class], Reason: s.ruledOut(class, c)}
	if a.Reason != "" && d == glance || s.excluded(c) {
		return a
	}
	t := s.try(c, d)
	a.Stressed, a.Simulated = t.predictions[class], true
	a.Reason = cmp.Or(a.Reason, s.whyLost(class, c, t))
	return a
}

func (s *search) whyLost(class int, c candidate, t *trial) string {
	slo, own := s.Classes[class].SLO, t.predictions[class]
	chosen, other := s.best.options[class], c.options[class]
	dearer, storage := other.cost > chosen.cost, s.footprint(class, other.code)/s.footprint(class, chosen.code)
	moreStorage := units.Number(roundUp(100 * (storage - 1)))
	switch {
	case own.Overloaded:
		return "overloads the " + own.bottleneck()
	case t.ratios[class].Value > 1 && !s.givenUp(class):
		return "misses the SLO: " + slo.describe(own)
	case dearer && t.ratios[class].Value > 1 && storage > 1:
		return fmt.Sprintf("takes %s%% more storage and still misses the SLO: %s", moreStorage, slo.describe(own))
	case dearer && s.Classes[class].Objective == Energy:
		return fmt.Sprintf("keeps the disks %.0f%% busier and takes %.3g times the storage", max(100*(other.load/chosen.load-1), 0), storage)
	case dearer && storage > 1:
		return fmt.Sprintf("takes %s%% more storage", moreStorage)
	case dearer && s.Classes[class].Objective == Storage:
		return "survives fewer failures"
	}
	for i, r := range t.ratios {
		if i != class && r.Value > s.limits[i] {
			return fmt.Sprintf("makes class %q miss its SLO: %s", s.Classes[i].Name, s.Classes[i].SLO.describe(t.predictions[i]))
		}
	}
	if s.givenUp(class) || s.Classes[class].Objective == Latency {
		return "gives up too much speed: " + slo.describe(own)
	}
	if t.depth == proof {
		if t.ratios[class].High > 1 {
			return "is too near the SLO to be sure of it: " + slo.describe(own)
		}
		for i, r := range t.ratios {
			if r.High > s.limits[i] {
				return fmt.Sprintf("leaves class %q too near its SLO to be sure of it", s.Classes[i].Name)
			}
		}
	}
	if len(s.latencyClasses()) > 0 {
		return "was not shown to leave room for the classes whose latency is minimised"
	}
	return "was not proven before the search reached its limit of effort: " + slo.describe(own)
}

// frontier simulates a class at codes for which more storage is estimated to buy less latency.
func (s *search) frontier(class int) []Alternative {
	const points, step = 9, 0.97
	options := slices.Clone(s.options[class])
	slices.SortStableFunc(options, func(a, b *option) int { return cmp.Compare(a.code.Overhead(), b.code.Overhead()) })
	var front []candidate
	scratch, least := slices.Clone(s.best.options), stable
	for _, o := range options {
		scratch[class] = o
		if ratio := s.estimate(scratch, s.best.Discipline, class, plain); ratio < least*step {
			if last := len(front) - 1; last >= 0 && front[last].options[class].code.Overhead() == o.code.Overhead() {
				front = front[:last]
			}
			front, least = append(front, s.newCandidate(scratch, s.best.Discipline)), ratio
		}
	}
	alternatives := []Alternative{{Plan: s.best.Classes[class], Stressed: s.try(s.best, proof).predictions[class], Simulated: true}}
	for _, c := range thin(front, points) {
		if c.options[class].code != s.best.options[class].code {
			if a := s.alternative(class, c, look); a.Simulated && !a.Stressed.Overloaded {
				alternatives = append(alternatives, a)
			}
		}
	}
	slices.SortStableFunc(alternatives, func(a, b Alternative) int { return cmp.Compare(a.Plan.Code.Overhead(), b.Plan.Code.Overhead()) })
	return alternatives
}

// baseline evaluates the store with every class at one code. All classes have the same fan-out:
// the usual k+1 if that seems to meet the SLOs, and otherwise the one with which the worst class does best.
func (s *search) baseline(name string, code Code, briefly bool) Baseline {
	b := Baseline{Name: name, Code: code, Fits: code.N <= s.Nodes}
	if !b.Fits || s.err != nil {
		return b
	}
	least, order := math.Inf(1), fanouts(code)
	order[0], order[1] = order[1], order[0]
	for _, fanout := range order {
		if least*likelyMargin <= 1 {
			break
		}
		var options []*option
		for i := range s.Classes {
			options = append(options, s.newOption(i, code, fanout, 0))
		}
		plan := s.newCandidate(options, s.best.Discipline).Plan
		predictions, err := s.stress(s.ctx, plan, glance, nil)
		if err != nil {
			s.err = err
			return b
		}
		worst := 0.0
		for i, p := range predictions {
			worst = max(worst, s.Classes[i].SLO.ratio(p).Value)
		}
		if b.Plan.Classes == nil || worst < least {
			b.Plan, least = plan, worst
		}
	}
	if !briefly {
		b.Evaluation, s.err = s.assess(s.ctx, b.Plan)
	} else if stressed, err := s.stress(s.ctx, b.Plan, look, nil); err == nil {
		b.Evaluation = s.underStress(b.Plan, stressed)
	} else {
		s.err = err
	}
	return b
}
