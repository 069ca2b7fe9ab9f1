package tuner

import (
	"cmp"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

// keptWindows is about how many a miss lasts before data moves.
const keptWindows = 5

// A window is a class's load over some time, and how its reads fared.
type window struct {
	Traffic
	Latency Latency
}

func withWindow(windows []window, latest window) []window {
	return append(slices.Clone(windows[max(len(windows)-keptWindows+1, 0):]), latest)
}

// typical returns a class's latest window or, once it has missed its SLO in several at the present load, their mean
// load and median latency. A code is kept for long, so it must not be chosen for one bad minute or one lucky one.
func (s *step) typical(class planner.Class) window {
	c, windows := s.Classes[class.Name], s.watches[class.Name].windows
	typical, first := window{c.Traffic, c.Latency}, len(windows)
	for first > 0 && typical.sameLoad(windows[first-1]) {
		first--
	}
	const leastWindows = 3
	if windows = slices.Clone(windows[first:]); len(windows) < leastWindows {
		return typical
	}
	slices.SortFunc(windows, func(a, b window) int { return cmp.Compare(a.Latency.ratio(class.SLO), b.Latency.ratio(class.SLO)) })
	typical.Latency, typical.Rate, typical.WriteRate = windows[len(windows)/2].Latency, 0, 0
	for _, w := range windows {
		typical.Rate += w.Rate / float64(len(windows))
		typical.WriteRate += w.WriteRate / float64(len(windows))
	}
	return typical
}

// sameLoad reports whether two windows' rates differ by no more than Poisson arrivals would.
func (w window) sameLoad(other window) bool {
	if w.Reads == 0 || w.MeanRate == 0 || (w.WriteRate == 0) != (other.WriteRate == 0) {
		return false
	}
	seconds := w.Reads / w.MeanRate
	alike := func(a, b float64) bool { return math.Abs(a-b) <= sigmas*math.Sqrt((a+b)/seconds) }
	return alike(w.Rate, other.Rate) && alike(w.WriteRate, other.WriteRate) && near(meanSize(w.Sizes), meanSize(other.Sizes), likeLoad)
}
