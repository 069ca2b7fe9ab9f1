package handover

import (
	"context"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// Grant implements engine.Engine.
func (f *Follower) Grant(ctx context.Context, ttl time.Duration) (engine.Lease, error) {
	if _, err := f.Settle(ctx); err != nil { // A lease that begins during a pause would stay behind.
		return nil, err
	}
	if target := f.target.Load(); target != nil {
		return target.Grant(ctx, ttl)
	}
	granted, err := f.source.Grant(ctx, ttl)
	if err != nil {
		return nil, err
	}
	l := &lease{follower: f, id: granted.ID(), ttl: ttl, done: make(chan struct{}), renewed: granted}
	go l.follow()
	return l, nil
}

// A lease of the source is renewed in the database once the index is there.
type lease struct {
	follower *Follower
	id       int64
	ttl      time.Duration
	done     chan struct{}

	mu      sync.Mutex
	renewed engine.Lease
	moved   bool
}

func (l *lease) follow() {
	defer close(l.done)
	select {
	case <-l.current().Done():
	case <-l.follower.left:
	}
	<-l.current().Done()
}

func (l *lease) current() engine.Lease {
	l.mu.Lock()
	defer l.mu.Unlock()
	if target := l.follower.target.Load(); target != nil && !l.moved {
		select {
		case <-l.renewed.Done():
		default:
			l.renewed.Abandon()
			l.renewed, l.moved = target.Resume(l.id, l.ttl), true
		}
	}
	return l.renewed
}

func (l *lease) ID() int64             { return l.id }
func (l *lease) Done() <-chan struct{} { return l.done }

// Abandon holds the lock, so that the lease is not resumed meanwhile.
func (l *lease) Abandon() {
	l.mu.Lock()
	l.renewed.Abandon()
	l.mu.Unlock()
	<-l.done
}

func (l *lease) Revoke(ctx context.Context) error {
	defer l.Abandon()
	return l.current().Revoke(ctx)
}

// CopyLeased replaces the keys of some prefixes with those that have a lease in the source, and gives each lease ttl to go along.
// It is for the pause of a Switch.
func (m *Mirror) CopyLeased(ctx context.Context, ttl time.Duration, prefixes ...string) error {
	var clears, puts []engine.Op
	leases := []int64{}
	for _, prefix := range prefixes {
		found, err := m.from.source.Leased(ctx, prefix)
		if err != nil {
			return err
		}
		clears, puts = append(clears, engine.Clear(prefix)), append(puts, found...)
	}
	for _, put := range puts {
		leases = append(leases, put.Lease)
	}
	if err := m.Write(ctx, clears); err != nil {
		return err
	}
	if err := m.database.Admit(ctx, leases, ttl); err != nil {
		return err
	}
	return m.Write(ctx, puts)
}
