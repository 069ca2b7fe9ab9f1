package records

import (
	"context"
	"errors"
	"testing"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/testetcd"
	"github.com/kofn-io/kofn/test/expect"
)

// startIndex returns a real index that has a bucket "b".
func startIndex(t *testing.T) *Index {
	t.Helper()
	address, stop, err := testetcd.Start(t.TempDir())
	expect.NoError(t, err)
	t.Cleanup(stop)
	x, err := Dial(Options{Endpoints: []string{address}})
	expect.NoError(t, err)
	t.Cleanup(func() { _ = x.Close() })
	expect.NoError(t, x.CreateBucket(t.Context(), "b"))
	return x
}

// meddler hands the next conditional transaction to a function, in place of sending it.
type meddler struct {
	clientv3.KV
	once func(send func() error) error
}

type meddledTxn struct {
	*meddler
	conditions []clientv3.Cmp
	then       []clientv3.Op
}

func meddle(x *Index, once func(send func() error) error) {
	x.client.KV = &meddler{KV: x.client.KV, once: once}
}

func (m *meddler) Txn(context.Context) clientv3.Txn       { return &meddledTxn{meddler: m} }
func (m *meddledTxn) If(c ...clientv3.Cmp) clientv3.Txn   { m.conditions = c; return m }
func (m *meddledTxn) Then(op ...clientv3.Op) clientv3.Txn { m.then = op; return m }
func (m *meddledTxn) Else(...clientv3.Op) clientv3.Txn    { return m }

func (m *meddledTxn) Commit() (*clientv3.TxnResponse, error) {
	txn := m.KV.Txn(context.Background()).If(m.conditions...).Then(m.then...)
	once := m.once
	if once == nil || len(m.conditions) == 0 {
		return txn.Commit()
	}
	m.once = nil
	return nil, once(func() error { _, err := txn.Commit(); return err })
}

func set(ctx context.Context, x *Index, key string, next *Object) error {
	view, err := x.Look(ctx, "b", key)
	if err != nil {
		return err
	}
	return x.Update(ctx, view, nil, func(*Object) (*Object, error) { return next, nil })
}

func TestNoCopyOfACreationUndoesALaterDeletion(t *testing.T) {
	x, ctx := startIndex(t), t.Context()
	other := expect.Value(Dial(Options{Endpoints: x.client.Endpoints()})) // In one process, changes of a key take turns.
	defer other.Close()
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
			return rpctypes.ErrTimeout
		})
		if err := c.create(); !errors.Is(err, ErrUnavailable) || c.exists() {
			t.Fatalf("%s, whose answer was lost: the creation returned %v, and it exists: %v", name, err, c.exists())
		}

		var late func() error
		meddle(x, func(send func() error) error { late = send; return rpctypes.ErrTimeout })
		expect.NoError(t, c.create())
		expect.NoError(t, c.remove())
		if expect.NoError(t, late()); c.exists() {
			t.Errorf("%s: a late copy of its creation brought it back", name)
		}
	}
}

func TestASlowCreationSurvivesAnEarlierOneThatWasDeleted(t *testing.T) {
	x, ctx, slow := startIndex(t), t.Context(), &Object{Version: NewVersion()}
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
	x := startIndex(t)
	meddle(x, func(send func() error) error { expect.NoError(t, send()); return rpctypes.ErrNoSpace })
	expect.NoError(t, set(t.Context(), x, "applied", &Object{Version: NewVersion()}))
	meddle(x, func(func() error) error { return rpctypes.ErrNoSpace })
	if err := set(t.Context(), x, "refused", &Object{Version: NewVersion()}); !errors.Is(err, ErrFull) || !MayHaveChanged(err) {
		t.Errorf("got %v, want ErrFull", err)
	}
}

func TestAFullIndexStillReadsAndDeletes(t *testing.T) {
	x, ctx, version := startIndex(t), t.Context(), NewVersion()
	expect.NoError(t, x.AddPart(ctx, &Part{Version: version, Number: 1}))
	expect.NoError(t, set(ctx, x, "key", &Object{Version: version, Parts: []PartSize{{Number: 1}}}))
	_, err := etcdserverpb.NewMaintenanceClient(x.client.ActiveConnection()).Alarm(ctx, &etcdserverpb.AlarmRequest{
		Action: etcdserverpb.AlarmRequest_ACTIVATE, MemberID: 1, Alarm: etcdserverpb.AlarmType_NOSPACE,
	})
	expect.NoError(t, err)
	if err := set(ctx, x, "other", &Object{Version: NewVersion()}); !errors.Is(err, ErrFull) {
		t.Fatalf("got %v, want ErrFull", err)
	}
	expect.NoError(t, set(ctx, x, "key", nil))
	expect.NoError(t, x.Holders(ctx, func(*Object) { t.Error("the object remains") }, func(Holder) error { return errors.New("its part remains") }))
}
