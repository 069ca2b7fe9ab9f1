package tuner

import (
	"math"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/planner"
)

// gatherEvidence adds this step's measurements to what the state has seen.
func (s *step) gatherEvidence() {
	if s.watching.since.IsZero() {
		s.watching.since, s.watching.last = s.Now, s.Now
	}
	elapsed, calm := s.Now.Sub(s.watching.last), s.calm()
	s.watching.last = s.Now
	if slices.ContainsFunc(s.planned(), func(c planner.Class) bool { return s.Classes[c.Name].Pending > 0 }) {
		s.watching.moved = true
	} else if s.watching.moved && !s.moving() {
		s.watching.moved = false
		s.startAfresh()
	}
	if !s.moving() {
		s.setMoveRoom(0)
	}
	if s.watching.nodes != 0 && s.watching.nodes != s.Declared.Nodes { // The reads so far met another store.
		s.startAfresh()
	}
	s.watching.nodes = s.Declared.Nodes
	missing := false
	for _, class := range s.planned() {
		c, w := s.Classes[class.Name], s.watches[class.Name]
		w.reads = w.reads*math.Exp(-elapsed.Seconds()/calm.Seconds()) + c.Traffic.MeanRate*elapsed.Seconds()
		w.peaks = s.withPeak(w.peaks, c.Traffic, calm, func(t Traffic) float64 { return t.Rate })
		w.writePeaks = s.withPeak(w.writePeaks, c.Traffic, calm, func(t Traffic) float64 { return t.WriteRate })
		if c.Latency.Span > 0 && s.Now.Sub(w.weighed) >= c.Latency.Span {
			w.excess, w.weighed = weigh(class.SLO, c.Latency, w.excess), s.Now
			if !w.missing.IsZero() && c.Latency.Enough(class.SLO) {
				w.windows = withWindow(w.windows, window{c.Traffic, c.Latency})
			}
		}

		switch {
		case clearMiss(class.SLO, c.Latency) || lastingMiss(class.SLO, c.Latency, w.excess):
			if w.missed = s.Now; w.missing.IsZero() {
				w.missing = s.Now
			}
		case c.Latency.Enough(class.SLO) || c.Traffic.Reads < fewestReads:
			if !w.missing.IsZero() {
				w.said = ""
			}
			w.missing, w.overrun, w.meanwhile, w.windows = time.Time{}, nil, nil, nil
		case w.missing.IsZero() && s.Now.Sub(s.Changed) >= s.Timing.Window: // The reads that an edit met have stopped.
			w.overrun, w.meanwhile = nil, nil
		}
		// Straight after a change it is too soon to say that a miss is over.
		missing = missing || !w.missing.IsZero() || !w.missed.IsZero() && s.Now.Sub(w.missed) < s.Timing.CoolDown

		s.watches[class.Name] = w
	}
	s.watching.retuned = s.watching.retuned && missing
	if !s.conditions(s.presentLoad).near(s.watching.simulated, 0.3) {
		for _, class := range s.planned() {
			s.edit(class.Name, func(w *watch) { w.expected = nil })
		}
	}
}

// withPeak adds the present traffic to the peaks of a measure, and drops those that it tops or that are too old.
func (s *step) withPeak(peaks []peak, now Traffic, oldest time.Duration, measure func(Traffic) float64) []peak {
	return append(slices.DeleteFunc(slices.Clone(peaks), func(p peak) bool {
		return measure(p.Traffic) <= measure(now) || s.Now.Sub(p.at) > oldest
	}), peak{s.Now, now})
}

// moving reports whether some data is, or may be, not at its class's code.
func (s *step) moving() bool {
	return slices.ContainsFunc(s.planned(), func(c planner.Class) bool { return !s.Classes[c.Name].Counted || s.Classes[c.Name].Pending > 0 })
}

// startAfresh sets aside the reads so far, which met another plan or data on the move.
func (s *step) startAfresh() {
	s.Changed, s.Classes = s.Now, cloned(s.Classes)
	for name, class := range s.Classes {
		class.Latency, class.Sample = Latency{}, Latency{}
		s.Classes[name] = class
		s.edit(name, func(w *watch) { w.missing, w.excess, w.weighed, w.windows = time.Time{}, 0, s.Now, nil })
	}
}

// sustained reports whether a class has missed its SLO for the given time, and in
// reads that all came after the miss was first seen.
func (s *step) sustained(class string, least time.Duration) bool {
	since := s.watches[class].missing
	return !since.IsZero() && s.Now.Sub(since) >= max(least, s.Classes[class].Latency.Span)
}
