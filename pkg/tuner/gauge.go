package tuner

import (
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

const (
	// The correction of the model has bounds. Beyond them, the cause is hardly one that a code can cure.
	leastCorrection, mostCorrection = 0.67, 2
	// usualError is the standard deviation, as a logarithm, of the error that one store's codes are taken to share.
	usualError = 0.15
	// roomy is the share of its SLO up to which a class is promised that a move will not make it miss.
	roomy = 0.8
	// From busyDisks on, a code's main effect is on the length of their queues.
	busyDisks = 0.5
)

// running is the active plan's store as it is now, and how it does.
type running struct {
	problem planner.Problem
	// classes are in the order of the problem's.
	classes []runningClass
}

type runningClass struct {
	latency Latency
	missing bool
	objects float64
	// A move of its objects, of objectBytes each, would fill the disks at fullMove bytes a second.
	objectBytes, fullMove float64
}

// comparable reports whether measurements can be set beside a prediction: all data is at
// rest on nodes that are up, and some class has had reads enough to judge by.
func (s *step) comparable() bool {
	return !s.moving() && !s.degraded() && slices.ContainsFunc(s.planned(), func(c planner.Class) bool { return s.Classes[c.Name].Latency.Enough(c.SLO) })
}

// running returns nil unless the store is comparable.
func (s *step) running() *running {
	if !s.comparable() {
		return nil
	}
	r := &running{problem: s.problem(s.presentLoad)}
	for _, class := range s.planned() {
		c := runningClass{latency: s.typical(class).Latency, objectBytes: s.objectBytes(class), fullMove: float64(s.Declared.Nodes) / s.moveCost(class)}
		c.missing = s.sustained(class.Name, s.Timing.Sustain)
		for _, size := range s.Classes[class.Name].Sizes {
			c.objects += size.Weight
		}
		r.classes = append(r.classes, c)
	}
	return r
}

// A gauge is how the model did on one class of the active plan.
type gauge struct {
	// The correction was found at rate reads a second.
	correction, rate float64
	// off is the factor, above one, by which it was wrong beyond doubt, or zero. It is also zero
	// if the disks are so busy that a code's effect is on their load, which no sample can show.
	off float64
	// used is the share of its SLO that the class takes.
	used float64
}

// gauge predicts the active plan under the present load, and carries the error over to every other prediction.
func (w *work) gauge() {
	if w.err != nil || w.running == nil || slices.ContainsFunc(w.running.problem.Classes, func(c planner.Class) bool { return !w.runs(c) }) {
		return
	}
	present := w.running.problem
	plan := w.active.ordered(present.Classes)
	evaluation, err := planner.Evaluate(w.ctx, present, plan)
	if err != nil { // Whatever the planner refuses here, it will refuse again in the question itself.
		return
	}
	w.gauged = map[string]gauge{}
	for i, class := range present.Classes {
		l, expected := w.running.classes[i].latency, newOutlook(class, plan.Classes[i], plan.Threads, evaluation.Classes[i])
		if !l.Enough(class.SLO) {
			continue
		}
		if l.Mean == 0 || expected.Latency == 0 { // An overload has no latency to compare.
			w.gauged[class.Name] = gauge{used: math.Inf(1)}
			continue
		}
		g := gauge{correction: correction(class.SLO, l, expected), rate: class.Rate}
		if w.running.classes[i].missing && class.SLO.Ratio(l.Percentile, l.Mean) > 1 {
			// Many windows have shown the miss, so the model is at least wrong enough to have hidden it.
			g.correction = min(max(g.correction, 1/class.SLO.Ratio(expected.Latency, expected.Mean)), mostCorrection)
		}
		g.used = min(l.ratio(class.SLO), g.correction*expected.ratio(class.SLO))
		if measured, predicted, differ := compare(class.SLO, l, expected); differ && evaluation.Utilization < busyDisks {
			g.off = max(measured/predicted, predicted/measured)
		}
		w.gauged[class.Name] = g
	}
	if w.kind != edit || w.uninformed != nil {
		w.problem = w.corrected(w.problem)
	}
}

func (w *work) corrected(p planner.Problem) planner.Problem {
	p.Classes = slices.Clone(p.Classes)
	for i, class := range p.Classes {
		g := w.gauged[class.Name]
		// That a class does better than predicted is no promise for a heavier load.
		if p.Classes[i].Correction = g.correction; class.Rate > g.rate*(1+likeLoad) {
			p.Classes[i].Correction = max(g.correction, 1)
		}
	}
	return p
}

// correction returns the part of the model's error that other codes are likely to share. A few slow reads, which come
// in bunches, can put a percentile far off, and a stall the mean too, so each error counts only as far as it is certain. And
// long queues magnify any small error.
func correction(slo planner.SLO, l Latency, expected *Outlook) float64 {
	measured, predicted, _ := compare(slo, l, expected)
	if expected.High == 0 || measured == 0 {
		return 1
	}
	trusted := func(doubt float64) float64 { return usualError * usualError / (usualError*usualError + doubt*doubt) }
	off := math.Log(l.Mean/expected.Mean) * trusted(l.MeanError/l.Mean)
	if slo.Latency > 0 && l.Low > 0 {
		off += (math.Log(measured/predicted) - off) * trusted(math.Log(l.High/l.Low)/2)
	}
	queues := max(math.Log(expected.High/predicted)-3*usualError, 0)
	return min(max(math.Exp(off*trusted(queues)), leastCorrection), mostCorrection)
}

// prepareMove decides, for an answer that changes codes, how fast the data may move and whether to try a sample first.
func (w *work) prepareMove() {
	next := w.answer.plan
	if w.err != nil || next == nil || w.gauged == nil {
		return
	}
	present, spare := w.corrected(w.running.problem), true
	for i, class := range present.Classes {
		if next.Classes[class.Name].Code.N == 0 {
			return
		}
		spare = spare && !w.running.classes[i].missing && w.gauged[class.Name].used <= roomy
	}
	for i, class := range present.Classes {
		c := w.running.classes[i]
		if next.Classes[class.Name].Code == w.active.Classes[class.Name].Code {
			continue
		}
		if w.kind != edit && w.answer.doubted == "" && class.Tiering.To == "" && c.objects >= leastToSample && w.inDoubt(present, i) {
			w.answer.doubted = class.Name
		}
		for _, plan := range []Plan{w.active, *next} {
			if !spare || w.err != nil {
				break
			}
			full := c.fullMove / c.objectBytes
			var objects float64
			objects, w.err = planner.MoveRoom(w.ctx, present, plan.ordered(present.Classes), i, leastRoom*full, busiest*full)
			if room := objects * c.objectBytes; w.answer.moveRoom == 0 || room < w.answer.moveRoom {
				w.answer.moveRoom = room
			}
		}
	}
}

// inDoubt reports whether the model is off by more than the difference that it sees between the active plan and the next.
func (w *work) inDoubt(present planner.Problem, i int) bool {
	class := present.Classes[i]
	if w.gauged[class.Name].off == 0 {
		return false
	}
	var ratios []float64
	for _, plan := range []Plan{w.active, *w.answer.plan} {
		var outlooks []*Outlook
		if outlooks, w.err = w.forecast(present, plan); w.err != nil {
			return false
		}
		ratios = append(ratios, outlooks[i].ratio(class.SLO))
	}
	return slices.Max(ratios)/slices.Min(ratios) < w.gauged[class.Name].off
}
