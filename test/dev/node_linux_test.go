package dev

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/internal/testkit/testport"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/test/expect"
)

var manyChunks = flag.Int("chunks", 2_000_000, "how many chunks BenchmarkManyChunks writes")

// A loneNode is a kofn chunk with no store around it.
type loneNode struct {
	*testkit.Process
	*chunk.Client
	b            *testing.B
	dir, address string
	pid          int
}

// start returns how long the node took to answer, with none of its files in the page cache.
func (n *loneNode) start() time.Duration {
	n.walk(func(file *os.File) {
		expect.NoError(n.b, errors.Join(file.Sync(), unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED)))
	})
	started, cmd := time.Now(), testkit.Command(n.b.Context(), "chunk", "--plaintext", "--disk=ssd", "--dir="+n.dir, "--listen="+n.address, "--admin=127.0.0.1:0")
	cmd.Cancel = func() error { return os.ErrProcessDone } // Launch stops it.
	n.Process, n.pid = testkit.Launch(n.b, cmd), cmd.Process.Pid
	n.Eventually("the node answers", func() bool {
		n.Client = expect.Value(chunk.Dial(n.address, chunk.Identity{Store: "lone"}, nil))
		_, err := n.Stats(n.b.Context())
		return err == nil || n.Close() != nil
	})
	return time.Since(started)
}

func (n *loneNode) walk(visit func(*os.File)) {
	expect.NoError(n.b, filepath.WalkDir(n.dir, func(name string, entry fs.DirEntry, err error) error {
		if file, gone := os.Open(name); gone == nil {
			defer file.Close()
			visit(file)
		}
		return err
	}))
}

func (n *loneNode) diskBytes() (bytes int64) {
	n.walk(func(file *os.File) { bytes += 512 * expect.Value(file.Stat()).Sys().(*syscall.Stat_t).Blocks })
	return bytes
}

func (n *loneNode) memory() float64 {
	return float64(testkit.Memory(n.b, n.pid, "RssAnon"))
}

func (n *loneNode) each(numbers []int, do func(id chunk.ID, data []byte) error) {
	var all errgroup.Group
	for share := range slices.Chunk(numbers, len(numbers)/64+1) {
		all.Go(func() (err error) {
			data := make([]byte, 4<<10)
			for i := 0; i < len(share) && err == nil; i++ {
				binary.BigEndian.PutUint64(data, uint64(share[i]))
				err = do(chunk.NewID(1, uint64(share[i]), 0), data)
			}
			return err
		})
	}
	expect.NoError(n.b, all.Wait())
}

// BenchmarkManyChunks fills one node with chunks of 4 KiB, restarts it, and deletes nine in ten.
func BenchmarkManyChunks(b *testing.B) {
	n, ctx, count := &loneNode{b: b, dir: b.TempDir(), address: testport.Free(b)}, b.Context(), *manyChunks
	n.start()
	numbers, label, idle, started := rand.Perm(count), make([]byte, 120), n.memory(), time.Now()
	n.each(numbers, func(id chunk.ID, data []byte) error {
		w, err := n.Create(ctx, id, int64(len(data)))
		if err == nil {
			_, err = w.Finish(data, label)
		}
		return err
	})
	full := n.diskBytes()
	fmt.Printf("written at %.0f a second, into %d MiB, which is %.3f× their bytes\n", float64(count)/time.Since(started).Seconds(), full>>20, float64(full)/float64(count<<12))
	fmt.Printf("%.0f bytes of memory for each, after writing\n", (n.memory()-idle)/float64(count))
	n.Kill()
	fmt.Printf("started in %v after a crash\n", n.start().Round(10*time.Millisecond))
	n.Stop()
	fmt.Printf("started in %v after a stop, with %.0f bytes of memory for each\n", n.start().Round(10*time.Millisecond), (n.memory()-idle)/float64(count))

	rand.Shuffle(count, func(i, j int) { numbers[i], numbers[j] = numbers[j], numbers[i] })
	kept, started := numbers[:count/10], time.Now()
	for some := range slices.Chunk(numbers[len(kept):], 256) {
		var ids []chunk.ID
		for _, number := range some {
			ids = append(ids, chunk.NewID(1, uint64(number), 0))
		}
		expect.NoError(b, n.Delete(ctx, ids...))
	}
	deleted := time.Now()
	n.Eventually("the space is back", func() bool { time.Sleep(time.Second); return n.diskBytes() < full/9 })
	fmt.Printf("nine in ten deleted in %v; %v later the volume had %d MiB\n", deleted.Sub(started).Round(time.Second), time.Since(deleted).Round(time.Second), n.diskBytes()>>20)
	n.Stop()
	if n.start(); expect.Value(n.Stats(ctx)).Chunks != int64(len(kept)) {
		b.Errorf("%d chunks were kept, and the node has %+v", len(kept), expect.Value(n.Stats(ctx)))
	}
	n.each(kept, func(id chunk.ID, want []byte) error {
		got, _, err := n.Read(ctx, chunk.Span{ID: id, Size: int64(len(want)), Length: int64(len(want))}, 0)
		if err == nil && !bytes.Equal(got, want) {
			err = fmt.Errorf("chunk %v has wrong bytes", id)
		}
		return err
	})
}
