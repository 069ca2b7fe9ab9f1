package trace

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/pkg/units"
)

// sortWindow is how many places a request may be from where it belongs.
const sortWindow = 100_000

// A timeline sorts entries, and gives each its time. It holds at most two windows of them.
type timeline struct {
	file    string
	window  int
	visit   func(entry) error
	random  *rand.Rand
	waiting []entry
	// started says that entries have gone to visit. origin and latest are their first and last times, and passed their last stamp.
	started                bool
	origin, latest, passed time.Duration
}

func newTimeline(file string, visit func(entry) error) *timeline {
	return &timeline{file: file, window: sortWindow, visit: visit, random: rand.New(rand.NewPCG(1, 1))}
}

func (t *timeline) add(e entry) error {
	if t.started && e.stamp <= t.passed {
		return textfile.Errorf(t.file, e.line, "the request is more than %s out of order; sort the log by time", units.Count(t.window, "place"))
	}
	if t.waiting = append(t.waiting, e); len(t.waiting) < 2*t.window {
		return nil
	}
	t.sort()
	// Requests that share a stamp go together.
	kept := t.waiting[t.window].stamp
	ready := slices.IndexFunc(t.waiting, func(e entry) bool { return e.stamp == kept })
	if ready == 0 {
		return textfile.Errorf(t.file, t.waiting[0].line, "more than %s have the time of this one; the log needs finer times", units.Count(t.window, "request"))
	}
	return t.release(ready)
}

func (t *timeline) flush() error {
	t.sort()
	return t.release(len(t.waiting))
}

func (t *timeline) sort() {
	slices.SortFunc(t.waiting, func(a, b entry) int { return cmp.Or(cmp.Compare(a.stamp, b.stamp), cmp.Compare(a.line, b.line)) })
}

// release passes on the first count entries.
func (t *timeline) release(count int) error {
	if count == 0 {
		return nil
	}
	step, err := t.step()
	if err != nil {
		return err
	}
	ready := t.waiting[:count]
	t.passed = ready[count-1].stamp
	for rest := ready; len(rest) > 0; {
		sharing := 1
		for sharing < len(rest) && rest[sharing].stamp == rest[0].stamp {
			sharing++
		}
		t.spread(rest[:sharing], step)
		rest = rest[sharing:]
	}
	// A few stamps may be finer than the step, and belong among those that were spread.
	slices.SortStableFunc(ready, func(a, b entry) int { return cmp.Compare(a.At, b.At) })
	if !t.started {
		t.started, t.origin = true, ready[0].At
	}
	for _, e := range ready {
		t.latest = max(t.latest, e.At)
		e.At = t.latest - t.origin
		if err := t.visit(e); err != nil {
			return err
		}
	}
	t.waiting = slices.Delete(t.waiting, 0, count)
	return nil
}

// step returns the tick of the log's clock: the largest power of ten, up to a second, of which nearly
// all stamps are multiples. It is 0 if no two requests share a stamp, for then the clock is fine enough.
func (t *timeline) step() (time.Duration, error) {
	stamps := 1
	for i := 1; i < len(t.waiting); i++ {
		if t.waiting[i].stamp != t.waiting[i-1].stamp {
			stamps++
		}
	}
	if stamps == len(t.waiting) {
		return 0, nil
	}
	fits := func(step time.Duration) bool {
		multiples := 0
		for i := range t.waiting {
			if t.waiting[i].stamp%step == 0 {
				multiples++
			}
		}
		return 10*multiples >= 9*len(t.waiting)
	}
	if stamps >= 3 && len(t.waiting) >= 2*stamps && fits(time.Minute) {
		return 0, textfile.Errorf(t.file, t.waiting[0].line, "the times are whole minutes, which could be bursts or a coarse clock; the log needs times to the second")
	}
	step := time.Second
	for !fits(step) {
		step /= 10
	}
	return step, nil
}

// spread times entries that share a stamp, in the log's order. Given their number,
// Poisson arrivals in an interval are independent and uniform over it.
func (t *timeline) spread(group []entry, step time.Duration) {
	delays := make([]time.Duration, len(group))
	if step > 0 && group[0].stamp%step == 0 {
		for i := range delays {
			delays[i] = time.Duration(t.random.Int64N(int64(step)))
		}
		slices.Sort(delays)
	}
	for i, delay := range delays {
		group[i].At, group[i].step = group[i].stamp+delay, step
	}
}
