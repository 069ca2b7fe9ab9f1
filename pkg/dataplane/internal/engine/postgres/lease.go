package postgres

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

const (
	// A lease is renewed this many times within its life.
	renewals = 5
	// Each process looks for leases whose time is up this often.
	expireEvery = 2 * time.Second
)

type lease struct {
	database *database
	id       int64
	renewing context.Context
	abandon  context.CancelFunc
}

func (d *database) Grant(ctx context.Context, ttl time.Duration) (engine.Lease, error) {
	id := 1 + rand.Int64N(math.MaxInt64)
	if err := d.Admit(ctx, []int64{id}, ttl); err != nil {
		return nil, err
	}
	return d.Resume(id, ttl), nil
}

func (d *database) Admit(ctx context.Context, leases []int64, ttl time.Duration) error {
	_, err := commit[bool](ctx, d, "grant_leases($1, $2)", leases, ttl.Milliseconds())
	return err
}

func (d *database) Resume(id int64, ttl time.Duration) engine.Lease {
	l := &lease{database: d, id: id}
	l.renewing, l.abandon = context.WithCancel(d.open)
	go l.renew(ttl)
	return l
}

// renew goes on until the lease has ended, or has gone unrenewed for its whole life.
func (l *lease) renew(ttl time.Duration) {
	defer l.abandon()
	for renewed := time.Now(); time.Since(renewed) < ttl && sleep(l.renewing, ttl/renewals); {
		ctx, cancel := context.WithTimeout(l.renewing, ttl/renewals)
		exists, err := commit[bool](ctx, l.database, "renew_lease($1)", l.id)
		cancel()
		if err == nil && !exists {
			return
		} else if err == nil {
			renewed = time.Now()
		}
	}
}

func (l *lease) ID() int64             { return l.id }
func (l *lease) Done() <-chan struct{} { return l.renewing.Done() }
func (l *lease) Abandon()              { l.abandon() }

func (l *lease) Revoke(ctx context.Context) error {
	l.abandon()
	exists, err := commit[bool](ctx, l.database, "revoke_lease($1)", l.id)
	if err == nil && !exists {
		return engine.ErrNoLease
	}
	return err
}

// expireLeases does what etcd's server would. What fails is left to the next time, or to another process.
func (d *database) expireLeases() {
	for sleep(d.open, expireEvery) {
		ctx, cancel := context.WithTimeout(d.open, 2*expireEvery)
		for found := true; found; {
			found, _ = commit[bool](ctx, d, "expire_lease()")
		}
		cancel()
	}
}
