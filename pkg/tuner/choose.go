package tuner

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
)

const (
	// leastGain is the share by which a plan must be predicted to be faster to answer a miss.
	leastGain = 0.05
	// leastSaving is the share of a class's storage that is worth a move.
	leastSaving = 0.1
	// usableSpace is the share of the free space that a re-encoding may fill.
	usableSpace = 0.8
)

func (w *work) planEdit() {
	ideal, keep := w.search()
	informed, informedIdeal := w.problem, ideal
	if w.answer.informed = w.uninformed != nil; w.answer.informed && ideal != nil {
		w.forget()
		if other, otherKeep := w.search(); other != nil && w.safer(other, ideal) {
			ideal, keep, w.answer.informed = other, otherKeep, false
		} else {
			w.problem = informed
		}
	}
	if ideal == nil {
		return
	}
	w.judge(ideal)
	if w.propose(w.restrain(ideal, keep)); feasibleClasses(ideal) > feasibleClasses(informedIdeal) {
		w.forewarn(informed, informedIdeal)
	}
}

// forewarn predicts an edit's plan under the measurements that it was not made for, because no plan was feasible under them.
func (w *work) forewarn(informed planner.Problem, ideal *planner.Result) {
	if w.err != nil || w.answer.plan == nil {
		return
	}
	plan := w.answer.plan.ordered(informed.Classes)
	var evaluation planner.Evaluation
	if evaluation, w.err = planner.Evaluate(w.ctx, informed, plan); w.err != nil {
		return
	}
	for i, class := range informed.Classes {
		if ideal.Classes[i].Feasible {
			continue
		}
		w.note(i, func(f *finding) {
			if f.meanwhile = newOutlook(class, plan.Classes[i], plan.Threads, evaluation.Classes[i]); f.meanwhile.ratio(class.SLO) > 1 {
				f.overrun = overrun(class, verdict(ideal, i))
			}
		})
	}
}

// overrun words a verdict as one that holds for as long as a class has the measured load.
func overrun(class planner.Class, f Finding) *Finding {
	return &Finding{False, f.Reason, fmt.Sprintf("At the measured %s, %s", describeLoad(class.Rate, class.WriteRate), f.Message)}
}

// forget takes the latest measurements out of an edit's problem.
func (w *work) forget() {
	classes := slices.Clone(w.problem.Classes)
	for i, class := range classes {
		plain := w.uninformed.Classes[slices.IndexFunc(w.uninformed.Classes, func(c planner.Class) bool { return c.Name == class.Name })]
		classes[i] = withLoad(class, declaredLoad(plain))
		classes[i].Correction = 0
	}
	w.problem = *w.uninformed
	w.problem.Classes = classes
}

// safer reports whether an edit's plan without the latest measurements should stand. A bad minute must not keep the
// owner from a plan that would have done before it, nor an easy one talk them out of the code that their load needs.
func (w *work) safer(uninformed, informed *planner.Result) bool {
	if more := feasibleClasses(uninformed) - feasibleClasses(informed); more != 0 {
		return more > 0
	}
	return slices.Contains(w.where(func(i int, c planner.Class) bool {
		return uninformed.Classes[i].Feasible && uninformed.Plan.Classes[i].Code.Overhead() > c.Overhead(informed.Plan.Classes[i].Code)
	}), true)
}

// search returns the best plan, and the classes that need not move for it. It
// disturbs a settled class only if that makes another feasible.
func (w *work) search() (ideal *planner.Result, keep []bool) {
	keep = w.where(func(i int, c planner.Class) bool { return w.classes[i].settled && w.mayKeep(c) })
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
		w.note(i, func(f *finding) { f.feasible = cmp.Or(f.feasible, verdict(result, i)) })
	}
}

// vouch is judge for a search that had to keep the codes. It can show that a class is feasible, but not that it is not.
func (w *work) vouch(result *planner.Result) {
	for i, report := range result.Classes {
		if report.Feasible {
			w.note(i, func(f *finding) { f.feasible = cmp.Or(f.feasible, verdict(result, i)) })
		}
	}
}

func verdict(result *planner.Result, class int) Finding {
	report := result.Classes[class]
	f := Finding{False, "SLOUnreachable", report.Reason}
	switch {
	case report.Feasible:
		f.Truth, f.Reason = True, "PlanFound"
	case result.Evaluation.Classes[class].MeetsSLO:
		f.Reason = "NotEnoughCapacity"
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
		case keep[i] || !ideal.Classes[i].Feasible && w.mayKeep(class):
		case w.classes[i].held:
			kept = keptHeld
		case growth > room && w.mayKeep(class):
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

// answerMiss proposes a plan only if it is predicted to be faster than the active one where it hurts.
func (w *work) answerMiss() {
	w.keepActive()
	if w.blameGateways(); w.err != nil || !slices.ContainsFunc(w.classes, func(c subject) bool { return c.missing }) {
		return
	}
	all := w.where(func(int, planner.Class) bool { return true })
	cheap := w.solve(all, quickly)
	if w.kind == retune || w.cures(cheap) && w.faster(cheap) {
		if w.faster(cheap) {
			w.propose(cheap)
			w.vouch(cheap)
		}
		return
	}
	ideal, keep := w.search()
	// If no plan is sure to be enough, one that has no headroom, or that is enough only by the uncorrected model, may still be.
	sure := w.problem
	for _, ease := range []func() bool{w.dropHeadroom, w.dropCorrections} {
		if w.problem.Classes = slices.Clone(w.problem.Classes); !w.cures(ideal) && ease() {
			if other, otherKeep := w.search(); w.cures(other) {
				ideal, keep = other, otherKeep
			}
		}
	}
	w.keepActive() // It must be compared on the same terms.
	helps := w.cures(ideal) && w.faster(ideal)
	if !helps {
		w.problem = sure
		w.keepActive()
	}
	if ideal != nil {
		w.judge(ideal)
	}
	if helps {
		cheap = w.restrain(ideal, keep)
	}
	if w.faster(cheap) {
		w.propose(cheap)
	}
}

// dropHeadroom and dropCorrections ease the problem for the classes that miss their SLOs, and report whether that changed it.
func (w *work) dropHeadroom() (changed bool) {
	for i, c := range w.classes {
		if slo := &w.problem.Classes[i].SLO; c.missing && slo.Headroom > 0 {
			slo.Headroom, changed = 0, true
		}
	}
	return changed
}

func (w *work) dropCorrections() (changed bool) {
	for i, c := range w.classes {
		if class := &w.problem.Classes[i]; c.missing && class.Correction > 1+leastGain {
			class.Correction, changed = 1, true
		}
	}
	// Long queues at the disks fill the gateways with open requests and new connections, which a cure would take away.
	if path := &w.problem.Path; w.crowded && path.Read.Setup != nil {
		path.Read.Setup, changed = latencymodel.Constant(latencymodel.Quantile(path.Read.Setup, 0.1)), true
	}
	return changed
}

const addGateways = "AddGateways"

// blameGateways settles each class that misses its SLO only because the gateways are busy, which no code should pay for.
func (w *work) blameGateways() {
	for i, c := range w.classes {
		if !c.missing || w.err != nil {
			continue
		}
		var advice *planner.Advice
		if advice, w.err = planner.GatewayRemedy(w.ctx, w.problem, w.active.ordered(w.problem.Classes), i); advice != nil {
			w.classes[i].missing, w.classes[i].settled = false, true
			w.note(i, func(f *finding) {
				f.feasible = Finding{False, addGateways, "the gateways are the bottleneck, and not the disks. What would help: " + advice.Message}
			})
		}
	}
}

// cures reports whether a plan is feasible for some class that misses its SLO.
func (w *work) cures(result *planner.Result) bool {
	return result != nil && slices.Contains(w.where(func(i int, _ planner.Class) bool { return w.classes[i].missing && result.Classes[i].Feasible }), true)
}

// faster reports whether a plan beats the active one for some class that misses its SLO.
func (w *work) faster(result *planner.Result) bool {
	return result != nil && slices.Contains(w.where(func(i int, c planner.Class) bool {
		active := w.answer.classes[c.Name].outlook
		return w.classes[i].missing && active != nil && w.outlook(i, result.Plan, result.Evaluation).ratio(c.SLO) < (1-leastGain)*active.ratio(c.SLO)
	}), true)
}

// findSaving proposes a plan in which some classes take much less storage, none takes more, and none loses its SLO.
func (w *work) findSaving() {
	ideal := w.solve(nil, quickly)
	if w.keepActive(); ideal == nil || w.err != nil {
		return
	}
	keep := w.where(func(i int, c planner.Class) bool {
		from, to := w.active.Classes[c.Name].Code, ideal.Plan.Classes[i].Code
		return !ideal.Classes[i].Feasible || c.Overhead(to) > (1-leastSaving)*c.Overhead(from)
	})
	if !slices.Contains(keep, false) {
		return
	}
	result := w.restrain(ideal, keep)
	if result == nil || feasibleClasses(result) < feasibleClasses(ideal) || named(result.Plan, w.problem.Classes).sameCodes(w.active) {
		return
	}
	for i, class := range w.problem.Classes {
		if class.Overhead(result.Plan.Classes[i].Code) > class.Overhead(w.active.Classes[class.Name].Code) {
			return
		}
	}
	w.propose(result)
	w.judge(result)
}
