package buffer

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// ErrExhausted means that the budget stayed spent for as long as a request may wait.
var ErrExhausted = errors.New("the gateway's memory budget is spent")

const (
	// A request queues for memory for long enough to ride out a burst. Once one has
	// waited in vain the queue is a standing one, and until it has emptied the wait
	// is short, so that an overloaded gateway refuses quickly.
	burstWait    = 3 * time.Second
	overloadWait = 100 * time.Millisecond
	// bulkWait is for a stripe of a long transfer, which a refusal would cut off.
	bulkWait = time.Minute

	// small is the most that may be taken from the last eighth of the spare half.
	small       = 256 << 10
	slowStripes = 4
)

// A Budget bounds the bytes that requests hold. It has two halves, so that nobody ever waits for another's client.
//
// Requests queue for the working half, and hold it only while they wait for disks. The
// spare half may be held while waiting for a client, and nobody queues for it.
type Budget struct {
	half      int64
	used      atomic.Int64
	spareUsed atomic.Int64
	// Long transfers pass through bulk to working, so that several of them never hold or queue for more than half of it.
	working, bulk *semaphore.Weighted
	slow          *turnstile
	// overloaded is set from a refusal until a request finds no queue.
	overloaded atomic.Bool
}

// NewBudget returns a budget of size bytes.
func NewBudget(size int64) *Budget {
	half := (size + 1) / 2
	return &Budget{half: half, working: semaphore.NewWeighted(half), bulk: semaphore.NewWeighted(half / 2), slow: newTurnstile(processorTime, Processors())}
}

// Used returns the bytes that are reserved now.
func (b *Budget) Used() int64 { return b.used.Load() }

// A Hold is bytes of a budget. It is for one goroutine at a time.
type Hold struct {
	budget               *Budget
	spare, working, bulk int64
	// leave, if set, ends its turn at the turnstile.
	leave func()
}

// takeSpare leaves the given bytes of the spare half, unless size is small.
func (b *Budget) takeSpare(size, leave int64) bool {
	limit := b.half
	if size > small {
		limit -= leave
	}
	for used := b.spareUsed.Load(); used+size <= limit; used = b.spareUsed.Load() {
		if b.spareUsed.CompareAndSwap(used, used+size) {
			b.used.Add(size)
			return true
		}
	}
	return false
}

// Spare returns size bytes that may be held while waiting for a client, or nil if there are none just now.
func (b *Budget) Spare(size int64) *Hold {
	if !b.takeSpare(size, b.half/8) {
		return nil
	}
	return &Hold{budget: b, spare: size}
}

// Surplus is Spare for work that waits only for disks. It leaves half of the spare bytes to those who wait for clients.
func (b *Budget) Surplus(size int64) *Hold {
	if !b.takeSpare(size, b.half/2) {
		return nil
	}
	return &Hold{budget: b, spare: size}
}

// Reserve takes size bytes for a request, or the whole working half if that is less.
func (b *Budget) Reserve(ctx context.Context, size int64) (*Hold, error) {
	if h := b.Surplus(size); h != nil {
		return h, nil
	}
	size = min(size, b.half)
	if b.working.TryAcquire(size) {
		b.overloaded.Store(false)
	} else {
		limit := burstWait
		if b.overloaded.Load() {
			limit = overloadWait
		}
		if err := acquire(ctx, b.working, size, limit); err != nil {
			b.overloaded.CompareAndSwap(false, errors.Is(err, ErrExhausted))
			return nil, err
		}
	}
	b.used.Add(size)
	return &Hold{budget: b, working: size}, nil
}

// ReserveBulk is Reserve for one stripe of several, or a listing. It waits longer, and gives way to short requests.
func (b *Budget) ReserveBulk(ctx context.Context, size int64) (*Hold, error) {
	if h := b.Surplus(size); h != nil {
		return h, nil
	}
	return b.queueBulk(ctx, size, min(size, b.half/2))
}

// ReserveSlow is ReserveBulk for a client that is in no hurry. Only a few such stripes are worked on at
// once, so that a crowd of them leaves the processors and the disks short queues.
func (b *Budget) ReserveSlow(ctx context.Context, size int64) (*Hold, error) {
	leave, err := b.slow.enter(ctx)
	if err != nil {
		return nil, err
	}
	h, err := b.queueBulk(ctx, size, min(max(size, b.half/2/slowStripes), b.half/2))
	if err != nil {
		leave()
		return nil, err
	}
	h.leave = leave
	return h, nil
}

func (b *Budget) queueBulk(ctx context.Context, size, weight int64) (*Hold, error) {
	h := &Hold{budget: b, working: min(size, b.half), bulk: weight}
	if err := acquire(ctx, b.bulk, h.bulk, bulkWait); err != nil {
		return nil, err
	}
	if err := acquire(ctx, b.working, h.working, bulkWait); err != nil {
		b.bulk.Release(h.bulk)
		return nil, err
	}
	b.used.Add(h.working)
	return h, nil
}

func acquire(ctx context.Context, from *semaphore.Weighted, size int64, limit time.Duration) error {
	wait, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if from.Acquire(wait, size) == nil {
		return nil
	}
	return cmp.Or(ctx.Err(), ErrExhausted)
}

// Keep turns the hold into at most size spare bytes, and reports whether it could. If not, the hold is as it was.
func (h *Hold) Keep(size int64) bool {
	if h.working > 0 {
		if !h.budget.takeSpare(size, h.budget.half/8) {
			return false
		}
		h.Release()
		h.spare = size
	}
	h.Shrink(size)
	return true
}

// Shrink gives back all but size bytes.
func (h *Hold) Shrink(size int64) {
	kept := Hold{h.budget, min(h.spare, size), min(h.working, size), min(h.bulk, size), h.leave}
	excess := Hold{h.budget, h.spare - kept.spare, h.working - kept.working, h.bulk - kept.bulk, nil}
	excess.Release()
	*h = kept
}

// Release gives the bytes back. It may be called more than once, and on nil.
func (h *Hold) Release() {
	if h == nil {
		return
	}
	if h.leave != nil {
		h.leave()
	}
	b := h.budget
	b.used.Add(-h.spare - h.working)
	b.spareUsed.Add(-h.spare)
	if h.working > 0 || h.bulk > 0 {
		b.working.Release(h.working)
		b.bulk.Release(h.bulk)
	}
	*h = Hold{budget: b}
}
