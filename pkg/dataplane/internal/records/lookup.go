package records

import (
	"context"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// maxLookupDelay is the longest that a lookup waits for an earlier batch to be answered.
const maxLookupDelay = 2 * time.Millisecond

// lookups gathers the reads that arrive while another is under way, and sends
// them as one transaction, which costs the engine little more than one read does.
// A read only ever joins a batch that has not been sent, so it stays linearizable.
type lookups struct {
	mu       sync.Mutex
	inFlight int
	next     *batch
}

type batch struct {
	keys   []string
	places map[string]int
	timer  *time.Timer

	done   chan struct{}
	answer engine.Reading
	err    error
}

// lookup returns up to four keys, and a revision below that of any change which they do not show.
func (x *Index) lookup(ctx context.Context, keys ...string) (found [4]engine.Entry, settled int64, err error) {
	l := &x.lookups
	l.mu.Lock()
	b := l.next
	if b == nil {
		b = &batch{places: map[string]int{}, done: make(chan struct{})}
		l.next = b
	}
	for _, key := range keys {
		if _, known := b.places[key]; !known {
			b.places[key], b.keys = len(b.keys), append(b.keys, key)
		}
	}
	if l.inFlight == 0 || len(b.keys) > maxOps-len(found) {
		x.sendBatch()
	} else if b.timer == nil {
		b.timer = time.AfterFunc(maxLookupDelay, func() {
			l.mu.Lock()
			defer l.mu.Unlock()
			if l.next == b {
				x.sendBatch()
			}
		})
	}
	l.mu.Unlock()

	select {
	case <-ctx.Done():
		return found, 0, ctx.Err()
	case <-b.done:
	}
	if b.err != nil {
		return found, 0, b.err
	}
	for i, key := range keys {
		found[i] = b.answer.Entries[b.places[key]]
	}
	return found, b.answer.Settled, nil
}

// sendBatch sends the batch that is being gathered. The lock is held.
func (x *Index) sendBatch() {
	l := &x.lookups
	b := l.next
	if b.timer != nil {
		b.timer.Stop()
	}
	l.next, l.inFlight = nil, l.inFlight+1
	go func() {
		b.answer, b.err = x.read(x.open, b.keys...)
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.inFlight--; l.next != nil {
			x.sendBatch()
		}
		close(b.done)
	}()
}
