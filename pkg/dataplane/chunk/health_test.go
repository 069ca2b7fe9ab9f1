package chunk

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs/memfs"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/test/expect"
)

func startInMemory(t *testing.T) (node, *memfs.FS) {
	t.Parallel()
	disk := memfs.New(1 << 30)
	n := startNode(t, Config{Dir: vfs.Lend(disk)})
	expect.Value(n.Stats(t.Context())) // The volume takes its identity.
	return n, disk
}

func failing(err error, ops ...string) func(op, _ string) error {
	return func(op, _ string) error {
		if len(ops) == 0 || slices.Contains(ops, op) {
			return err
		}
		return nil
	}
}

func TestAnIdleNodeFindsThatItsDiskHasFailed(t *testing.T) {
	t.Parallel()
	hung, resume := context.WithCancel(t.Context())
	t.Cleanup(resume)
	for name, hook := range map[string]func(op, name string) error{
		"dead":             failing(syscall.EIO),
		"read-only":        failing(syscall.EROFS, "create", "write", "remove"),
		"syncs fail":       failing(syscall.EIO, "sync"),
		"reads fail":       failing(syscall.EIO, "read"),
		"full, then reads": func(op, _ string) error { return map[string]error{"create": syscall.ENOSPC, "read": syscall.EIO}[op] },
		"hung":             func(string, string) error { <-hung.Done(); return nil },
	} {
		t.Run(name, func(t *testing.T) {
			n, disk := startInMemory(t)
			disk.SetHook(hook)
			expect.Eventually(t, "the disk has failed", func() bool { return errors.Is(n.server.Healthy(), ErrDiskFailed) })
			if _, err := n.Stats(t.Context()); !errors.Is(err, ErrDiskFailed) {
				t.Errorf("the stats gave %v", err)
			}
			if disk.SetHook(nil); name == "hung" {
				resume()
			}
			expect.Success(t, func() error { _, err := n.Stats(t.Context()); return err })
		})
	}
}

func TestADiskWithoutInodesIsFullAndHasNotFailed(t *testing.T) {
	n, disk := startInMemory(t)
	disk.SetHook(failing(syscall.ENOSPC, "create"))
	expect.Eventually(t, "the node is full", func() bool { return expect.Value(n.Stats(t.Context())).Full })
	disk.SetHook(nil)
	expect.Eventually(t, "it has room again", func() bool { return !expect.Value(n.Stats(t.Context())).Full })
}

func TestAChunkThatCannotBeOpenedIsDamaged(t *testing.T) {
	n, disk := startInMemory(t)
	id := NewID(1, 1, 0)
	mustPut(t, n, id, make([]byte, layout.PackedBytes+1))
	for _, c := range []struct {
		err    error
		faults int64
	}{{syscall.EMFILE, 0}, {syscall.EIO, 1}} {
		disk.SetHook(failing(c.err, "open"))
		_, err := n.Describe(t.Context(), id)
		if faults := expect.Value(n.Stats(t.Context())).Faults; faults != c.faults || errors.Is(err, ErrDamaged) != (faults > 0) {
			t.Errorf("%v gave %v, and %d faults", c.err, err, faults)
		}
	}
}

func TestAListingMeasuresNoFileAndHoldsUpNoWrite(t *testing.T) {
	n, disk := startInMemory(t)
	kept, removed, added := NewID(1, 256, 0), NewID(1, 512, 0), NewID(1, 768, 0) // They share a shelf.
	data := make([]byte, layout.PackedBytes+1)
	mustPut(t, n, kept, data)
	mustPut(t, n, removed, data)
	_, _, err := n.List(t.Context(), 0, Shelves)
	expect.NoError(t, err)
	before := expect.Value(n.Stats(t.Context()))
	meanwhile := sync.OnceFunc(func() {
		mustPut(t, n, added, data)
		expect.NoError(t, n.Delete(t.Context(), removed))
	})
	disk.SetHook(func(op, name string) error {
		if op == "list" && name == "chunks/00" {
			meanwhile()
		} else if op == "size" && strings.HasSuffix(name, kept.String()) {
			t.Error("the listing measured a file")
		}
		return nil
	})
	entries, _, err := n.List(t.Context(), 0, 1)
	if after := expect.Value(n.Stats(t.Context())); err != nil || !slices.Contains(entries, Entry{ID: kept}) || after.Chunks != 2 || after.Bytes != before.Bytes {
		t.Errorf("listed %v (%v), and the stats went from %+v to %+v", entries, err, before, after)
	}
}

func TestALargeChunkGoesToTheDiskAsItArrivesAndIsVerifiedFromThere(t *testing.T) {
	n, disk := startInMemory(t)
	var writeBacks, uncached atomic.Int64
	disk.SetHook(func(op, name string) error {
		if counter := map[string]*atomic.Int64{"writeback": &writeBacks, "uncache": &uncached}[op]; counter != nil && name != probeFile {
			counter.Add(1)
		}
		return nil
	})
	id := NewID(1, 1, 0)
	w := expect.Value(n.Create(t.Context(), id, 3*layout.WriteBytes))
	expect.NoError(t, w.Write(make([]byte, layout.WriteBytes)))
	expect.Value(w.Finish(make([]byte, 2*layout.WriteBytes), nil))
	if expect.Value(n.Verify(t.Context(), id)); writeBacks.Load() != 2 || uncached.Load() != 1 {
		t.Errorf("%d write-backs, and %d times the cache was dropped", writeBacks.Load(), uncached.Load())
	}
}

// A corrupter changes each "x" that passes into a "y".
type corrupter struct{ io.Writer }

func (c corrupter) Write(p []byte) (int, error) {
	return c.Writer.Write(bytes.ReplaceAll(p, []byte("xxxx"), []byte("yyyy")))
}

func TestAReadThatIsDamagedOnAPlainWireFails(t *testing.T) {
	n, _ := startInMemory(t)
	id, payload := NewID(1, 1, 0), bytes.Repeat([]byte("x"), 1000)
	mustPut(t, n, id, payload)
	front := expect.Value(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0"))
	defer front.Close()
	go func() {
		for in, err := front.Accept(); err == nil; in, err = front.Accept() {
			out := expect.Value(new(net.Dialer).DialContext(t.Context(), "tcp", n.address))
			go func() { _, _ = io.Copy(out, in); _ = out.Close() }()
			go func() { _, _ = io.Copy(corrupter{in}, out); _ = in.Close() }()
		}
	}()
	client := expect.Value(Dial(front.Addr().String(), n.to, nil))
	defer client.Close()
	if data, _, err := client.Read(t.Context(), Span{ID: id, Size: 1000, Length: 1000}, 0); err == nil || !strings.Contains(err.Error(), "damaged on its way") {
		t.Errorf("read %.8q, with the error %v", data, err)
	}
}

func TestAProbeThatEndsLateFailsAndTheDisksReturnIsAFault(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := memfs.New(1 << 30)
		p := prober{volume: expect.Value(openVolume(disk, newDisk(1, nil), Config{})), log: slog.New(slog.DiscardHandler)}
		disk.SetHook(func(op, _ string) error {
			if op == "sync" {
				time.Sleep(probeLimit + time.Second)
			}
			return nil
		})
		if err := p.probe(); !errors.Is(err, ErrDiskFailed) || !errors.Is(p.verdict(), ErrDiskFailed) {
			t.Errorf("the probe gave %v, and the verdict is %v", err, p.verdict())
		}
		disk.SetHook(nil)
		if expect.NoError(t, p.probe()); p.volume.faults.Load() != 1 {
			t.Error("the mover would not audit the disk")
		}
	})
}
