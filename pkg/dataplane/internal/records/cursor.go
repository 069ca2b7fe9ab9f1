package records

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A cursor walks a range of keys in order. It takes up a stream that fails where that left off.
type cursor struct {
	source engine.Scanner
	// rest is what has not been returned yet.
	rest engine.Range

	ready  []engine.Entry
	stream engine.Stream
	cancel context.CancelFunc
	done   bool
}

// cursor reads no snapshot: each key is at least as new as the walk's start.
func (x *Index) cursor(prefix string) *cursor {
	return &cursor{source: x.engine, rest: engine.Prefix(prefix)}
}

// next returns an entry that does not exist at the end of the range.
func (c *cursor) next(ctx context.Context) (engine.Entry, error) {
	for len(c.ready) == 0 {
		if c.done || c.rest.From >= c.rest.End {
			return engine.Entry{}, nil
		}
		if err := retry(ctx, func() error { return c.fill(ctx) }); err != nil {
			return engine.Entry{}, err
		}
	}
	entry := c.ready[0]
	c.ready, c.rest.From = c.ready[1:], entry.Key+"\x00"
	return entry, nil
}

func (c *cursor) fill(ctx context.Context) error {
	if c.stream == nil {
		streamCtx, cancel := context.WithCancel(ctx)
		c.stream, c.cancel = c.source.Scan(streamCtx, c.rest), cancel
	}
	stalled := time.AfterFunc(attemptTimeout, c.cancel)
	defer stalled.Stop()
	entries, more, err := c.stream.Next()
	if err != nil {
		c.close()
		return classify(ctx, err)
	}
	c.ready, c.done = entries, !more
	return nil
}

// seek skips forward to the first key at or after from.
func (c *cursor) seek(from string) {
	if from <= c.rest.From {
		return
	}
	c.rest.From = from
	if i := slices.IndexFunc(c.ready, func(e engine.Entry) bool { return e.Key >= from }); i >= 0 {
		c.ready = c.ready[i:]
		return
	}
	c.ready = nil
	c.close()
}

func (c *cursor) close() {
	if c.stream != nil {
		c.cancel()
		c.stream.Close()
		c.stream = nil
	}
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

// walk calls visit with each record in a cursor's range, and closes the cursor. It goes on past one that does not decode.
func walk[R record](ctx context.Context, c *cursor, parse func(engine.Entry) (*R, error), visit func(*R) error) error {
	var damage Damage
	err := c.each(ctx, func(e engine.Entry) error {
		r, err := parse(e)
		if err != nil {
			return damage.Absorb(&Damage{Count: 1, First: err})
		}
		return visit(r)
	})
	return cmp.Or(err, damage.Err())
}

// each calls visit with each key, and closes the cursor.
func (c *cursor) each(ctx context.Context, visit func(engine.Entry) error) error {
	defer c.close()
	for {
		e, err := c.next(ctx)
		if !e.Exists() {
			return err
		}
		if err := visit(e); errors.Is(err, ErrStop) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
