package simulator

import (
	"cmp"
	"math"
)

// backlog follows a class's open requests, to tell whether it is overloaded.
type backlog struct {
	open, limit int
	full        bool
	earlyMost   int // in the first quarter of the run
	lateLeast   int // in the last
	lateSeen    int
}

func newBacklog(config *Config) backlog {
	return backlog{limit: cmp.Or(config.Backlog, 20000), lateLeast: math.MaxInt}
}

// admit counts a request that arrives when a share elapsed of the run is over,
// unless the backlog is full.
func (b *backlog) admit(elapsed float64) bool {
	switch {
	case elapsed < 0.25:
		b.earlyMost = max(b.earlyMost, b.open)
	case elapsed > 0.75:
		b.lateLeast = min(b.lateLeast, b.open)
		b.lateSeen++
	}
	if b.open >= b.limit {
		b.full = true
		return false
	}
	b.open++
	return true
}

// overloaded reports a backlog that filled, or that has outgrown its early peak
// for good. A stable queue keeps coming back down, so its least late value is
// far below its greatest early one; under overload it is three times as large.
func (b *backlog) overloaded() bool {
	const enoughToTell, slack = 50, 5
	return b.full || b.lateSeen >= enoughToTell && b.lateLeast > b.earlyMost+slack
}
