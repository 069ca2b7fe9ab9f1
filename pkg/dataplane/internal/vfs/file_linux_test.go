package vfs

import (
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
		opened := dir.OpenCached(c.name, c.offset, c.length)
		if opened != nil {
			expect.NoError(t, opened.Close())
		}
		if (opened != nil) != c.cached {
			t.Errorf("%+v: opened is %v", c, opened != nil)
		}
	}
}
