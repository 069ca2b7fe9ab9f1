package object_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

// withScratch runs a test with a place for scratch files, and without one.
func withScratch(t *testing.T, test func(t *testing.T, usable bool)) {
	for name, usable := range map[string]bool{"with scratch": true, "without": false} {
		t.Run(name, func(t *testing.T) {
			if dir := t.TempDir(); !usable { // The test's own directories are made beside this one.
				t.Setenv("TMPDIR", dir+"/absent")
			}
			test(t, usable)
		})
	}
}

func (f fixture) reserved() float64 {
	for _, family := range expect.Value(f.Metrics.Gather()) {
		if family.GetName() == "kofn_gateway_reserved_bytes" {
			return family.Metric[0].Gauge.GetValue()
		}
	}
	f.t.Fatal("the gateway has no such metric")
	return 0
}

// A stall is a client that stops at an offset until it is told to go on.
type stall struct {
	io.Reader
	at      int
	stalled *atomic.Int64
	proceed chan struct{}
}

func (s *stall) Read(p []byte) (int, error) {
	if s.at == 0 {
		s.stalled.Add(1)
		<-s.proceed
	} else if s.at > 0 {
		p = p[:min(len(p), s.at)]
	}
	n, err := s.Reader.Read(p)
	s.at -= n
	return n, err
}

func TestStalledClientsDelayNobody(t *testing.T) {
	const clients = 6 // Of each kind. The budget has room for the stripes of two.
	f, data := start(t, 3, 3, 2, true), noise(stripe+100_000)
	f.put("video", data)
	f.Store = f.NewStore(object.Options{Memory: 4 * stripe})
	var stalled atomic.Int64
	var running sync.WaitGroup
	proceed := make(chan struct{})
	for i := range clients {
		running.Go(func() {
			o := expect.Value(f.Store.Open(t.Context(), bucket, "video"))
			defer o.Close()
			body := expect.Value(o.Read(t.Context(), 0, o.Size))
			defer body.Close()
			if got, err := io.ReadAll(&stall{body, 1000, &stalled, proceed}); err != nil || !bytes.Equal(got, data) {
				t.Errorf("a download has the wrong bytes, or the error %v", err)
			}
		})
		running.Go(func() {
			body := object.Body{Reader: &stall{bytes.NewReader(data), 100_000, &stalled, proceed}, Size: int64(len(data))}
			if _, err := f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: fmt.Sprint(i), Body: body}); err != nil {
				t.Error(err)
			}
		})
	}
	expect.Eventually(t, "all have stalled", func() bool { return stalled.Load() == 2*clients })
	for _, size := range []int{4 << 10, stripe} {
		f.put("other", noise(size))
		f.expect("other", noise(size))
	}
	close(proceed)
	running.Wait()
	for i := range clients {
		f.expect(fmt.Sprint(i), data)
	}
}

// A trickle is a client that is slow at its start, and notes the memory that is held once that has shown.
type trickle struct {
	f     fixture
	calls int
	held  float64
}

func (c *trickle) step() {
	if c.calls++; c.calls <= 2 {
		time.Sleep(600 * time.Millisecond)
	} else if c.calls == 3 {
		c.held = c.f.reserved()
	}
}

type trickleReader struct {
	*trickle
	io.Reader
}

func (r trickleReader) Read(p []byte) (int, error) {
	r.step()
	return r.Reader.Read(p[:min(len(p), 50_000)])
}

type trickleWriter struct {
	*trickle
	io.Writer
}

func (w trickleWriter) Write(p []byte) (int, error) {
	w.step()
	return w.Writer.Write(p)
}

func TestASlowClientHoldsNoMemory(t *testing.T) {
	withScratch(t, func(t *testing.T, usable bool) {
		f, data := start(t, 3, 3, 2, true), noise(2*stripe+100_000)
		up, down := &trickle{f: f}, &trickle{f: f}
		body := object.Body{Reader: trickleReader{up, bytes.NewReader(data)}, Size: int64(len(data))}
		expect.Value(f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "key", Body: body}))
		o := expect.Value(f.Store.Open(t.Context(), bucket, "key"))
		defer o.Close()
		var got bytes.Buffer
		r := expect.Value(o.Read(t.Context(), 0, o.Size))
		_, err := io.Copy(trickleWriter{down, &got}, r)
		if err = errors.Join(err, r.Close()); err != nil || !bytes.Equal(got.Bytes(), data) {
			t.Errorf("wrong bytes, or the error %v", err)
		}
		if (up.held == 0) != usable || (down.held == 0) != usable || f.reserved() != 0 {
			t.Errorf("the upload held %v bytes and the download %v, and %v are still held", up.held, down.held, f.reserved())
		}
	})
}

func TestCopiesDoNotWaitForEachOther(t *testing.T) {
	f, data := start(t, 3, 3, 2, true), noise(stripe+100_000)
	f.put("source", data)
	f.Store = f.NewStore(object.Options{Memory: 4 * stripe})
	var opened, copies sync.WaitGroup
	opened.Add(6)
	for i := range 6 {
		copies.Go(func() {
			o := expect.Value(f.Store.Open(t.Context(), bucket, "source"))
			defer o.Close()
			source, err := o.Source(t.Context(), 0, o.Size)
			opened.Done()
			if opened.Wait(); err == nil {
				defer source.Close()
				_, err = f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: fmt.Sprint(i), Body: object.Body{Reader: source, Size: o.Size}})
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	copies.Wait()
	f.expect("5", data)
}

func TestAWriteThatFindsADiskFullAndNoSpareIsRefused(t *testing.T) {
	f := start(t, 4, 4, 2, true)
	f.put("old", noise(100_000))
	f.Nodes[0].Disk.SetCapacity(1)
	data := noise(100_000)
	if _, err := f.tryPut("new", data); !errors.Is(err, object.ErrFull) {
		t.Errorf("got %v", err)
	}
	f.AddNodes(1)
	f.put("new", data)
}

func TestAnOpenUploadLeavesADiskThatAnotherWriteFoundHung(t *testing.T) {
	f, data := start(t, 6, 6, 4, true), noise(stripe+100_000)
	f.put("first", noise(100_000)) // A volume syncs when it is first used.
	var stalled, writes atomic.Int64
	f.Nodes[0].Disk.SetHook(func(op, name string) error {
		if op == "sync" && stalled.Load() > 0 {
			<-t.Context().Done()
		} else if op == "write" && strings.HasPrefix(name, "chunks/") {
			writes.Add(1)
		}
		return nil
	})
	proceed, done := make(chan struct{}), make(chan error)
	go func() {
		body := object.Body{Reader: &stall{bytes.NewReader(data), stripe + 1, &stalled, proceed}, Size: int64(len(data))}
		_, err := f.Store.Put(t.Context(), object.PutRequest{Bucket: bucket, Key: "open", Body: body})
		done <- err
	}()
	expect.Eventually(t, "the first stripe is on its way", func() bool { return stalled.Load() > 0 && writes.Load() > 0 })
	f.put("other", noise(100_000))
	before := writes.Load()
	close(proceed)
	if expect.NoError(t, <-done); writes.Load() != before || lost(f.extent("open")) != 1 {
		t.Errorf("the hung disk got %d more writes, and the slots are %+v", writes.Load()-before, f.extent("open").Slots)
	}
	f.expect("open", data)
}
