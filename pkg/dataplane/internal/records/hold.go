package records

import (
	"context"
	"errors"

	clientv3 "go.etcd.io/etcd/client/v3"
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
	return x.amend(ctx, func(c *Config) { c.Store, c.Hold = store, &hold }, clientv3.OpDelete(x.keys.garbage(), clientv3.WithPrefix()))
}

// amend edits what Publish leaves alone, and begins a new epoch.
func (x *Index) amend(ctx context.Context, edit func(*Config), also ...clientv3.Op) error {
	for {
		config, err := x.Config(ctx)
		if err != nil {
			return err
		}
		edit(config)
		config.Epoch = NewVersion()
		config.Layout++ // The mover's report is about what went before.
		key, value := x.keys.config(), encode(config)
		ops := append([]clientv3.Op{clientv3.OpPut(key, value)}, also...)
		if err := x.change(ctx, []clientv3.Cmp{unchanged(key, config.Revision)}, ops, x.holds(ctx, key, value)); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// ifAbsent returns an operation that writes a key only if it has no value.
func ifAbsent(key, value string) clientv3.Op {
	return clientv3.OpTxn([]clientv3.Cmp{unchanged(key, 0)}, []clientv3.Op{clientv3.OpPut(key, value)}, nil)
}

// AddPart records a part unless there is a record of it. It is for an index that is held.
func (x *Index) AddPart(ctx context.Context, p *Part) error {
	_, err := x.read(ctx, ifAbsent(x.keys.part(p.Version, p.Number), encode(p)))
	return err
}
