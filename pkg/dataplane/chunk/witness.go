package chunk

import (
	"encoding/binary"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

// stampFile holds a stamp in eight bytes, big-endian, and then their complement.
const stampFile = "stamp"

// A witness remembers the highest stamp of the index that the mover has shown it, by which a mover
// can tell an index that has gone back in time. Every node is one, and a stamp that is lost or old
// only sees less, so no error counts and the file is not synced.
type witness struct {
	seen atomic.Int64

	mu    sync.Mutex
	saved int64
}

func (w *witness) see(stamp int64) {
	for known := w.seen.Load(); stamp > known && !w.seen.CompareAndSwap(known, stamp); {
		known = w.seen.Load()
	}
}

func (w *witness) load(fsys vfs.FS) {
	b, _ := vfs.ReadFile(fsys, stampFile)
	if len(b) == 16 && binary.BigEndian.Uint64(b) == ^binary.BigEndian.Uint64(b[8:]) {
		w.saved = int64(binary.BigEndian.Uint64(b))
		w.seen.Store(w.saved)
	}
}

func (w *witness) save(fsys vfs.FS) {
	w.mu.Lock()
	defer w.mu.Unlock()
	stamp := w.seen.Load()
	if stamp == w.saved {
		return
	}
	file, err := fsys.OpenToWrite(stampFile)
	if err != nil {
		return
	}
	_, err = file.WriteAt(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(stamp)), ^uint64(stamp)), 0)
	if errors.Join(err, file.WriteBack(), file.Close()) == nil {
		w.saved = stamp
	}
}
