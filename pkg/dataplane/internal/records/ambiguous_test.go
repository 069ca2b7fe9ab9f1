package records

import (
	"context"
	"errors"
	"testing"

	"go.etcd.io/etcd/api/v3/etcdserverpb"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// meddler hands the next conditional transaction to a function, in place of sending it.
type meddler struct {
	engine.Engine
	once func(send func() error) error
}

func meddle(x *Index, once func(send func() error) error) {
	x.engine = &meddler{Engine: x.engine, once: once}
}

func (m *meddler) Apply(ctx context.Context, conditions []engine.Condition, ops []engine.Op) (bool, error) {
	once := m.once
	if once == nil || len(conditions) == 0 {
		return m.Engine.Apply(ctx, conditions, ops)
	}
	m.once = nil
	return false, once(func() error { _, err := m.Engine.Apply(context.Background(), conditions, ops); return err })
}

var errNoAnswer = errors.New("no answer")

func TestNoCopyOfACreationUndoesALaterDeletion(t *testing.T) { onEachEngine(t, lateCreations) }

func lateCreations(t *testing.T, x *Index, dial func() *Index) {
	ctx, other := t.Context(), dial() // In one process, changes of a key take turns.
	upload := &Upload{Bucket: "b", Key: "key", Version: NewVersion()}
	for name, c := range map[string]struct {
		create, remove func() error
		exists         func() bool
	}{
		"object": {
			func() error { return set(ctx, x, "key", &Object{Version: NewVersion()}) },
			func() error { return set(ctx, other, "key", nil) },
			func() bool { view, err := x.Look(ctx, "b", "key"); return err != nil || view.Object != nil },
		},
		"bucket": {
			func() error { return x.CreateBucket(ctx, "other") },
			func() error { return x.DeleteBucket(ctx, "other") },
			func() bool { _, err := x.Bucket(ctx, "other"); return !errors.Is(err, ErrNoBucket) },
		},
		"upload": {
			func() error { return x.CreateUpload(ctx, upload) },
			func() error {
				u, err := x.Upload(ctx, "b", "key", upload.Version)
				if err != nil {
					return err
				}
				return x.AbortUpload(ctx, u)
			},
			func() bool { _, err := x.Upload(ctx, "b", "key", upload.Version); return !errors.Is(err, ErrNoUpload) },
		},
	} {
		meddle(x, func(send func() error) error {
			expect.NoError(t, send())
			expect.NoError(t, c.remove())
			return errNoAnswer
		})
		if err := c.create(); !errors.Is(err, ErrUnavailable) || c.exists() {
			t.Fatalf("%s, whose answer was lost: the creation returned %v, and it exists: %v", name, err, c.exists())
		}

		var late func() error
		meddle(x, func(send func() error) error { late = send; return errNoAnswer })
		expect.NoError(t, c.create())
		expect.NoError(t, c.remove())
		if expect.NoError(t, late()); c.exists() {
			t.Errorf("%s: a late copy of its creation brought it back", name)
		}
	}
}

func TestASlowCreationSurvivesAnEarlierOneThatWasDeleted(t *testing.T) { onEachEngine(t, slowCreation) }

func slowCreation(t *testing.T, x *Index, _ func() *Index) {
	ctx, slow := t.Context(), &Object{Version: NewVersion()}
	view, err := x.Look(ctx, "b", "key")
	expect.NoError(t, err)
	expect.NoError(t, set(ctx, x, "key", &Object{Version: NewVersion()}))
	expect.NoError(t, set(ctx, x, "key", nil))
	expect.NoError(t, x.Update(ctx, view, nil, func(*Object) (*Object, error) { return slow, nil }))
	if view, err = x.Look(ctx, "b", "key"); err != nil || view.Object.Version != slow.Version {
		t.Errorf("got %+v, %v", view.Object, err)
	}
}

// etcd applies the transaction that takes it over its quota, and then answers that it has no space.
func TestAChangeThatFillsTheIndexIsReportedAsMade(t *testing.T) {
	dial, _ := onEtcd(t)
	x := start(t, dial)
	meddle(x, func(send func() error) error { expect.NoError(t, send()); return ErrFull })
	expect.NoError(t, set(t.Context(), x, "applied", &Object{Version: NewVersion()}))
	meddle(x, func(func() error) error { return ErrFull })
	if err := set(t.Context(), x, "refused", &Object{Version: NewVersion()}); !errors.Is(err, ErrFull) || !MayHaveChanged(err) {
		t.Errorf("got %v, want ErrFull", err)
	}
}

func TestAFullIndexStillReadsAndDeletes(t *testing.T) {
	dial, client := onEtcd(t)
	x, ctx, version := start(t, dial), t.Context(), NewVersion()
	expect.NoError(t, x.AddPart(ctx, &Part{Version: version, Number: 1}))
	expect.NoError(t, set(ctx, x, "key", &Object{Version: version, Parts: []PartSize{{Number: 1}}}))
	_, err := etcdserverpb.NewMaintenanceClient(client.ActiveConnection()).Alarm(ctx, &etcdserverpb.AlarmRequest{
		Action: etcdserverpb.AlarmRequest_ACTIVATE, MemberID: 1, Alarm: etcdserverpb.AlarmType_NOSPACE,
	})
	expect.NoError(t, err)
	if err := set(ctx, x, "other", &Object{Version: NewVersion()}); !errors.Is(err, ErrFull) {
		t.Fatalf("got %v, want ErrFull", err)
	}
	expect.NoError(t, set(ctx, x, "key", nil))
	expect.NoError(t, x.Holders(ctx, func(*Object) { t.Error("the object remains") }, func(Holder) error { return errors.New("its part remains") }))
}

// Once its wait for the standby is cancelled, the change shows on the primary, where it may yet be lost.
func TestAChangeThatShowsIsNotReportedAsMadeUntilAStandbyHasIt(t *testing.T) {
	primary := testpostgres.Start(t, "synchronous_standby_names = standby")
	standby, ctx := primary.Standby(), t.Context()
	x := start(t, func() *Index { return closing(t, expect.Value(Dial(Options{Database: Database{URL: primary.URI()}}))) })
	standby.Kill()
	result := make(chan error, 1)
	go func() { result <- set(ctx, x, "key", &Object{Version: NewVersion()}) }()
	expect.Eventually(t, "the change ends", func() bool {
		primary.Exec("SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
		return len(result) > 0
	})
	if err, view := <-result, expect.Value(x.Look(ctx, "b", "key")); !errors.Is(err, ErrUnavailable) || view.Object == nil {
		t.Errorf("it ended with %v, and the key has %v", err, view.Object)
	}
}
