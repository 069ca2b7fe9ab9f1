package chunk

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs/memfs"
	"github.com/kofn-io/kofn/test/expect"
)

func TestOnlyClientsOfTheStoresAuthorityAreServed(t *testing.T) {
	serverTLS, ours := storeTLS(t)
	_, theirs := storeTLS(t)
	theirs.RootCAs = ours.RootCAs
	n, id, payload := startNode(t, Config{Dir: vfs.Lend(memfs.New(1 << 30)), TLS: serverTLS}), NewID(1, 1, 0), noise(1<<20+1)
	n.Client = dial(t, n.address, us, ours)
	mustPut(t, n, id, payload)
	if got, err := n.get(t.Context(), whole(id, len(payload))); err != nil || !bytes.Equal(got, payload) {
		t.Errorf("wrong bytes, or error %v", err)
	}
	anonymous := &tls.Config{RootCAs: ours.RootCAs, ServerName: ours.ServerName, MinVersion: tls.VersionTLS13}
	for name, config := range map[string]*tls.Config{"no TLS": nil, "no certificate": anonymous, "another store's certificate": theirs} {
		if _, err := dial(t, n.address, us, config).Stats(t.Context()); !errors.Is(err, ErrUnreachable) {
			t.Errorf("%s: got %v, want ErrUnreachable", name, err)
		}
	}
}

func TestACancelledReadLeavesTheQueueAndNeverReachesTheDisk(t *testing.T) {
	disk, id := memfs.New(1<<30), NewID(1, 1, 0)
	n := startNode(t, Config{Dir: vfs.Lend(disk)})
	mustPut(t, n, id, noise(100))
	reading, proceed := make(chan struct{}, 10), make(chan struct{})
	disk.SetHook(func(op, name string) error {
		if op == "read" && strings.HasPrefix(name, "chunks/") {
			reading <- struct{}{}
			<-proceed
		}
		return nil
	})
	var reads sync.WaitGroup
	read := func(ctx context.Context, want error) {
		reads.Go(func() {
			if _, err := n.get(ctx, whole(id, 100)); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
	read(t.Context(), nil)
	<-reading
	ctx, cancel := context.WithCancel(t.Context())
	read(ctx, context.Canceled)
	expect.Eventually(t, "the second read waits", func() bool { return n.server.disk.queued() == 1 })
	cancel()
	expect.Eventually(t, "it has left", func() bool { return n.server.disk.queued() == 0 })
	close(proceed)
	if reads.Wait(); len(reading) != 0 {
		t.Error("the cancelled read reached the disk")
	}
}

// A cancellation that arrives after its answer must not harm the next call on that connection.
func TestLateCancellationsHarmNoOtherCall(t *testing.T) {
	n := startNode(t, Config{Dir: vfs.Lend(memfs.New(1 << 30))})
	for size := 1; size <= 4; size++ {
		mustPut(t, n, NewID(1, uint64(size), 0), noise(size*1000))
	}
	var clients sync.WaitGroup
	for size := 1; size <= 4; size++ {
		span, want := whole(NewID(1, uint64(size), 0), size*1000), noise(size*1000)
		clients.Go(func() {
			for i := range 500 {
				ctx, cancel := context.WithCancel(t.Context())
				if i%2 == 0 {
					go cancel()
				}
				if got, err := n.get(ctx, span); err == nil && !bytes.Equal(got, want) || err != nil && (i%2 == 1 || !errors.Is(err, context.Canceled)) {
					t.Errorf("read %d: wrong bytes, or error %v", i, err)
				}
				cancel()
			}
		})
	}
	clients.Wait()
}

func TestAChunkMustHaveTheSizeThatItWasCreatedWith(t *testing.T) {
	disk := memfs.New(1 << 30)
	n := startNode(t, Config{Dir: vfs.Lend(disk)})
	for i, size := range []int64{-1, 9, 11} {
		w, err := n.Create(t.Context(), NewID(1, uint64(i), 0), size)
		if err == nil {
			_, err = w.Finish(noise(10), nil)
		}
		if err == nil || !strings.Contains(err.Error(), "bytes has 10") || len(disk.Files("chunks/")) > 0 {
			t.Errorf("10 bytes for %d: got %v, and the files %v", size, err, disk.Files("chunks/"))
		}
	}
}

func TestANodeNeedsADirectory(t *testing.T) {
	t.Chdir(t.TempDir())
	if _, err := NewServer(Config{}); err == nil || !strings.Contains(err.Error(), "needs a directory") {
		t.Errorf("got %v", err)
	}
}
