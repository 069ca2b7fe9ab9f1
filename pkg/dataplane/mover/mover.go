// Package mover brings stored data into line with the configuration. One
// mechanism re-encodes, repairs, rebalances and drains: write the new chunks,
// verify them and their placement, swap the record if it is unchanged, and
// delete the old chunks once no read can need them. It also applies the buckets' lifecycle rules.
//
// What always holds:
//   - A record names a chunk only after the chunk has been read back from its disk.
//   - A move changes nothing that a client can see, and never overwrites a newer write.
//   - A chunk is deleted only on the index's word, never on a node's or a clock's, and only
//     after the index has been checked for a step back in time.
//   - Repair waits for no scan and no paced move, and one that fails holds up no other.
//   - All state is in the index, so a mover can be killed at any point.
//   - Any number of movers share the work, as one of them divides it. That only saves
//     work: two that move the same object, or both think that they lead, do no harm.
//
// The example of [github.com/kofn-io/kofn/pkg/dataplane/index] shows it in use.
package mover

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// Options sets up a Mover.
type Options struct {
	Index *index.Index
	// TLS is for the chunk nodes, and nil for none.
	TLS *tls.Config
	// Interval is how often it looks for work, at most. Zero means a second.
	Interval time.Duration
	// AuditEvery is how often it compares all nodes with the index, at most, when
	// none has restarted or reported a fault. Zero means ten minutes.
	AuditEvery time.Duration
	// Day is the length of a day in lifecycle rules, for trials. Zero means 24 hours.
	Day     time.Duration
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// A Mover looks after one store, alone or with others. In a large one it keeps scratch files in $TMPDIR.
type Mover struct {
	index      *records.Index
	cluster    *extent.Cluster
	interval   time.Duration
	auditEvery time.Duration
	day        time.Duration
	joinLimit  int
	log        *slog.Logger
	metrics    *metrics
}

// New returns a mover that does nothing until it is run.
func New(options Options) *Mover {
	x, log := (*records.Index)(options.Index), cmp.Or(options.Logger, slog.Default())
	return &Mover{
		index: x, cluster: extent.Open(extent.Options{Index: x, TLS: options.TLS, Logger: log}),
		interval: cmp.Or(options.Interval, time.Second), auditEvery: cmp.Or(options.AuditEvery, 10*time.Minute),
		day: cmp.Or(options.Day, lifecycle.Day), joinLimit: joinLimit, log: log, metrics: newMetrics(options.Metrics),
	}
}

// Close ends the connections to the chunk nodes, once Run has returned. It leaves the index open.
func (m *Mover) Close() { m.cluster.Close() }

// Run does this mover's share of the work, until ctx ends.
func (m *Mover) Run(ctx context.Context) {
	m.repeat(ctx, "waiting for the index", func(ctx context.Context) error {
		if _, err := m.cluster.State(ctx); errors.Is(err, records.ErrNoConfig) {
			return nil // A new store has nothing to move.
		} else if err != nil {
			return err
		}
		session, err := m.index.NewSession(ctx)
		if err != nil {
			return err
		}
		defer session.Close()
		m.work(ctx, session)
		return nil
	})
}

// work returns when ctx or the session ends.
func (m *Mover) work(ctx context.Context, session *records.Session) {
	defer m.metrics.stopLeading()
	ctx, cancel := context.WithCancel(ctx)
	health, history := newHealth(), &historian{Mover: m}
	history.poll(ctx, health)
	var loops sync.WaitGroup
	loops.Go(func() {
		m.repeat(ctx, "polling the nodes", func(ctx context.Context) error { history.poll(ctx, health); return nil })
	})
	loops.Go(func() { newCoordinator(m, session, health, history).run(ctx) })
	select {
	case <-ctx.Done():
	case <-session.Done():
		m.log.Warn("lost the mover's lease")
	}
	cancel()
	loops.Wait()
}

// repeat calls step at each interval until ctx ends.
func (m *Mover) repeat(ctx context.Context, doing string, step func(context.Context) error) {
	warn := m.warner(doing)
	for ok := true; ok; ok = sleep(ctx, m.interval) {
		warn(ctx, step(ctx))
	}
}

// warner returns a function that logs an error when it differs from the last.
func (m *Mover) warner(doing string) func(context.Context, error) {
	var last string
	return func(ctx context.Context, err error) {
		switch {
		case err == nil:
			last = ""
		case ctx.Err() == nil && err.Error() != last:
			last = err.Error()
			m.log.Warn(doing, "error", err)
		}
	}
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
