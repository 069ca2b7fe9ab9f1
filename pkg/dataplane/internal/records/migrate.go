package records

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/handover"
)

var errIncoming = errors.New("an index is being migrated into this database, and that has not finished")

// A Migration says how far the move of an index to PostgreSQL has got.
type Migration struct {
	// Copied and Verified count records.
	Copied, Verified int64
	// Pause is how long writes waited. It is 0 until the end, and then too if an earlier run had finished.
	Pause time.Duration
}

// Migrate moves an index from etcd to a database while it serves, under the given prefix. Each process that dialled etcd goes along,
// with its sessions. After any failure or kill, one of the two has the whole index, and a new call goes on from there.
func (x *Index) Migrate(ctx context.Context, to Database, prefix string, progress func(Migration)) (m Migration, err error) {
	if x.follower == nil {
		return m, errors.New("the index is in PostgreSQL already")
	}
	destination := handover.Destination{Authority: to.Authority, Store: schemaName(prefix), LastKey: bare.config()}
	if destination.URL, err = to.WithPassword(); err != nil {
		return m, err
	}
	config, err := x.Config(ctx)
	if err != nil {
		return m, err
	}
	if x.migrated() {
		err = x.checkArrival(ctx, Options{Database: to, Prefix: prefix}, config.Store)
	} else {
		m, err = x.migrate(ctx, destination, config.Store, progress)
	}
	if err != nil {
		return m, err
	}
	retirement, err := x.retirement(ctx)
	for ops := range slices.Chunk(retirement, maxOps) {
		err = cmp.Or(err, retry(ctx, func() error { return classify(ctx, x.follower.Retire(ctx, ops)) }))
	}
	return m, err
}

// migrated reports whether this connection has followed the index from etcd to a database.
func (x *Index) migrated() bool { return x.follower != nil && x.follower.Left() }

func (x *Index) checkArrival(ctx context.Context, at Options, store string) error {
	there, err := Dial(at)
	if err != nil {
		return err
	}
	defer there.Close()
	config, err := there.Config(ctx)
	if errors.Is(err, ErrNoConfig) || err == nil && config.Store != store {
		return errors.New("the index has already moved to another database or prefix")
	}
	return err
}

func (x *Index) migrate(ctx context.Context, to handover.Destination, store string, progress func(Migration)) (m Migration, err error) {
	if err := x.checkSessions(ctx); err != nil {
		return m, err
	}
	mirror, err := x.follower.Mirror(ctx, to, x.keys.unmirrored, func(withheld []byte) error {
		config, err := decode[Config](withheld)
		if err == nil && config.Store != store {
			return fmt.Errorf("the database holds a part of the index of store %s; give another database, or drop that schema", config.Store)
		}
		return err
	})
	if err != nil {
		return m, err
	}
	defer mirror.Close()
	// With every mark touched, no creation that looked at etcd can commit in the database.
	touches := make([]engine.Op, marks)
	for i := range touches {
		touches[i] = engine.Put(x.keys.mark(uint32(i)), "")
	}
	if err := mirror.Write(ctx, touches); err != nil {
		return m, err
	}
	if err := mirror.Copy(ctx, func(keys int64) { m.Copied = keys; progress(m) }); err != nil {
		return m, err
	}
	if err := mirror.Verify(ctx, func(keys int64) { m.Verified = keys; progress(m) }); err != nil {
		return m, err
	}
	m.Pause, err = mirror.Switch(ctx, func(ctx context.Context) ([]engine.Op, error) {
		h, err := x.History(ctx)
		if err = cmp.Or(err, x.checkSessions(ctx)); err != nil {
			return nil, err
		}
		// The number stays, so an etcd that had gone back unnoticed is still found out.
		timeline := mirror.Timeline()
		h.last.Timeline, h.last.Lossy = timeline.ID, !timeline.Synchronous
		if err := mirror.Write(ctx, []engine.Op{engine.Put(x.keys.stamp(), encode(&h.last))}); err != nil {
			return nil, err
		}
		if err := mirror.CopyLeased(ctx, sessionTTL, x.keys.leased()...); err != nil {
			return nil, err
		}
		retirement, err := x.retirement(ctx)
		return retirement[:min(len(retirement), maxOps)], err
	})
	return m, err
}

// checkSessions refuses a writer that would not heed the pause. What it committed at the last moment would be lost.
func (x *Index) checkSessions(ctx context.Context) error {
	return x.cursor(x.keys.sessions()).each(ctx, func(e engine.Entry) error {
		if len(e.Value) == 0 {
			return errors.New("a gateway, sidecar or mover of an earlier release uses the index, and cannot follow it; replace that first")
		}
		return nil
	})
}

// leased returns the prefixes of the keys that end with a session.
func (k keyspace) leased() []string {
	return []string{k.sessions(), k.pins(), k.mover(), k.progress(), k.report()}
}

// unmirrored reports whether a key is copied only at the end, or never.
func (k keyspace) unmirrored(key string) bool {
	return key == k.full() || slices.ContainsFunc(append(k.leased(), k.marks()), func(prefix string) bool { return strings.HasPrefix(key, prefix) })
}

// retirement returns what stops a release that knows of no migration: it finds the configuration and each bucket in a newer format.
func (x *Index) retirement(ctx context.Context) ([]engine.Op, error) {
	const newest = "\xff"
	ops := []engine.Op{engine.Put(x.keys.config(), newest)}
	err := x.cursor(x.keys.buckets()).each(ctx, func(e engine.Entry) error {
		ops = append(ops, engine.Put(e.Key, newest))
		return nil
	})
	return ops, err
}
