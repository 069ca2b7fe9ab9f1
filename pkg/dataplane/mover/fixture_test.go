package mover_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8)}).Read(b)
	return b
}

func put(ctx context.Context, store *object.Store, key string, data []byte) error {
	_, err := store.Put(ctx, object.PutRequest{Bucket: "bucket", Key: key, Body: object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))}})
	return err
}

// read waits for the gateway to reconnect.
func read(t *testing.T, c *testcluster.Cluster, key string) (data []byte) {
	t.Helper()
	expect.Eventually(t, key+" can be read", func() bool {
		o, err := c.Store.Open(t.Context(), "bucket", key)
		expect.NoError(t, err)
		defer o.Close()
		r, err := o.Read(t.Context(), 0, o.Size)
		if errors.Is(err, object.ErrUnavailable) {
			return false
		}
		expect.NoError(t, err)
		defer r.Close()
		data, err = io.ReadAll(r)
		return err == nil
	})
	return data
}

func extentOf(t *testing.T, c *testcluster.Cluster, key string) records.Extent {
	t.Helper()
	view, err := c.Index.Look(t.Context(), "bucket", key)
	expect.NoError(t, err)
	return view.Object.Extent
}

// A layout says where small chunks are kept. Unless a test says otherwise, that is in packs.
type layout string

const inPacks, inFiles layout = "packs", "files"

func inEachLayout(t *testing.T, test func(*testing.T, layout)) {
	t.Parallel()
	for _, l := range []layout{inPacks, inFiles} {
		t.Run(string(l), func(t *testing.T) { test(t, l) })
	}
}

// startIdle returns n nodes at code (n,2) with a bucket, and no mover.
func startIdle(t *testing.T, n int, layout ...layout) *testcluster.Cluster {
	t.Parallel()
	c := testcluster.Start(t, testcluster.Options{Nodes: n, Classes: []records.Class{testcluster.Class("hot", n, 2)}, NoMover: true, NoPacks: slices.Contains(layout, inFiles)})
	c.Configure(func(config *records.Config) { config.Grace = 50 * time.Millisecond })
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	return c
}

// runMover runs one until the test ends. The options need no index, interval or logger.
func runMover(t *testing.T, c *testcluster.Cluster, options mover.Options) {
	options.Index, options.Interval, options.Logger = c.Public(), 50*time.Millisecond, c.Log
	m := mover.New(options)
	var running sync.WaitGroup
	running.Go(func() { m.Run(t.Context()) })
	t.Cleanup(func() { running.Wait(); m.Close() })
}

// moveUntil runs a mover, and ends its sessions afterwards as a crash would.
func moveUntil(t *testing.T, c *testcluster.Cluster, what string, done func() bool) {
	m := mover.New(mover.Options{Index: c.Public(), Interval: 20 * time.Millisecond, Logger: c.Log})
	defer m.Close()
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	running.Go(func() { m.Run(ctx) })
	expect.Eventually(t, what, done)
}

// startSpacious returns a cluster at (4,2) with nodes to spare, and no mover yet.
func startSpacious(t *testing.T, layout ...layout) *testcluster.Cluster {
	t.Parallel()
	c := testcluster.Start(t, testcluster.Options{Nodes: 7, Classes: []records.Class{testcluster.Class("hot", 4, 2)}, NoMover: true, NoPacks: slices.Contains(layout, inFiles)})
	c.Configure(func(config *records.Config) { config.RepairAfter = time.Second })
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	expect.Value(c.Mover.Check(t.Context(), false)) // Each volume takes its identity.
	return c
}

func fill(t *testing.T, c *testcluster.Cluster, objects int) {
	for i := range objects {
		expect.NoError(t, put(t.Context(), c.Store, fmt.Sprint(i), noise(20_000+i)))
	}
}

// objectsWith counts the objects that have such a chunk.
func objectsWith(t *testing.T, c *testcluster.Cluster, match func(records.Slot) bool) (count int) {
	expect.NoError(t, c.Index.Objects(t.Context(), func(o *records.Object) error {
		if slices.ContainsFunc(o.Extent.Slots, match) {
			count++
		}
		return nil
	}))
	return count
}

func isLost(s records.Slot) bool { return s.Lost }

func degraded(e records.Extent) bool { return slices.ContainsFunc(e.Slots, isLost) }

// markLost loses the first few chunks of an object.
func markLost(t *testing.T, c *testcluster.Cluster, key string, count int) {
	t.Helper()
	view, err := c.Index.Look(t.Context(), "bucket", key)
	expect.NoError(t, err)
	holder, err := c.Index.Holder(t.Context(), records.Ref{Bucket: "bucket", Key: key, Version: view.Object.Version})
	expect.NoError(t, err)
	for i := range count {
		view.Object.Extent.Slots[i].Lost = true
	}
	expect.NoError(t, c.Index.Swap(t.Context(), holder, nil, view.Object.Extent))
}

// writeStray puts a chunk on node 0 as a writer would that has not yet committed.
func writeStray(t *testing.T, c *testcluster.Cluster) *records.Session {
	t.Helper()
	config, err := c.Index.Config(t.Context())
	expect.NoError(t, err)
	client, err := chunk.Dial(c.Nodes[0].Address(), chunk.Identity{Store: config.Store}, nil)
	expect.NoError(t, err)
	defer client.Close()
	session, err := c.Index.NewSession(t.Context())
	expect.NoError(t, err)
	w, err := client.Create(t.Context(), session.NewWrite(), 4)
	expect.NoError(t, err)
	_, err = w.Finish([]byte("data"), nil)
	expect.NoError(t, err)
	return session
}
