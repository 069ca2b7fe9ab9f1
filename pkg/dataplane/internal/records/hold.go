package records

import (
	"context"
	"errors"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A Hold says that the index may not know of all the chunks that matter. While
// there is one, the mover repairs, but deletes nothing and moves nothing else.
type Hold struct {
	// Reason is what began it, such as "restore".
	Reason string    `cbor:"1,keyasint"`
	Since  Timestamp `cbor:"2,keyasint"`
	// Unfinished is set while records are being added, and stays if that is cut short.
	Unfinished bool `cbor:"3,keyasint,omitempty"`
}

// SetHold replaces the hold. Nil lifts it.
func (x *Index) SetHold(ctx context.Context, hold *Hold) error {
	return x.amend(ctx, func(c *Config) { c.Hold = hold })
}

// TakeOver gives the index to another store, and holds it in the same step, so
// that no mover ever compares that store's volumes with an index that is not
// held. It forgets the garbage, which may name chunks that are wanted again.
func (x *Index) TakeOver(ctx context.Context, store string, hold Hold) error {
	return x.amend(ctx, func(c *Config) { c.Store, c.Hold = store, &hold }, engine.Clear(x.keys.garbage()))
}

// amend edits what Publish leaves alone, and begins a new epoch. Whoever lifts a hold
// accepts the index as it is, so that also stamps it.
func (x *Index) amend(ctx context.Context, edit func(*Config), also ...engine.Op) error {
	for {
		h, err := x.History(ctx)
		if err != nil {
			return err
		}
		_, conditions, stamp := h.next(x, 0)
		edit(h.Config)
		put := x.newEpoch(h.Config)
		ops := append([]engine.Op{put}, also...)
		if h.Config.Hold == nil {
			ops = append(ops, stamp)
		}
		if err := x.change(ctx, conditions, ops, x.holds(ctx, put.Key, put.Value)); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// newEpoch returns the operation that stores a configuration under a new epoch.
func (x *Index) newEpoch(config *Config) engine.Op {
	config.Epoch = NewVersion()
	config.Layout++ // The mover's report is about what went before.
	return engine.Put(x.keys.config(), encode(config))
}

// AddPart records a part unless there is a record of it. It is for an index that is held.
func (x *Index) AddPart(ctx context.Context, p *Part) error {
	return x.write(ctx, engine.Add(x.keys.part(p.Version, p.Number), encode(p)))
}
