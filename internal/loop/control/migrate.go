package control

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/units"
)

// migrateAgainAfter is the wait after a migration has failed.
const migrateAgainAfter = time.Minute

// A migration moves the index to PostgreSQL, on a goroutine and a connection of its own.
type migration struct {
	cancel   context.CancelFunc
	progress atomic.Pointer[index.Migration]
	// The fields below done may be read once it is closed.
	done   chan struct{}
	ended  time.Time
	result index.Migration
	err    error
}

func startMigration(ctx context.Context, from index.Options, to Destination) *migration {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	m := &migration{cancel: cancel, done: make(chan struct{})}
	m.progress.Store(new(index.Migration))
	go func() {
		defer close(m.done)
		var x *index.Index
		if x, m.err = index.Dial(from); m.err == nil {
			defer x.Close()
			m.result, m.err = x.Migrate(ctx, to.Database, to.Prefix, func(at index.Migration) { m.progress.Store(&at) })
		}
		m.ended = time.Now()
	}()
	return m
}

func (l *Loop) stopMigration() {
	if m := l.migration; m != nil {
		m.cancel()
		<-m.done
		l.migration = nil
	}
}

// migrate starts, follows or calls off the move of the index. It begins once the index has a configuration to move.
func (l *Loop) migrate(ctx context.Context, p *pass) {
	status := &p.Store.Status
	if p.MigrateTo == nil {
		l.stopMigration()
		meta.RemoveStatusCondition(&status.Conditions, v1alpha1.ConditionIndexMigrating)
		return
	}
	if l.migration == nil {
		if p.config == nil {
			return
		}
		l.migration = startMigration(ctx, p.indexOptions(), *p.MigrateTo)
	}
	m := l.migration
	select {
	case <-m.done:
	default:
		at := m.progress.Load()
		p.setStore(v1alpha1.ConditionIndexMigrating, yes("Copying", "%s records have been copied to PostgreSQL, and %s verified.", units.Large(float64(at.Copied)), units.Large(float64(at.Verified))))
		return
	}
	if m.err != nil {
		p.setStore(v1alpha1.ConditionIndexMigrating, no("MigrationFailed", "The move of the index will be tried again: %v", m.err))
		if p.now.Sub(m.ended).Seconds()*max(p.Pace, 1) >= migrateAgainAfter.Seconds() {
			l.stopMigration()
		}
		return
	}
	status.IndexEngine = v1alpha1.IndexPostgreSQL
	meta.RemoveStatusCondition(&status.Conditions, v1alpha1.ConditionIndexMigrating)
	p.events = append(p.events, Event{Reason: "IndexMigrated", Message: fmt.Sprintf(
		"The index is in PostgreSQL, after a pause of writes of %s. Keep etcd until every pod with a sidecar has been replaced.", units.Seconds(m.result.Pause.Seconds()))})
}
