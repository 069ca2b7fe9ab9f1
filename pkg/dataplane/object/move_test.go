package object_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

// These tests watch the mover from where it matters: through a client's eyes.

// fill stores count objects, and returns a check that they all still read.
func (f fixture) fill(count int) (expectAll func()) {
	for i := range count {
		f.put(fmt.Sprint("object-", i), noise(20_000+i))
	}
	return func() {
		f.t.Helper()
		for i := range count {
			f.expect(fmt.Sprint("object-", i), noise(20_000+i))
		}
	}
}

// upload stores parts 1 to len(parts), and completes the upload with the chosen ones.
func (f fixture) upload(key string, parts [][]byte, chosen ...int) (data []byte) {
	ctx := f.t.Context()
	u, err := f.Store.CreateUpload(ctx, object.UploadRequest{Bucket: bucket, Key: key})
	expect.NoError(f.t, err)
	for i, part := range parts {
		for _, content := range [][]byte{noise(17_000), part} { // The second replaces the first.
			_, err := f.Store.PutPart(ctx, bucket, key, u.ID, i+1, body(content))
			expect.NoError(f.t, err)
		}
	}
	if len(chosen) > 0 {
		_, err = f.Store.CompleteUpload(ctx, bucket, key, u.ID, func(object.Upload, []object.Part) (object.Completion, error) {
			return object.Completion{Numbers: chosen, ETag: "etag-2"}, nil
		}, nil)
		expect.NoError(f.t, err)
	}
	for _, number := range chosen {
		data = append(data, parts[number-1]...)
	}
	return data
}

func (f fixture) list() []object.Info {
	listing, err := f.Store.List(f.t.Context(), object.ListRequest{Bucket: bucket, Prefix: "object-", Limit: 1000})
	expect.NoError(f.t, err)
	return listing.Objects
}

func TestReencodingIsInvisibleToClients(t *testing.T) {
	f := start(t, 8, 6, 4, false)
	expectAll := f.fill(20)
	big, parts := noise(stripe+100), f.upload("object-parts", [][]byte{noise(70_000), noise(30_000), noise(5)}, 1, 3)
	f.put("object-big", big)
	before := f.list()

	ctx, stop := context.WithCancel(t.Context())
	var client sync.WaitGroup
	client.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			data := noise(30_000 + i%50)
			_, err := f.tryPut("busy", data)
			if err := errors.Join(err, f.check("busy", data), f.check("object-parts", parts)); err != nil {
				t.Error(err)
				return
			}
			time.Sleep(10 * time.Millisecond)
		}
	})
	for _, code := range [][3]int{{8, 5, 1}, {4, 2, 2}, {3, 1, 1}} {
		f.SetCode("hot", code[0], code[1], code[2])
		f.WaitConverged()
		if e := f.extent("object-big"); e.Code != (codec.Code{N: code[0], K: code[1]}) || e.Groups() != code[2] {
			t.Errorf("converged on %v, but the object is %d×%v", code, e.Groups(), e.Code)
		}
	}
	stop()
	client.Wait()
	f.WaitClean()
	expectAll()
	f.expect("object-big", big)
	if after := f.list(); !reflect.DeepEqual(before, after) {
		t.Errorf("the listing changed from\n%+v\nto\n%+v", before, after)
	}
	if want := 3 * (20 + 2 + 1 + 1); f.Chunks() != want {
		t.Errorf("%d chunks remain, want %d", f.Chunks(), want)
	}
}

func TestAMoveNeverOverwritesANewerWrite(t *testing.T) {
	f, newer := start(t, 6, 6, 4, true), noise(60_000)
	f.put("key", noise(50_000))
	f.SetCode("hot", 6, 3, 1)
	// The first chunk that the mover syncs waits for the client.
	reached, overwritten := make(chan struct{}), make(chan struct{})
	var once sync.Once
	f.Nodes[0].Disk.SetHook(func(op, name string) error {
		var first bool
		if op == "sync" && strings.HasPrefix(name, "chunks/") {
			once.Do(func() { first = true })
		}
		if first {
			close(reached)
			<-overwritten
		}
		return nil
	})
	f.StartMover()
	<-reached
	_, err := f.tryPut("key", newer)
	close(overwritten)
	expect.NoError(f.t, err)
	f.WaitConverged()
	f.WaitClean()
	f.expect("key", newer)
}

func TestAChunkThatDoesNotReadBackIsNeverRecorded(t *testing.T) {
	f, data := start(t, 3, 3, 2, false), noise(50_000)
	f.put("key", data)
	node, disk, seen := f.Nodes[0], f.Nodes[0].Disk, f.Nodes[0].Chunks()
	var mu sync.Mutex
	disk.SetHook(func(op, name string) error {
		if op == "sync" && strings.HasPrefix(name, "chunks/") {
			mu.Lock()
			defer mu.Unlock()
			for _, id := range node.Chunks() {
				if !slices.Contains(seen, id) {
					node.FlipBit(id, 1000)
					seen = append(seen, id)
				}
			}
		}
		return nil
	})
	f.SetCode("hot", 3, 1, 1)
	f.WaitForReport("the mover reports the fault", func(r *records.Report) bool { return strings.Contains(r.Problem, "damaged") })
	if e := f.extent("key"); e.Code.K != 2 {
		t.Fatalf("the object moved to %v", e.Code)
	}
	disk.SetHook(nil)
	f.WaitConverged()
	f.WaitClean()
	f.expect("key", data)
}

func TestReencodingWaitsRatherThanLoseRedundancy(t *testing.T) {
	f := start(t, 6, 6, 4, false)
	expectAll := f.fill(3)
	f.Nodes[5].Stop()
	f.SetCode("hot", 6, 3, 1)
	report := f.WaitForReport("the mover says why it waits", func(r *records.Report) bool { return strings.Contains(r.Problem, "node 5 is down") })
	if report.Classes["hot"].Pending.Extents != 3 || report.Missing != 3 {
		t.Errorf("got %+v", report)
	}
	expectAll()
	f.Nodes[5].Start()
	f.WaitConverged()
}

func TestAWipedDiskAndRotAreRepairedInPlace(t *testing.T) {
	f := start(t, 6, 6, 4, false)
	expectAll := f.fill(10)
	untouched := f.Nodes[2].Chunks()
	f.Nodes[0].Wipe()
	f.Nodes[1].FlipBit(f.Nodes[1].Chunks()[0], 1000)
	f.WaitClean()
	if !slices.Equal(f.Nodes[2].Chunks(), untouched) {
		t.Error("repair rewrote chunks that were sound")
	}
	f.Nodes[2].Stop()
	f.Nodes[3].Stop()
	expectAll()
}

func TestANodeThatStaysDownIsRebuiltOnSpares(t *testing.T) {
	f := start(t, 7, 6, 4, false)
	expectAll := f.fill(10)
	f.Configure(func(c *records.Config) { c.RepairAfter = 100 * time.Millisecond })
	f.Nodes[0].Stop()
	f.WaitForReport("nothing depends on the node", func(r *records.Report) bool { return r.Chunks[0] == 0 && r.Chunks[1] == 10 && r.Missing == 0 })
	f.Nodes[1].Stop()
	f.Nodes[2].Stop()
	expectAll()
}

func TestNodesAreFilledAndDrained(t *testing.T) {
	f := start(t, 4, 4, 2, false)
	expectAll := f.fill(40)
	f.AddNodes(2)
	report := f.WaitForReport("the data is rebalanced", func(r *records.Report) bool { return r.Misplaced == 0 })
	if report.Chunks[4] == 0 || report.Chunks[5] == 0 {
		t.Errorf("chunks by node: %v", report.Chunks)
	}
	f.Configure(func(c *records.Config) { c.Nodes[0].Draining, c.Nodes[1].Draining = true, true })
	f.WaitForReport("the nodes are empty", func(r *records.Report) bool { return r.Chunks[0] == 0 && r.Chunks[1] == 0 })
	for _, node := range f.Nodes[:4] {
		node.Stop()
	}
	expectAll()
}

func TestPauseStopsReencodingButNotRepair(t *testing.T) {
	f := start(t, 4, 4, 2, false)
	f.fill(3)
	f.Configure(func(c *records.Config) { c.Paused, c.Classes[0].K = true, 3 })
	f.Nodes[0].Wipe()
	f.WaitClean()
	if e := f.extent("object-0"); e.Code.K != 2 {
		t.Errorf("the object moved to %v", e.Code)
	}
}

func TestUploadsLeaveNothingBehind(t *testing.T) {
	f := start(t, 3, 3, 2, false)
	parts := [][]byte{noise(20_000), noise(30_000), noise(40_000)}
	data := f.upload("kept", parts, 1, 3)
	f.upload("deleted", parts, 1, 2, 3)
	f.upload("stale", parts)
	expect.NoError(f.t, f.Store.Delete(t.Context(), bucket, "deleted", nil))
	f.Configure(func(c *records.Config) { c.UploadExpiry = time.Millisecond })
	expect.Eventually(f.t, "only the kept parts remain", func() bool { return f.Chunks() == 2*3 })
	if got, err := f.get(t.Context(), "kept", 19_990, 20); err != nil || !bytes.Equal(got, data[19_990:][:20]) {
		t.Errorf("across two parts: wrong bytes, or error %v", err)
	}
	f.WaitClean()
}
