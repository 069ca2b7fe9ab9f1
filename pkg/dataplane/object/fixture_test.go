package object_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	bucket = "bucket"
	stripe = 4 << 20
)

type fixture struct {
	*testcluster.Cluster
	t *testing.T
}

// start returns a cluster with one bucket and one class at (n,k).
func start(t *testing.T, nodes, n, k int, noMover bool) fixture {
	t.Helper()
	c := testcluster.Start(t, testcluster.Options{Nodes: nodes, Classes: []records.Class{testcluster.Class("hot", n, k)}, NoMover: noMover})
	f := fixture{Cluster: c, t: t}
	expect.NoError(f.t, c.Store.CreateBucket(t.Context(), bucket))
	return f
}

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8), byte(size >> 16)}).Read(b)
	return b
}

func body(data []byte) object.Body {
	return object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))}
}

func (f fixture) tryPut(key string, data []byte) (object.Info, error) {
	return f.Store.Put(f.t.Context(), object.PutRequest{Bucket: bucket, Key: key, Body: body(data)})
}

func (f fixture) put(key string, data []byte) object.Info {
	f.t.Helper()
	info, err := f.tryPut(key, data)
	expect.NoError(f.t, err)
	return info
}

// get reads the whole object if length is negative.
func (f fixture) get(ctx context.Context, key string, offset, length int64) ([]byte, error) {
	o, err := f.Store.Open(ctx, bucket, key)
	if err != nil {
		return nil, err
	}
	defer o.Close()
	if length < 0 {
		length = o.Size
	}
	r, err := o.Read(ctx, offset, length)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	out := bytes.NewBuffer(make([]byte, 0, length))
	_, err = io.Copy(out, r)
	return out.Bytes(), err
}

func (f fixture) check(key string, want []byte) error {
	got, err := f.get(f.t.Context(), key, 0, -1)
	if err == nil && !bytes.Equal(got, want) {
		err = fmt.Errorf("%s has wrong bytes", key)
	}
	return err
}

func (f fixture) expect(key string, want []byte) {
	f.t.Helper()
	expect.NoError(f.t, f.check(key, want))
}

func (f fixture) extent(key string) *records.Extent {
	f.t.Helper()
	view, err := f.Index.Look(f.t.Context(), bucket, key)
	expect.NoError(f.t, err)
	return &view.Object.Extent
}

func lost(e *records.Extent) (count int) {
	for _, slot := range e.Slots {
		if slot.Lost {
			count++
		}
	}
	return count
}

// hang blocks one kind of operation on a node's disk until the returned function is called.
func (f fixture) hang(node int, operation string) (resume func()) {
	ctx, resume := context.WithCancel(f.t.Context())
	f.Nodes[node].Disk.SetHook(func(op, _ string) error {
		if op == operation {
			<-ctx.Done()
		}
		return nil
	})
	return resume
}
