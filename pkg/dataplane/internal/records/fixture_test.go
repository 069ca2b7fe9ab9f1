package records

import (
	"cmp"
	"context"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/testetcd"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// start returns an index that has a bucket "b".
func start(t *testing.T, dial func() *Index) *Index {
	t.Helper()
	x := dial()
	expect.NoError(t, x.CreateBucket(t.Context(), "b"))
	return x
}

func closing(t *testing.T, x *Index) *Index {
	t.Cleanup(func() { expect.NoError(t, x.Close()) })
	return x
}

// onEtcd starts a real etcd. It returns a way to make more connections to the index, and one that passes its records.
func onEtcd(t *testing.T) (dial func() *Index, client *clientv3.Client) {
	address, stop, err := testetcd.Start(t.TempDir())
	expect.NoError(t, err)
	t.Cleanup(stop)
	client = expect.Value(clientv3.New(clientv3.Config{Endpoints: []string{address}, Logger: zap.NewNop()}))
	t.Cleanup(func() { _ = client.Close() })
	return func() *Index { return closing(t, expect.Value(Dial(Options{Endpoints: []string{address}}))) }, client
}

// onEachEngine runs a test with an index that has a bucket "b", and a way to make more connections to it.
func onEachEngine(t *testing.T, test func(t *testing.T, x *Index, dial func() *Index)) {
	t.Run("etcd", func(t *testing.T) {
		dial, _ := onEtcd(t)
		test(t, start(t, dial), dial)
	})
	t.Run("postgres", func(t *testing.T) {
		uri := testpostgres.Start(t).URI()
		dial := func() *Index { return closing(t, expect.Value(Dial(Options{Database: Database{URL: uri}}))) }
		test(t, start(t, dial), dial)
	})
	t.Run("postgres by way of etcd", func(t *testing.T) {
		dial, _ := onEtcd(t)
		x := start(t, dial)
		expect.Value(x.Publish(t.Context(), Config{}))
		expect.Value(x.Migrate(t.Context(), Database{URL: testpostgres.Start(t).URI()}, "", func(Migration) {}))
		test(t, x, dial)
	})
}

// set deletes the key if next is nil.
func set(ctx context.Context, x *Index, key string, next *Object) error {
	next = cmp.Or(next, NewMarker())
	view, err := x.LookToAdd(ctx, "b", key)
	if err != nil {
		return err
	}
	return x.Update(ctx, view, nil, func(*Object) (*Object, error) { return next, nil })
}
