package mover

import (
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
