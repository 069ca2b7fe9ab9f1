package records

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// An index that has gone back in time does not know it, and the chunks of all that it has
// forgotten look like orphans. So the mover stamps the index with a rising number whenever that has changed,
// and then gives the number to the chunk nodes. An index whose stamp is below a node's has gone back.
//
// That leaves the changes since the last stamp, which a failover can lose by themselves. So the
// stamp also says on which timeline it was made, and whether the end of that one can lose anything.
type stamp struct {
	Number   int64  `cbor:"1,keyasint"`
	Timeline string `cbor:"2,keyasint,omitempty"`
	Lossy    bool   `cbor:"3,keyasint,omitempty"`
}

// A History is the index's last stamp, as it was read at one moment with the configuration.
type History struct {
	Config *Config

	last     stamp
	revision int64
	timeline engine.Timeline
}

// History reads the timeline last, so that it is no older than the stamp.
func (x *Index) History(ctx context.Context) (*History, error) {
	r, err := x.read(ctx, x.keys.config(), x.keys.stamp())
	if err != nil {
		return nil, err
	}
	h := &History{revision: r.Entries[1].Revision}
	if h.Config, err = parseConfig(r.Entries[0]); err != nil {
		return nil, err
	}
	// A stamp that is damaged counts as none, so the index is held, and stamped again.
	if last, err := decode[stamp](r.Entries[1].Value); err == nil {
		h.last = *last
	}
	h.timeline, err = insist(ctx, x.engine.Timeline)
	return h, err
}

// Break says why the index may have lost changes, given a stamp that was witnessed before it was read. It is "" if it has not.
func (h *History) Break(witnessed int64) string {
	switch {
	case h.last.Number < witnessed:
		return "rollback"
	case h.last.Lossy && h.last.Timeline != h.timeline.ID:
		return "failover with no synchronous standby"
	default:
		return ""
	}
}

// next returns the transaction that stamps the index above what was witnessed. The clock only helps: with it,
// a release passes the nodes' stamps without asking them.
func (h *History) next(x *Index, witnessed int64) (number int64, conditions []engine.Condition, op engine.Op) {
	s := stamp{Number: max(h.last.Number+1, witnessed+1, time.Now().UnixMilli()), Timeline: h.timeline.ID, Lossy: !h.timeline.Synchronous}
	conditions = []engine.Condition{engine.Unchanged(x.keys.stamp(), h.revision), engine.Unchanged(x.keys.config(), h.Config.Revision)}
	return s.Number, conditions, engine.Put(x.keys.stamp(), encode(&s))
}

// Advance stamps an index whose history has no break, unless nothing has changed since the last stamp.
// It returns a stamp that is durable, or ErrChanged if the history was not as read.
func (x *Index) Advance(ctx context.Context, h *History) (int64, error) {
	revision, err := x.Revision(ctx)
	if err != nil || revision == h.revision && h.last.Timeline == h.timeline.ID && h.last.Lossy != h.timeline.Synchronous {
		return h.last.Number, err
	}
	number, conditions, op := h.next(x, 0)
	return number, x.change(ctx, conditions, []engine.Op{op}, nil)
}

// HoldAfterBreak holds the index unless it is held, and stamps it so that the same break is not found again.
//
// It also ends all sessions. One that outlived the break would shield its forgotten chunks
// from a rebuild, and from the check before a release, and then leave them to the sweep.
func (x *Index) HoldAfterBreak(ctx context.Context, h *History, witnessed int64) error {
	_, conditions, op := h.next(x, witnessed)
	ops := []engine.Op{op}
	if config := *h.Config; config.Hold == nil {
		config.Hold = &Hold{Reason: h.Break(witnessed), Since: Now()}
		ops = append(ops, x.newEpoch(&config), engine.Clear(x.keys.sessions()))
	}
	return x.change(ctx, conditions, ops, nil)
}
