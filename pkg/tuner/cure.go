package tuner

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// answerMiss proposes a plan only if it is predicted to be faster than the active one where it hurts.
func (w *work) answerMiss() {
	w.keepActive()
	if w.blameGateways(); !w.anyMissing() {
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
	sure := w.problem
	ideal, keep := w.search()
	// If no plan is sure to be enough, one that has no headroom, or that is enough only by the uncorrected model, may still be.
	ease := func(changes ...func() bool) {
		if w.cures(ideal) || !w.anyMissing() {
			return
		}
		w.problem = sure
		w.problem.Classes = slices.Clone(sure.Classes)
		if !slices.ContainsFunc(changes, func(change func() bool) bool { return !change() }) {
			if other, otherKeep := w.search(); w.cures(other) {
				ideal, keep = other, otherKeep
			}
		}
	}
	if ease(w.dropHeadroom); !w.cures(ideal) {
		w.problem = sure
		w.blameWaits()
	}
	ease(w.dropCorrections)
	ease(w.dropCorrections, w.dropHeadroom)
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
		if near := w.spareMoves(cheap); w.faster(near) {
			cheap = near
		}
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
	if w.jammed {
		w.problem, changed = withoutWaits(w.problem), true
	}
	return changed
}

// withoutWaits returns a problem in which the gateways add to each read only what they were measured to add to a fast one.
func withoutWaits(p planner.Problem) planner.Problem {
	p.Path.Read.Setup = latencymodel.Constant(latencymodel.Quantile(p.Path.Read.Setup, 0.1))
	return p
}

func (w *work) anyMissing() bool {
	return w.err == nil && slices.ContainsFunc(w.classes, func(c subject) bool { return c.missing })
}

// blameGateways settles each class that misses its SLO only because the gateways are busy, which no code should pay for.
func (w *work) blameGateways() {
	for i, c := range w.classes {
		if !c.missing || w.err != nil {
			continue
		}
		var advice *planner.Advice
		if advice, w.err = planner.GatewayRemedy(w.ctx, w.problem, w.active.ordered(w.problem.Classes), i); advice != nil {
			w.excuse(i, "the gateways are the bottleneck, and not the disks. What would help: "+advice.Message)
		}
	}
}

// blameWaits settles each class that would meet its SLO but for what its reads wait outside the disks, or whose SLO those
// waits alone break. Gateways whose own processor time is small can still wait for a host that is busy, or for the index.
func (w *work) blameWaits() {
	if w.err != nil || w.problem.Path.Read.Setup == nil {
		return
	}
	var unhindered planner.Evaluation
	unhindered, w.err = planner.Evaluate(w.ctx, withoutWaits(w.problem), w.active.ordered(w.problem.Classes))
	for i, e := range unhindered.Classes {
		class, path := w.problem.Classes[i], w.problem.Path.Read.Setup
		if !w.classes[i].missing || w.answer.classes[class.Name].outlook.ratio(class.SLO) <= 1 {
			continue
		}
		const longQueues, help = 2, "in the gateways, the index or the network. What would help: add gateways, or give them and the index more processor time"
		waits := latencymodel.Quantile(path, 1-budget(class.SLO))
		outside, onDisks := class.SLO.Ratio(waits, path.Mean()), class.SLO.Ratio(e.Expected.Latency.Value, e.Expected.Mean.Value)
		switch {
		case e.MeetsSLO:
			w.excuse(i, fmt.Sprintf("the disks are fast enough, but slow reads wait %s %s", units.Seconds(waits), help))
		case onDisks > longQueues*max(outside, 1):
			w.jammed = true
		case outside > 1:
			w.excuse(i, fmt.Sprintf("no code can be fast enough while slow reads wait %s %s", units.Seconds(waits), help))
		}
	}
}

// excuse keeps a class at its code, because its miss is the gateways'.
func (w *work) excuse(class int, why string) {
	w.classes[class].missing, w.classes[class].settled = false, true
	w.note(class, func(f *finding) { f.feasible = Finding{False, addGateways, why} })
}

// cures reports whether a plan is feasible for some class that misses its SLO.
func (w *work) cures(result *planner.Result) bool {
	return result != nil && w.some(func(i int, _ planner.Class) bool { return w.classes[i].missing && result.Classes[i].Feasible })
}

// faster reports whether a plan beats the active one for some class that misses its SLO.
func (w *work) faster(result *planner.Result) bool {
	return result != nil && w.some(func(i int, c planner.Class) bool {
		active := w.answer.classes[c.Name].outlook
		return w.classes[i].missing && active != nil && w.outlook(i, result.Plan, result.Evaluation).ratio(c.SLO) < (1-leastGain)*active.ratio(c.SLO)
	})
}
