package chunk

import (
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// packSize returns where a pack ends. Larger disks have larger packs, so that a start has a few thousand tables to read at most.
func packSize(capacity int64) int64 {
	return min(capacity/200, max(capacity/4096, 128<<20), pack.MaxSize)
}

// Reserve returns how much of a disk a node keeps free, so that the file system has room to delete, and the node to compact a pack.
func Reserve(capacity int64) int64 { return 2 * packSize(capacity) }

// A volume is the directory that a node keeps its chunks in.
type volume struct {
	fs       vfs.FS
	unlock   func()
	disk     *disk
	identity atomic.Pointer[Identity]
	rootMu   sync.Mutex // serialises writes of the files in the root, and guards format
	format   int
	shelves  [Shelves]shelf
	faults   atomic.Int64
	witness  witness

	packs *pack.Store
	packing
}

// lockVolume waits for a node that is stopping. Two nodes on one volume would each compact away what the other has written.
func lockVolume(fsys vfs.FS, d *disk, config Config) (*volume, error) {
	if err := fsys.MkdirAll("."); err != nil {
		return nil, err
	}
	unlock, err := fsys.TryLock()
	for deadline := time.Now().Add(2 * drainTime); errors.Is(err, vfs.ErrLocked) && time.Now().Before(deadline); unlock, err = fsys.TryLock() {
		time.Sleep(20 * time.Millisecond)
	}
	if err != nil {
		return nil, err
	}
	v, err := openVolume(fsys, d, config)
	if err != nil {
		unlock()
		return nil, err
	}
	v.unlock = unlock
	return v, nil
}

func openVolume(fsys vfs.FS, d *disk, config Config) (*volume, error) {
	v := &volume{fs: fsys, disk: d, format: filesFormat}
	for i := range v.shelves {
		s := &v.shelves[i]
		s.dir, s.writing, s.damaged, s.absent = fmt.Sprintf("chunks/%02x", i), map[ID]bool{}, map[ID]bool{}, map[ID]bool{}
	}
	if err := v.loadIdentity(); err != nil {
		return nil, err
	}
	if err := v.makeShelves(); err != nil {
		return nil, err
	}
	if v.identity.Load() == nil {
		if err := v.requireEmpty(); err != nil {
			return nil, err
		}
	} else {
		v.witness.load(fsys)
	}
	return v, v.openPacks(config)
}

func (v *volume) makeShelves() error {
	for i := range v.shelves {
		if err := v.fs.MkdirAll(v.shelves[i].dir); err != nil {
			return err
		}
	}
	return errors.Join(v.fs.SyncDir("chunks"), v.fs.SyncDir("."))
}

// refit makes a volume that was emptied under its running node usable again,
// and counts that as a fault so that the mover refills it.
func (v *volume) refit() error {
	identity := v.identity.Load()
	if _, err := v.fs.Size(identityFile); identity == nil || !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	v.rootMu.Lock()
	defer v.rootMu.Unlock()
	if err := v.makeShelves(); err != nil {
		return err
	}
	if err := v.recheckPacks(); err != nil {
		return err
	}
	v.faults.Add(1)
	return v.writeIdentity(*identity, v.format)
}

func (v *volume) locate(id ID) (s *shelf, name string) {
	s = &v.shelves[id.Shelf()]
	return s, s.dir + "/" + id.String()
}

// room returns the bytes that are left for chunks.
func room(space vfs.Space) int64 { return space.Free - Reserve(space.Capacity) }

// write makes a chunk durable, or leaves nothing of it. After a crash an unfinished
// file may remain; no record names it, so the mover sweeps it away.
func (v *volume) write(id ID, size int64, level scheduler.Level, fill func(*imageWriter) error) error {
	space, err := v.fs.Space()
	if err != nil {
		return err
	}
	if size > room(space) {
		return fmt.Errorf("%w: %d of %d bytes are free", ErrFull, space.Free, space.Capacity)
	}
	s, _ := v.locate(id)
	if !s.beginWrite(id) {
		return fs.ErrExist
	}
	var length int64
	if release := v.mayPack(size); release != nil {
		defer release()
		err = v.writePacked(id, size, level, fill)
	} else {
		length, err = v.writeFile(id, size, level, fill)
	}
	s.endWrite(id, length)
	return err
}

func (v *volume) open(id ID) (image, error) {
	if body, err := v.packs.Open(pack.Key(id)); !errors.Is(err, fs.ErrNotExist) {
		return image{body.File, body.Offset, body.Length}, err
	}
	_, name := v.locate(id)
	file, err := v.fs.Open(name)
	return image{file, 0, anyLength}, err
}

// openCached opens a chunk only if the page cache holds a span of it. The caller closes the file.
func (v *volume) openCached(span Span) (m image, ok bool) {
	if body, packed := v.packs.OpenCached(pack.Key(span.ID)); packed {
		m = image{body.File, body.Offset, body.Length}
	} else {
		_, name := v.locate(span.ID)
		m = image{v.fs.OpenCached(name), 0, anyLength}
	}
	if m.file == nil {
		return m, false
	}
	if offset, length := span.frames(); offset+length > m.length || !m.file.Cached(m.offset+offset, length) {
		_ = m.file.Close() // Nothing was written.
		return m, false
	}
	return m, true
}

// read calls use with a chunk's image.
func (v *volume) read(id ID, use func(image) error) error {
	m, err := v.open(id)
	if err == nil {
		err = errors.Join(use(m), m.file.Close())
	}
	return v.noted(id, err)
}

// noted returns the error of a read in this package's terms, and remembers a fault for the mover to find.
func (v *volume) noted(id ID, err error) error {
	switch {
	case errors.Is(err, ErrDamaged):
	case errors.Is(err, fs.ErrNotExist):
		v.noteFault(id, false)
		return ErrNotFound
	case vfs.IsDamage(err) || errors.Is(err, pack.ErrDamaged):
		err = fmt.Errorf("%w: %w", ErrDamaged, err)
	default:
		return err
	}
	v.noteFault(id, true)
	return err
}

// remove is not synced. A chunk that comes back after a power cut is swept away again.
func (v *volume) remove(ids []ID) error {
	var keys []pack.Key
	for _, id := range ids {
		if s, _ := v.locate(id); s.forget(id) {
			keys = append(keys, pack.Key(id))
		}
	}
	unpacked, err := v.packs.Remove(keys)
	if isFull(err) { // They are gone until the next start, and their packs will be compacted.
		err = nil
	}
	for _, key := range unpacked {
		err = errors.Join(err, v.removeFile(ID(key)))
	}
	return err
}

func (v *volume) usage() (bytes, chunks int64) {
	packed := v.packs.Usage()
	bytes, chunks = packed.Bytes, packed.Records
	for i := range v.shelves {
		bytes += v.shelves[i].bytes.Load()
		chunks += v.shelves[i].chunks.Load()
	}
	return bytes, chunks
}
