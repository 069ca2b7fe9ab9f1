package records

import (
	"context"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

// maxLookupDelay is the longest that a lookup waits for an earlier batch to be answered.
const maxLookupDelay = 2 * time.Millisecond

// lookups gathers the reads that arrive while another is under way, and sends
// them as one transaction, which costs etcd little more than one read does.
// A read only ever joins a batch that has not been sent, so it stays linearizable.
type lookups struct {
	mu       sync.Mutex
	inFlight int
	next     *batch
}

type batch struct {
	keys  map[string]int // to its place in ops
	ops   []clientv3.Op
	timer *time.Timer

	done   chan struct{}
	answer *clientv3.TxnResponse
	err    error
}

// lookup returns up to three keys, or nil for one that does not exist, and the revision at which it read them.
func (x *Index) lookup(ctx context.Context, keys ...string) (found [3]*mvccpb.KeyValue, revision int64, err error) {
	l := &x.lookups
	l.mu.Lock()
	b := l.next
	if b == nil {
		b = &batch{keys: map[string]int{}, done: make(chan struct{})}
		l.next = b
	}
	for _, key := range keys {
		if _, known := b.keys[key]; !known {
			b.keys[key], b.ops = len(b.ops), append(b.ops, clientv3.OpGet(key))
		}
	}
	if l.inFlight == 0 || len(b.ops) > maxOps-len(found) {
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
		found[i] = first(b.answer, b.keys[key])
	}
	return found, b.answer.Header.Revision, nil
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
		b.answer, b.err = x.read(x.client.Ctx(), b.ops...)
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.inFlight--; l.next != nil {
			x.sendBatch()
		}
		close(b.done)
	}()
}
