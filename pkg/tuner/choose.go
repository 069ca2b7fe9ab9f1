package tuner

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// leastGain is the share by which a plan must be predicted to be faster to answer a miss.
	leastGain = 0.05
	// leastSaving is the share of a class's storage that is worth a move.
	leastSaving = 0.1
	// usableSpace is the share of the free space that a re-encoding may fill.
	usableSpace = 0.8
)

// overrun words a verdict as one that holds for as long as a class has the measured load.
func (c subject) overrun(class planner.Class, f Finding) *Finding {
	source := "measured"
	if !reaches(c.rate, class.Rate) {
		source = "planned"
	}
	return &Finding{False, f.Reason, fmt.Sprintf("At the %s %s, %s", source, units.Rates(class.Rate, class.WriteRate), f.Message)}
}

// search returns the best plan, and the classes that need not move for it. It
// disturbs a settled class only if that makes another feasible.
func (w *work) search() (ideal *planner.Result, keep []bool) {
	keep = w.where(func(i int, c planner.Class) bool {
		return w.classes[i].settled && w.causes[c.Name] == "" && w.mayKeep(i)
	})
	if !slices.Contains(keep, true) {
		return w.solve(nil, planner.Options{}), keep
	}
	gentle := w.solve(keep, quickly)
	if gentle != nil && gentle.Feasible {
		return gentle, keep
	}
	ideal = w.solve(nil, planner.Options{})
	if ideal != nil && (gentle == nil || feasibleClasses(ideal) > feasibleClasses(gentle)) {
		clear(keep)
	}
	return ideal, keep
}

func feasibleClasses(result *planner.Result) (count int) {
	for _, report := range result.Classes {
		if report.Feasible {
			count++
		}
	}
	return count
}

// judge takes each class's feasibility from a search that was free to choose its code.
func (w *work) judge(result *planner.Result) {
	for i := range result.Classes {
		w.note(i, func(f *finding) { f.feasible = cmp.Or(f.feasible, Verdict(result, i)) })
	}
}

// vouch is judge for a search that had to keep the codes. It can show that a class is feasible, but not that it is not.
func (w *work) vouch(result *planner.Result) {
	for i, report := range result.Classes {
		if report.Feasible {
			w.note(i, func(f *finding) { f.feasible = cmp.Or(f.feasible, Verdict(result, i)) })
		}
	}
}

// Verdict says whether a search found a plan for a class. If not, it gives the best that can be reached and what would help.
func Verdict(result *planner.Result, class int) Finding {
	report := result.Classes[class]
	f := Finding{False, "SLOUnreachable", report.Reason}
	switch {
	case report.Feasible:
		f.Truth, f.Reason = True, "PlanFound"
	case result.Evaluation.Classes[class].MeetsSLO:
		f.Reason = NotEnoughCapacity
	case report.Best.Overloaded:
		f.Reason = "Overloaded"
	}
	var remedies []string
	for _, advice := range report.Advice {
		remedies = append(remedies, advice.Message)
	}
	if len(remedies) > 0 {
		f.Message += ". What would help: " + strings.Join(remedies, "; or ")
	}
	return f
}

// restrain returns the plan nearest to ideal that leaves at their codes the marked
// classes, and those that are held, out of reach of their SLO or short of space.
func (w *work) restrain(ideal *planner.Result, keep []bool) *planner.Result {
	keep = slices.Clone(keep)
	room, differs := usableSpace*float64(w.free), false
	for i, class := range w.problem.Classes {
		from, to := w.active.Classes[class.Name].Code, ideal.Plan.Classes[i].Code
		if from == to || !w.runs(class) {
			continue
		}
		growth, kept := float64(w.classes[i].stored)*(class.Overhead(to)-class.Overhead(from)), ""
		switch {
		case keep[i] || !ideal.Classes[i].Feasible && w.mayKeep(i) && (!from.Tiered() || class.Tiering.To != ""):
		case w.classes[i].held:
			kept = keptHeld
		case growth > room && w.mayKeep(i):
			kept = keptNoSpace
		default:
			room -= max(growth, 0)
			continue
		}
		if keep[i], differs = true, true; kept != "" {
			w.note(i, func(f *finding) { f.kept, f.wanted = kept, w.outlook(i, ideal.Plan, ideal.Evaluation) })
		}
	}
	if !differs {
		return ideal
	}
	// A class that ideal left at its code must not start to move now.
	for i, class := range w.problem.Classes {
		keep[i] = keep[i] || w.active.Classes[class.Name].Code == ideal.Plan.Classes[i].Code
	}
	return w.solve(keep, quickly)
}

// findSaving proposes a plan in which some classes take much less storage, none takes more, and none loses its SLO.
func (w *work) findSaving() {
	w.addNinesMargin(func(string) bool { return true })
	ideal := w.solve(nil, quickly)
	if w.keepActive(); ideal == nil || w.err != nil {
		return
	}
	keep := w.where(func(i int, c planner.Class) bool {
		from, to := asItStands(c, w.active.Classes[c.Name].Code), ideal.Plan.Classes[i].Code
		return !ideal.Classes[i].Feasible || c.Overhead(to) > (1-leastSaving)*c.Overhead(from)
	})
	if !slices.Contains(keep, false) {
		return
	}
	result := w.spareMoves(w.restrain(ideal, keep))
	if result == nil || feasibleClasses(result) < feasibleClasses(ideal) || named(result.Plan, w.problem.Classes).sameCodes(w.active) {
		return
	}
	for i, class := range w.problem.Classes {
		if from, to := w.active.Classes[class.Name].Code, result.Plan.Classes[i].Code; to != from && class.Overhead(to) > class.Overhead(asItStands(class, from)) {
			return
		}
	}
	w.propose(result)
	w.judge(result)
}
