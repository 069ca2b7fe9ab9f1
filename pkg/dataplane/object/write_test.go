package object_test

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/test/expect"
)

func TestAFailedPutLeavesTheOldObjectAndNoChunks(t *testing.T) {
	f, old, data := start(t, 3, 3, 2, true), noise(50_000), noise(stripe+10)
	f.put("key", old)
	refused, size := errors.New("refused"), int64(len(data))
	failing := func(data []byte) io.Reader { return io.MultiReader(bytes.NewReader(data), iotest.ErrReader(refused)) }
	var asked int
	for name, c := range map[string]struct {
		request object.PutRequest
		want    error
	}{
		"cut short":               {object.PutRequest{Body: object.Body{Reader: bytes.NewReader(data), Size: size + 1}}, io.ErrUnexpectedEOF},
		"error in mid-body":       {object.PutRequest{Body: object.Body{Reader: failing(data[:stripe+5]), Size: size}}, refused},
		"error after the body":    {object.PutRequest{Body: object.Body{Reader: failing(data), Size: size}}, refused},
		"error with the last one": {object.PutRequest{Body: object.Body{Reader: iotest.DataErrReader(failing(old)), Size: int64(len(old))}}, refused},
		"bad checksum": {object.PutRequest{Body: object.Body{
			Reader: bytes.NewReader(data), Size: size, Verify: func([]byte) (object.Checksum, error) { return object.Checksum{}, refused },
		}}, refused},
		"condition fails at the commit": {object.PutRequest{Body: body(data), Condition: func(*object.Info) error {
			if asked++; asked > 1 {
				return refused
			}
			return nil
		}}, refused},
	} {
		c.request.Bucket, c.request.Key = bucket, "key"
		if _, err := f.Store.Put(t.Context(), c.request); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
		f.expect("key", old)
		expect.Eventually(f.t, name+" has left no chunk", func() bool { return f.Chunks() == 3 })
	}
}

func TestWritesNeedJustTheNodesThatPlansCountOn(t *testing.T) {
	for _, c := range []struct{ nodes, n, k, groups int }{{8, 8, 6, 1}, {8, 5, 4, 1}, {4, 3, 3, 1}, {4, 3, 1, 1}, {8, 4, 3, 2}} {
		f, needed := start(t, c.nodes, c.n, c.k, true), layout.NodesToWrite(c.n, c.k, c.groups)
		f.SetCode("hot", c.n, c.k, c.groups)
		for _, node := range f.Nodes[needed:] {
			node.Stop()
		}
		failures := func() (count int) {
			for i := range 40 {
				if _, err := f.tryPut("key", noise(20_000+i)); err != nil {
					count++
				}
			}
			return count
		}
		enough := failures()
		f.Nodes[0].Stop()
		// With groups, it depends on which shards go without, so only some writes fail.
		if tooFew := failures(); enough > 0 || tooFew < 40 && c.groups == 1 {
			t.Errorf("%+v: %d writes fail on %d nodes, and %d on one fewer", c, enough, needed, tooFew)
		}
	}
}

func TestAWriteUsesSparesThenDegradesThenRefuses(t *testing.T) {
	f, data := start(t, 7, 6, 4, true), noise(100_000)
	for down, wantLost := range []int{0, 1} {
		f.Nodes[down].Stop()
		for range 5 { // Each write has other home nodes.
			f.put("key", data)
			if got := lost(f.extent("key")); got != wantLost {
				t.Fatalf("with %d of 7 nodes down, %d chunks are left for repair, want %d", down+1, got, wantLost)
			}
		}
	}
	f.Nodes[2].Stop()
	if _, err := f.tryPut("key", noise(200_000)); !errors.Is(err, object.ErrUnavailable) {
		t.Errorf("a write with only k nodes up returned %v, want ErrUnavailable", err)
	}
	f.expect("key", data)
}

func TestAHungDiskDelaysOneWriteAndIsThenAvoided(t *testing.T) {
	f, data := start(t, 6, 6, 4, true), noise(100_000)
	f.put("first", data)
	resume := f.hang(0, "sync")
	f.put("second", data)
	if e := f.extent("second"); !slices.ContainsFunc(e.Slots, func(s records.Slot) bool { return s.Node == 0 && s.Lost }) {
		t.Errorf("the hung node's chunk is not recorded for repair: %+v", e.Slots)
	}
	before := len(f.Nodes[0].Chunks())
	if f.put("third", data); len(f.Nodes[0].Chunks()) != before {
		t.Error("a later write was sent to the hung node")
	}
	resume()
	expect.Eventually(f.t, "the node takes writes again", func() bool { f.put("fourth", data); return lost(f.extent("fourth")) == 0 })
}

// stopAt stops a node when a body has been read up to an offset.
type stopAt struct {
	io.Reader
	left int
	node *testcluster.Node
}

func (s *stopAt) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if s.left -= n; s.left < 0 {
		s.node.Stop()
	}
	return n, err
}

func TestANodeThatDiesInMidStreamIsRepairedLater(t *testing.T) {
	f, data := start(t, 4, 4, 2, false), noise(3*stripe)
	reader := &stopAt{Reader: bytes.NewReader(data), left: 2 * stripe, node: f.Nodes[1]}
	_, err := f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "key", Body: object.Body{Reader: reader, Size: int64(len(data))}})
	expect.NoError(f.t, err)
	if got := lost(f.extent("key")); got != 1 {
		t.Fatalf("%d chunks are left for repair, want 1", got)
	}
	f.Nodes[1].Start()
	f.WaitClean()
	f.expect("key", data)
}

func TestFullDisksRefuseWritesButNotReadsOrDeletes(t *testing.T) {
	f, data := start(t, 3, 3, 2, false), noise(1<<20)
	for _, node := range f.Nodes {
		node.Disk.SetCapacity(800 << 10)
	}
	f.put("first", data)
	if _, err := f.tryPut("second", data); !errors.Is(err, object.ErrFull) {
		t.Fatalf("got %v, want ErrFull", err)
	}
	f.expect("first", data)
	expect.NoError(f.t, f.Store.Delete(t.Context(), bucket, "first", nil))
	expect.Eventually(f.t, "there is room again", func() bool { _, err := f.tryPut("second", data); return err == nil })
}

func TestOneOfManyConditionalWritesWins(t *testing.T) {
	f, exists := start(t, 3, 3, 2, true), errors.New("exists")
	stores := []*object.Store{f.Store, f.NewStore(object.Options{})}
	var wins atomic.Int64
	var all sync.WaitGroup
	for i := range 16 {
		all.Go(func() {
			_, err := stores[i%2].Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "lock", Body: body(noise(10 + i)), Condition: func(current *object.Info) error {
				if current != nil {
					return exists
				}
				return nil
			}})
			if err == nil {
				wins.Add(1)
			} else if !errors.Is(err, exists) {
				t.Error(err)
			}
		})
	}
	if all.Wait(); wins.Load() != 1 {
		t.Errorf("%d writers won", wins.Load())
	}
}

func TestObjectsGoToTheClassThatClaimsThem(t *testing.T) {
	hot, cold, logs := testcluster.Class("hot", 3, 1), testcluster.Class("cold", 3, 2), testcluster.Class("logs", 2, 1)
	hot.StorageClass, cold.StorageClass, logs.Buckets = "STANDARD", "GLACIER", []string{"logs"}
	c := testcluster.Start(t, testcluster.Options{Nodes: 3, Classes: []records.Class{hot, cold, logs}, NoMover: true})
	f := fixture{Cluster: c, t: t}
	expect.NoError(f.t, errors.Join(c.Store.CreateBucket(t.Context(), "logs"), c.Store.CreateBucket(t.Context(), bucket)))
	for _, r := range []struct{ bucket, header, want string }{
		{bucket, "", "hot"}, {bucket, "STANDARD", "hot"}, {bucket, "GLACIER", "cold"},
		{"logs", "", "logs"}, {"logs", "STANDARD", "logs"}, {"logs", "GLACIER", "cold"},
	} {
		_, err := c.Store.Put(t.Context(), object.PutRequest{Bucket: r.bucket, Key: "key", StorageClass: r.header, Body: body(nil)})
		expect.NoError(f.t, err)
		view, err := c.Index.Look(t.Context(), r.bucket, "key")
		if expect.NoError(f.t, err); view.Object.Class != r.want {
			t.Errorf("%+v went to %s", r, view.Object.Class)
		}
	}
	if _, err := c.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "key", StorageClass: "NONE", Body: body(nil)}); !errors.Is(err, object.ErrNoClass) {
		t.Errorf("got %v, want ErrNoClass", err)
	}
}

func TestTheZeroBodyIsEmptyAndAnUnknownSizeIsRefused(t *testing.T) {
	f := start(t, 3, 3, 2, true)
	_, err := f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "key"})
	expect.NoError(f.t, err)
	f.expect("key", nil)
	for want, body := range map[string]object.Body{"size must be known": {Size: -1}, "unexpected EOF": {Size: 1}} {
		if _, err := f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "key", Body: body}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("a size of %d gave %v, want %q", body.Size, err, want)
		}
	}
}

func TestABucketCannotBeNamedSoAsToShareAnothersKeys(t *testing.T) {
	f := start(t, 3, 3, 2, true)
	for _, name := range []string{"", bucket + "/folder"} {
		if err := f.Store.CreateBucket(t.Context(), name); err == nil || !strings.Contains(err.Error(), "cannot be named") {
			t.Errorf("%q gave %v", name, err)
		}
	}
}

func TestDataShardsLeaveWhileTheBodyArrives(t *testing.T) {
	f, data := start(t, 3, 3, 2, true), noise(3<<20) // Each chunk is a file.
	var stalled, written atomic.Int64
	for _, node := range f.Nodes {
		node.Disk.SetHook(func(op, name string) error {
			if op == "create" && strings.HasPrefix(name, "chunks/") {
				written.Add(1)
			}
			return nil
		})
	}
	proceed, done := make(chan struct{}), make(chan error)
	go func() {
		body := object.Body{Reader: &stall{iotest.HalfReader(bytes.NewReader(data)), len(data) * 3 / 4, &stalled, proceed}, Size: int64(len(data))}
		_, err := f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "key", Body: body})
		done <- err
	}()
	expect.Eventually(t, "the first shard is on its node", func() bool { return stalled.Load() > 0 && written.Load() == 1 })
	close(proceed)
	expect.NoError(t, <-done)
	f.Nodes[f.extent("key").Slots[1].Node].Stop()
	f.expect("key", data)
}

func TestAWriteToABucketThatHasJustGoneLeavesNothing(t *testing.T) {
	f := start(t, 3, 3, 2, true)
	f.put("key", nil)
	expect.NoError(t, errors.Join(f.Store.Delete(t.Context(), bucket, "key", nil), f.Store.DeleteBucket(t.Context(), bucket)))
	if _, err := f.tryPut("key", noise(100_000)); !errors.Is(err, object.ErrNoBucket) {
		t.Errorf("got %v", err)
	}
	expect.Eventually(t, "its chunks are gone", func() bool { return f.Chunks() == 0 })
	body := object.Body{Reader: iotest.ErrReader(errors.New("the body was read")), Size: 1}
	if _, err := f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "key", Body: body}); !errors.Is(err, object.ErrNoBucket) {
		t.Errorf("the next write gave %v", err)
	}
}
