package records

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// A cursor walks a range of keys in order.
//
// It streams rather than pages. etcd answers a limited range by counting every
// key to the range's end, so a page would cost the size of the bucket; a stream
// that is dropped early costs only what was read.
type cursor struct {
	index     *Index
	from, end string
	// revision pins the walk to a snapshot. With 0 each key is at least as new as the walk's start.
	revision int64

	ready  []*mvccpb.KeyValue
	stream clientv3.GetStreamChan
	cancel context.CancelFunc
	done   bool
}

func (x *Index) cursor(prefix string, revision int64) *cursor {
	return &cursor{index: x, from: prefix, end: clientv3.GetPrefixRangeEnd(prefix), revision: revision}
}

// next returns nil at the end of the range.
func (c *cursor) next(ctx context.Context) (*mvccpb.KeyValue, error) {
	for len(c.ready) == 0 {
		if c.done || c.from >= c.end {
			return nil, nil
		}
		if err := retry(ctx, func() error { return c.fill(ctx) }); err != nil {
			return nil, err
		}
	}
	kv := c.ready[0]
	c.ready, c.from = c.ready[1:], string(kv.Key)+"\x00"
	return kv, nil
}

func (c *cursor) fill(ctx context.Context) (err error) {
	var streamCtx context.Context
	if c.cancel == nil {
		streamCtx, c.cancel = context.WithCancel(clientv3.WithRequireLeader(ctx))
	}
	stalled := time.AfterFunc(attemptTimeout, c.cancel)
	defer stalled.Stop()
	if streamCtx != nil {
		c.stream, err = c.index.client.GetStream(streamCtx, c.from, clientv3.WithRange(c.end), clientv3.WithRev(c.revision))
	}
	if err == nil {
		batch, open := <-c.stream
		if err = batch.Err(); err == nil {
			c.ready, c.done = batch.GetKvs(), !open
			return nil
		}
	}
	c.close()
	if c.revision != 0 && errors.Is(err, rpctypes.ErrCompacted) {
		return fmt.Errorf("%w: the snapshot was read too slowly, and etcd has compacted it away", ErrUnavailable)
	}
	return classify(ctx, err)
}

// seek skips forward to the first key at or after from.
func (c *cursor) seek(from string) {
	if from <= c.from {
		return
	}
	c.from = from
	if i := slices.IndexFunc(c.ready, func(kv *mvccpb.KeyValue) bool { return string(kv.Key) >= from }); i >= 0 {
		c.ready = c.ready[i:]
		return
	}
	c.ready = nil
	c.close()
}

func (c *cursor) close() {
	if c.cancel != nil {
		c.cancel()
	}
	if c.stream != nil {
		for range c.stream { // The client's goroutine ends only once its channel is drained.
		}
	}
	c.stream, c.cancel = nil, nil
}

// ErrStop ends a walk early without an error.
var ErrStop = errors.New("stop the walk")

// Damage is the error of a walk that visited all records but those that do not decode.
type Damage struct { //nolint:errname // It is also a tally, whose zero value is no error.
	Count int64
	// First names the first such record, and what is wrong with it.
	First error
}

func (d *Damage) Error() string {
	return fmt.Sprintf("%d records cannot be read, such as %v", d.Count, d.First)
}
func (d *Damage) Unwrap() error { return d.First }

// Absorb adds a walk's damage to d. It returns any other error.
func (d *Damage) Absorb(err error) error {
	more, ok := errors.AsType[*Damage](err)
	if !ok {
		return err
	}
	d.Count, d.First = d.Count+more.Count, cmp.Or(d.First, more.First)
	return nil
}

// Err returns d, or nil if there is no damage.
func (d *Damage) Err() error {
	if d.Count == 0 {
		return nil
	}
	return d
}

// walk calls visit with each record under a prefix, and closes the cursor.
func walk[R record](ctx context.Context, c *cursor, parse func(*mvccpb.KeyValue) (*R, error), visit func(*R) error) error {
	var damage Damage
	err := c.each(ctx, func(kv *mvccpb.KeyValue) error {
		r, err := parse(kv)
		if err != nil {
			return damage.Absorb(&Damage{Count: 1, First: err})
		}
		return visit(r)
	})
	return cmp.Or(err, damage.Err())
}

// each calls visit with each key, and closes the cursor.
func (c *cursor) each(ctx context.Context, visit func(*mvccpb.KeyValue) error) error {
	defer c.close()
	for {
		kv, err := c.next(ctx)
		if kv == nil {
			return err
		}
		if err := visit(kv); errors.Is(err, ErrStop) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
