package buffer

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// ErrExhausted means that the budget stayed spent for as long as a request may wait.
var ErrExhausted = errors.New("the gateway's memory budget is spent")

// A request queues for memory for long enough to ride out a burst. Once one has
// waited in vain the queue is a standing one, and until it has emptied the wait
// is short, so that an overloaded gateway refuses quickly.
const (
	burstWait    = 3 * time.Second
	overloadWait = 100 * time.Millisecond
)

// A Budget bounds the bytes that requests hold. A read or a write reserves once what
// it needs to finish. A copy is both, and only the limit on its wait keeps two from
// waiting for each other for ever.
type Budget struct {
	size  int64
	used  atomic.Int64
	bytes *semaphore.Weighted
	// overloaded is set from a refusal until a request finds no queue.
	overloaded atomic.Bool
}

// NewBudget returns a budget of size bytes.
func NewBudget(size int64) *Budget {
	return &Budget{size: size, bytes: semaphore.NewWeighted(size)}
}

// Used returns the bytes that are reserved now.
func (b *Budget) Used() int64 { return b.used.Load() }

// Reserve takes size bytes, or the whole budget if that is less. The returned
// function gives them back and may be called more than once.
func (b *Budget) Reserve(ctx context.Context, size int64) (release func(), err error) {
	size = min(size, b.size)
	if b.bytes.TryAcquire(size) {
		b.overloaded.Store(false)
		return b.hold(size), nil
	}
	limit := burstWait
	if b.overloaded.Load() {
		limit = overloadWait
	}
	wait, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if b.bytes.Acquire(wait, size) == nil {
		return b.hold(size), nil
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	b.overloaded.Store(true)
	return nil, ErrExhausted
}

// Spare takes size bytes only while half of the budget is free. It is for
// buffers that make a request faster but that it can do without.
func (b *Budget) Spare(size int64) (release func(), ok bool) {
	if b.used.Load()+size > b.size/2 || !b.bytes.TryAcquire(size) {
		return func() {}, false
	}
	return b.hold(size), true
}

func (b *Budget) hold(size int64) func() {
	b.used.Add(size)
	return sync.OnceFunc(func() {
		b.used.Add(-size)
		b.bytes.Release(size)
	})
}
