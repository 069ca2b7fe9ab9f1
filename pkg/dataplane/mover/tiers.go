package mover

import (
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// A tierChoice is the form of its class that an extent must have, and another that it would be better off with.
type tierChoice struct {
	now, next *records.Class
	// why is promote or demote if there is a next. excess is how many levels a promoted one has beyond the least.
	why    reason
	excess int
}

// chooseTier takes an extent at either of its class's codes to be right. One at neither goes straight to the tier that its heat calls for.
func chooseTier(hot *records.Class, h *classHeat, label *records.Label) tierChoice {
	cold, e := hot.Cold(), &label.Extent
	if cold == nil || extent.IsSmall(hot, e.Size) {
		return tierChoice{now: hot}
	}
	level, rule := h.level(hot, label), tiering.Rule{Warm: tiering.Exempt}
	if h != nil {
		if rule = tiering.RuleFor(&h.Reads, hot.Tiering.Reads); !h.settled(hot.Tiering) {
			rule.Cool = 0
		}
	}
	switch isHot, isCold := extent.IsAt(e, hot), extent.IsAt(e, cold); {
	case isCold && level >= rule.Warm:
		return tierChoice{cold, hot, promote, level - rule.Warm}
	case isHot && level < rule.Cool:
		return tierChoice{now: hot, next: cold, why: demote}
	case isCold, !isHot && (level < rule.Cool || level < rule.Warm && e.Code.K > hot.K):
		return tierChoice{now: cold}
	}
	return tierChoice{now: hot}
}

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
