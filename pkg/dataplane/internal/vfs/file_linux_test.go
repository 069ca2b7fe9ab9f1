package vfs

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/kofn-io/kofn/test/expect"
)

func TestOnlyCachedBytesOpenAsCached(t *testing.T) {
	const written, hole = 64 << 10, 64 << 20
	dir := Dir(t.TempDir())
	file := expect.Value(os.Create(dir.path("file")))
	defer file.Close()
	expect.Value(file.Write(make([]byte, written)))
	expect.NoError(t, file.Truncate(hole))
	// Older kernels, and some file systems, do not say. Then every read must go by the disk's queue.
	var whole unix.Cachestat_t
	says := unix.Cachestat(uint(file.Fd()), &unix.CachestatRange{}, &whole, 0) == nil && whole.Cache > 0
	for _, c := range []struct {
		name           string
		offset, length int64
		cached         bool
	}{{"file", 100, written - 100, says}, {"file", 0, hole, false}, {"file", hole - 10, 10, false}, {"absent", 0, 1, false}} {
		opened := dir.OpenCached(c.name)
		if cached := opened != nil && opened.Cached(c.offset, c.length); cached != c.cached {
			t.Errorf("%+v: cached is %v", c, cached)
		}
		if opened != nil {
			expect.NoError(t, opened.Close())
		}
	}
}

func TestADirectReadTakesAnyPartOfAFile(t *testing.T) {
	dir, data := Dir(t.TempDir()), make([]byte, 3*Block+100)
	rand.Read(data)
	expect.NoError(t, WriteFile(dir, "file", data))
	for _, part := range [][2]int{{0, 1}, {0, len(data)}, {1, Block}, {Block - 1, Block + 1}, {len(data) - 7, len(data)}} {
		got := make([]byte, part[1]-part[0])
		if err := dir.ReadDirect("file", got, int64(part[0])); err != nil || !bytes.Equal(got, data[part[0]:part[1]]) {
			t.Errorf("%v: wrong bytes, or error %v", part, err)
		}
	}
	if err := dir.ReadDirect("file", make([]byte, 8), int64(len(data)-7)); !errors.Is(err, io.EOF) {
		t.Errorf("a read beyond the end gave %v", err)
	}
}
