package chunk

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs/memfs"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/test/expect"
)

func formatOf(disk vfs.FS) string {
	_, rest, _ := strings.Cut(string(expect.Value(vfs.ReadFile(disk, identityFile))), `"format":`)
	return rest[:1]
}

func TestAVolumeKeepsItsFormatUntilItsFirstPackAndThenHoldsBothKinds(t *testing.T) {
	disk, ctx := memfs.New(1<<30), t.Context()
	sizes := []int{100, layout.PackedBytes + 1, 200, 300}
	var n node
	for i, step := range []struct {
		noPacks bool
		format  string
	}{{true, "1"}, {false, "1"}, {false, "2"}, {true, "2"}} {
		disk = disk.PowerLoss()
		n = startNode(t, Config{Dir: vfs.Lend(disk), NoPacks: step.noPacks})
		if mustPut(t, n, NewID(1, uint64(i), 0), noise(sizes[i])); formatOf(disk) != step.format {
			t.Errorf("after write %d the volume has format %s", i, formatOf(disk))
		}
	}
	entries, _, err := n.List(ctx, 0, Shelves)
	if stats := expect.Value(n.Stats(ctx)); err != nil || len(entries) != len(sizes) || stats.Chunks != int64(len(sizes)) {
		t.Fatalf("it lists %v (%v), and has %+v", entries, err, stats)
	}
	for i, size := range sizes {
		id := NewID(1, uint64(i), 0)
		if got, err := n.get(ctx, whole(id, size)); err != nil || !bytes.Equal(got, noise(size)) || string(expect.Value(n.Describe(ctx, id)).Label) != "label" {
			t.Errorf("chunk %d has wrong bytes or a wrong label, or the error %v", i, err)
		}
		expect.NoError(t, n.Delete(ctx, id))
		if _, err := n.get(ctx, whole(id, size)); !errors.Is(err, ErrNotFound) {
			t.Errorf("chunk %d, once deleted, gives %v", i, err)
		}
	}
	if stats := expect.Value(n.Stats(ctx)); stats.Chunks != 0 || stats.Bytes != 0 {
		t.Errorf("the emptied node has %+v", stats)
	}
}

func TestANodeThatIsShortOfMemoryWritesFiles(t *testing.T) {
	disk := memfs.New(1 << 30)
	n := startNode(t, Config{Dir: vfs.Lend(disk), Memory: 2 * 3 * layout.PackedChunkMemory})
	for i := range 5 {
		mustPut(t, n, NewID(1, uint64(i), 0), noise(10))
	}
	if packed, files := n.server.volume.packs.Usage().Records, len(disk.Files("chunks/0")); packed != 3 || files != 2 {
		t.Errorf("%d chunks are packed, and %d are files", packed, files)
	}
}

func TestAFullDiskOfSmallChunksGetsItsSpaceBack(t *testing.T) {
	t.Parallel()
	n, ctx, data := startNode(t, Config{Dir: vfs.Lend(memfs.New(64 << 20))}), t.Context(), noise(40_000)
	count := uint64(0)
	for ; ; count++ {
		if err := n.put(ctx, NewID(1, count, 0), data); errors.Is(err, ErrFull) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
	}
	for i := uint64(0); i < count; i += 4 { // No pack is half dead, and none is empty.
		expect.NoError(t, n.Delete(ctx, NewID(1, i, 0)))
	}
	for i := range count / 6 {
		expect.Success(t, func() error { return n.put(ctx, NewID(2, i, 0), data) })
	}
	for i := range count {
		if _, err := n.Verify(ctx, NewID(1, i, 0)); err != nil && i%4 > 0 {
			t.Errorf("chunk %d of %d: %v", i, count, err)
		}
	}
}

func TestRotInThePageCacheIsFoundByTheClientAndReportedByTheNode(t *testing.T) {
	bothWays(t, func(t *testing.T, noPacks bool) {
		for name, harm := range map[string]func(file *os.File, middle int64) error{
			"flipped":   func(file *os.File, middle int64) error { _, err := file.WriteAt([]byte("rot"), middle); return err },
			"cut short": func(file *os.File, middle int64) error { return file.Truncate(2 * middle) },
		} {
			dir, id, size := t.TempDir(), NewID(1, 1, 0), 4*minSpliced
			n := startNode(t, Config{Dir: dir, NoPacks: noPacks})
			mustPut(t, n, id, noise(size))
			file := expect.Value(os.OpenFile(expect.Value(filepath.Glob(dir + "/chunks/*/*"))[0], os.O_RDWR, 0))
			expect.NoError(t, errors.Join(harm(file, int64(size/2+10)), file.Close()))
			_, err := n.get(t.Context(), whole(id, size))
			if entries, _, _ := n.List(t.Context(), 0, Shelves); !errors.Is(err, ErrDamaged) || len(entries) != 1 || !entries[0].Damaged {
				t.Errorf("%s: the read gave %v, and the node lists %+v", name, err, entries)
			}
			sound := Span{ID: id, Size: int64(size), Length: minSpliced}
			if got, err := n.get(t.Context(), sound); err != nil || !bytes.Equal(got, noise(size)[:minSpliced]) {
				t.Errorf("%s: the sound part has wrong bytes, or the error %v", name, err)
			}
		}
	})
}

func TestPacksThatAreDeletedUnderTheNodeAreAFault(t *testing.T) {
	dir, ctx := t.TempDir(), t.Context()
	n := startNode(t, Config{Dir: dir})
	mustPut(t, n, NewID(1, 1, 0), noise(10))
	expect.NoError(t, os.RemoveAll(filepath.Join(dir, pack.Dir)))
	entries, _, err := n.List(ctx, 0, Shelves)
	if stats := expect.Value(n.Stats(ctx)); err != nil || len(entries) > 0 || stats.Faults != 1 {
		t.Errorf("the node lists %v (%v), and has %+v", entries, err, stats)
	}
	mustPut(t, n, NewID(1, 2, 0), noise(10))
	expect.Value(n.Verify(ctx, NewID(1, 2, 0)))
}

func TestTwoNodesNeverShareAVolume(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	t.Run("while the first runs", func(t *testing.T) {
		mustPut(t, startNode(t, Config{Dir: dir}), NewID(1, 1, 0), noise(10))
		if _, err := NewServer(Config{Dir: dir}); !errors.Is(err, vfs.ErrLocked) {
			t.Errorf("got %v", err)
		}
	})
	expect.Value(startNode(t, Config{Dir: dir}).Verify(t.Context(), NewID(1, 1, 0)))
}
