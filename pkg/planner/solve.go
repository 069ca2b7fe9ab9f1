package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/units"
)

// Options say how much Solve reports. They do not change the plan.
type Options struct {
	// Compare adds the baselines and each class's frontier, at the cost of more simulations.
	Compare bool
	// Briefly leaves the frontiers out of that. The baselines then come from a shorter run, and are evaluated only under stress.
	Briefly bool
	// SkipAdvice leaves out the advice for infeasible classes, which can take
	// longer than the plan.
	SkipAdvice bool
	// Progress, if set, is called after each simulation, on the goroutine of Solve.
	Progress func(Progress)
}

// Progress is how far Solve has come.
type Progress struct {
	// Phase says what it is doing, such as "looking for cheaper codes".
	Phase string
	// Simulations counts the runs so far.
	Simulations int
}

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
