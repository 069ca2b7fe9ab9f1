package mover

import (
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A budget is this mover's part of each class's daily bytes of changes of tier. It is safe for concurrent use.
//
// Each class's allowance fills evenly, up to a day's. Demotions leave half of that, for the promotions on which the SLO depends.
type budget struct {
	mu      sync.Mutex
	classes map[string]*allowance
}

type allowance struct {
	daily, left float64
	at          time.Time
}

// refill takes the number of movers that share each class's bytes.
func (b *budget) refill(config *records.Config, movers int, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	next := map[string]*allowance{}
	for _, class := range config.Classes {
		daily, a := float64(class.Tiering.DailyBytes)/float64(movers), b.classes[class.Name]
		if daily == 0 {
			continue
		}
		if a == nil {
			a = &allowance{left: daily, at: now}
		}
		next[class.Name] = &allowance{daily, min(a.left+daily*now.Sub(a.at).Hours()/24, daily), now}
	}
	b.classes = next
}

// room is the bytes that may move now for a reason. A nil allowance has none.
func (a *allowance) room(why reason) float64 {
	switch {
	case a == nil:
		return 0
	case why == demote:
		return a.left - a.daily/2
	}
	return a.left
}

func (b *budget) room(class string, why reason) float64 {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.classes[class].room(why)
}

// spend reports whether there is any room. One object may go beyond it.
func (b *budget) spend(class string, why reason, bytes int64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	a := b.classes[class]
	if a.room(why) <= 0 {
		return false
	}
	a.left -= float64(bytes)
	return true
}

func (b *budget) refund(class string, bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if a := b.classes[class]; a != nil {
		a.left += float64(bytes)
	}
}
