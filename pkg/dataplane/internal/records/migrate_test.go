package records

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/etcd"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/handover"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// A move is an index in etcd with several pages of objects, and an empty database.
type move struct {
	*testing.T
	x         *Index
	dial      func() *Index
	endpoints []string
	server    *testpostgres.Server
}

const movedObjects = 5000

func newMove(t *testing.T) *move {
	t.Parallel()
	dial, client := onEtcd(t)
	m := &move{T: t, x: start(t, dial), dial: dial, endpoints: client.Endpoints(), server: testpostgres.Start(t)}
	expect.Value(m.x.Publish(t.Context(), Config{Threads: 7}))
	for first := 0; first < movedObjects; first += maxOps {
		ops := make([]engine.Op, maxOps)
		for i := range ops {
			ops[i] = engine.Put(m.x.keys.object("b", fmt.Sprintf("old/\x00\xff%04d", first+i)), encode(&Object{Version: NewVersion()}))
		}
		expect.NoError(t, m.x.write(t.Context(), ops...))
	}
	return m
}

func (m *move) migrate(ctx context.Context, progress func(Migration)) (Migration, error) {
	return m.dial().Migrate(ctx, Database{URL: m.server.URI()}, "", progress)
}

func (m *move) direct() *Index {
	return closing(m.T, expect.Value(Dial(Options{Database: Database{URL: m.server.URI()}})))
}

func (m *move) versions(x *Index) map[string]Version {
	found := map[string]Version{}
	expect.NoError(m, x.Objects(m.Context(), func(o *Object) error { found[o.Key] = o.Version; return nil }))
	return found
}

func quietly(Migration) {}

// churn has writers put and delete keys of their own, all over the index, and read each through another connection.
// stop returns what the index should then hold.
func (m *move) churn() (stop func() map[string]Version) {
	want, reader := m.versions(m.x), m.dial()
	var mu sync.Mutex
	var writers sync.WaitGroup
	running, cancel := context.WithCancel(m.Context())
	for writer := range 4 {
		x := m.dial()
		writers.Go(func() {
			for running.Err() == nil {
				key, next := fmt.Sprintf("old/\x00\xff%04d", rand.N(movedObjects/40)*40+writer), &Object{Version: NewVersion()}
				if rand.N(3) == 0 {
					next = nil
				}
				err := set(m.Context(), x, key, next)
				view, readErr := reader.Look(m.Context(), "b", key)
				if err = errors.Join(err, readErr); err != nil || (view.Object == nil) != (next == nil) || next != nil && view.Object.Version != next.Version {
					m.Errorf("%q was set to %v, and reads as %+v: %v", key, next, view, err)
					return
				}
				mu.Lock()
				if delete(want, key); next != nil {
					want[key] = next.Version
				}
				mu.Unlock()
			}
		})
	}
	stop = func() map[string]Version { cancel(); writers.Wait(); return want }
	m.Cleanup(func() { stop() })
	return stop
}

func TestAMigrationWaitsForWritersOfAnEarlierRelease(t *testing.T) {
	m := newMove(t)
	old := m.x.keys.session(1)
	begin := func(Migration) { expect.NoError(t, m.x.write(t.Context(), engine.Put(old, ""))) }
	for _, progress := range []func(Migration){begin, func(Migration) { t.Error("the copy has begun") }} {
		if _, err := m.migrate(t.Context(), progress); err == nil || !strings.Contains(err.Error(), "earlier release") {
			t.Errorf("got %v", err)
		}
	}
	expect.NoError(t, m.x.write(t.Context(), engine.Delete(old)))
	expect.Value(m.migrate(t.Context(), quietly))
}

func TestAMigrationThatIsCutShortLosesNothing(t *testing.T) {
	m := newMove(t)
	session, stop := expect.Value(m.x.NewSession(t.Context())), m.churn()
	upload := &Upload{Bucket: "b", Key: "parts", Version: NewVersion()}
	expect.NoError(t, m.x.CreateUpload(t.Context(), upload))
	upload = expect.Value(m.x.Upload(t.Context(), "b", "parts", upload.Version))
	view := expect.Value(m.x.LookToAdd(t.Context(), "b", "new"))
	for _, cutAt := range []func(Migration) bool{func(at Migration) bool { return at.Copied > 0 }, func(at Migration) bool { return at.Verified > 0 }} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := m.migrate(ctx, func(at Migration) {
			if cutAt(at) {
				cancel()
			}
		})
		if cancel(); err == nil {
			t.Fatal("the migration was not cut short")
		}
		if _, err := m.direct().Publish(t.Context(), Config{}); !errors.Is(err, errIncoming) {
			t.Errorf("a store that starts on half an index gets %v", err)
		}
	}
	done := expect.Value(m.migrate(t.Context(), quietly))
	if done.Verified < movedObjects*9/10 || done.Pause == 0 {
		t.Errorf("got %+v", done)
	}
	want, direct := stop(), m.direct()
	for name, x := range map[string]*Index{"an old connection": m.x, "a new one": m.dial(), "the database": direct} {
		if got := m.versions(x); !maps.Equal(got, want) || expect.Value(x.Config(t.Context())).Threads != 7 {
			t.Errorf("%s gives %d objects, or other versions than the %d that were written", name, len(got), len(want))
		}
	}
	// Writes that began in etcd commit in the database.
	expect.NoError(t, m.x.PutPart(t.Context(), upload, session, &Part{Version: upload.Version, Number: 1}))
	expect.NoError(t, m.x.Update(t.Context(), view, session, func(*Object) (*Object, error) { return &Object{Version: NewVersion()}, nil }))
	m.server.ExecInApp("UPDATE kofn.leases SET expires = 'infinity'")
	m.server.AwaitInApp("SELECT FROM kofn.leases WHERE isfinite(expires)")
	if session.Close(); len(expect.Value(direct.Sessions(t.Context()))) > 0 {
		t.Error("the session has outlived its end")
	}
	if key := "b/c"; m.x.mark(string(m.x.keys)+key) != string(m.x.keys)+direct.mark(key) {
		t.Error("a follower and a client of the database touch different marks")
	}

	if again, err := m.migrate(t.Context(), quietly); err != nil || again != (Migration{}) {
		t.Errorf("another run gives %+v, %v", again, err)
	}
	if _, err := m.x.Migrate(t.Context(), Database{URL: m.server.URI()}, "/other/", quietly); err == nil || !strings.Contains(err.Error(), "another database") {
		t.Errorf("a run to elsewhere gives %v", err)
	}
}

func TestAReleaseThatCannotFollowIsStopped(t *testing.T) {
	m := newMove(t)
	last := fmt.Sprint("bucket-", maxOps+50)
	for i := range maxOps + 51 {
		expect.NoError(t, m.x.CreateBucket(t.Context(), fmt.Sprint("bucket-", i)))
	}
	expect.Value(m.migrate(t.Context(), quietly))
	old := closing(t, newIndex(expect.Value(etcd.Dial(m.endpoints, nil, DefaultPrefix)), DefaultPrefix))
	for _, bucket := range []string{"b", last, "bucket-99"} {
		if _, err := old.Look(t.Context(), bucket, "key"); !errors.Is(err, ErrNewerVersion) {
			t.Errorf("it reads %s with %v", bucket, err)
		}
	}
	if _, err := old.Config(t.Context()); !errors.Is(err, ErrNewerVersion) {
		t.Errorf("it reads the configuration with %v", err)
	}
}

func TestAWrongCopyIsNotSwitchedTo(t *testing.T) {
	m := newMove(t)
	direct := m.direct()
	for name, op := range map[string]engine.Op{
		"changed": engine.Put("o/b/old/\x00\xff4999", "wrong"), "missing": engine.Delete("o/b/old/\x00\xff4999"), "added": engine.Put("o/b/z", "wrong"),
	} {
		_, err := m.migrate(t.Context(), func(at Migration) {
			if at.Verified > 0 {
				expect.NoError(t, direct.write(t.Context(), op))
			}
		})
		if err == nil || !strings.Contains(err.Error(), "is wrong") || expect.Value(m.x.Inspect(t.Context())) != nil {
			t.Errorf("with a record %s: %v", name, err)
		}
	}
	want := m.versions(m.x)
	expect.Value(m.migrate(t.Context(), quietly))
	if !maps.Equal(m.versions(direct), want) {
		t.Error("the last run has not mended the copy")
	}
}

func TestAnEarlierMigrationThatWakesUpWritesNothing(t *testing.T) {
	m := newMove(t)
	var want map[string]Version
	_, err := m.migrate(t.Context(), func(Migration) {
		if want == nil {
			expect.Value(m.migrate(t.Context(), quietly))
			expect.NoError(t, set(t.Context(), m.x, "old/\x00\xff4999", nil))
			want = m.versions(m.x)
		}
	})
	if !errors.Is(err, handover.ErrSuperseded) || len(want) != movedObjects-1 || !maps.Equal(m.versions(m.direct()), want) {
		t.Errorf("got %v, and %d objects", err, len(want))
	}
}

func TestAMigrationTakesNoOtherStoresDatabase(t *testing.T) {
	m := newMove(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := m.migrate(ctx, func(Migration) { cancel() }); err == nil {
		t.Fatal("the migration was not cut short")
	}
	other := closing(t, expect.Value(Dial(Options{Endpoints: m.endpoints, Prefix: "/other/"})))
	expect.Value(other.Publish(t.Context(), Config{}))
	refused := func(cause string) {
		if _, err := other.Migrate(t.Context(), Database{URL: m.server.URI()}, "", quietly); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
	refused("holds a part of the index")
	expect.Value(m.migrate(t.Context(), quietly))
	refused("already holds an index")
}

// The process that paused the index dies, so nobody renews its lease.
func TestAPauseEndsWithItsProcess(t *testing.T) {
	m := newMove(t)
	dying := expect.Value(Dial(Options{Endpoints: m.endpoints}))
	to := handover.Destination{URL: m.server.URI(), LastKey: "config"}
	mirror := expect.Value(dying.follower.Mirror(t.Context(), to, m.x.keys.unmirrored, func([]byte) error { return nil }))
	defer mirror.Close()
	_, err := mirror.Switch(t.Context(), func(context.Context) ([]engine.Op, error) {
		expect.Value(m.x.Look(t.Context(), "b", "key")) // Reads go on.
		expect.NoError(t, dying.Close())
		expect.NoError(t, set(t.Context(), m.x, "key", &Object{Version: NewVersion()}))
		return nil, nil
	})
	if _, written := m.versions(m.x)["key"]; err == nil || !written || expect.Value(m.x.Inspect(t.Context())) != nil {
		t.Errorf("the switch gave %v, and written is %v", err, written)
	}
}

// The session ends in etcd after it was copied, and so lives on for a while in the database. Nobody may take it for ended.
func TestASessionThatEndsDuringThePauseIsNotReportedAsEnded(t *testing.T) {
	m := newMove(t)
	session, mover := expect.Value(m.x.NewSession(t.Context())), m.dial()
	mirror := expect.Value(m.x.follower.Mirror(t.Context(), handover.Destination{URL: m.server.URI(), LastKey: "config"}, m.x.keys.unmirrored, func([]byte) error { return nil }))
	defer mirror.Close()
	scanned, alive := make(chan struct{}), make(chan map[uint64]bool)
	mover.engine = settleSpy{mover.engine, sync.OnceFunc(func() { close(scanned) })}
	expect.Value(mirror.Switch(t.Context(), func(ctx context.Context) ([]engine.Op, error) {
		err := mirror.CopyLeased(ctx, time.Hour, m.x.keys.leased()...)
		session.Close()
		go func() { alive <- expect.Value(mover.Sessions(t.Context())) }()
		<-scanned
		return nil, err
	}))
	if got := <-alive; !got[session.id] {
		t.Errorf("the sessions are %v", got)
	}
}

type settleSpy struct {
	engine.Engine
	called func()
}

func (s settleSpy) Settle(ctx context.Context) (int64, error) {
	s.called()
	return s.Engine.Settle(ctx)
}
