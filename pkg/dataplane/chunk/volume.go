package chunk

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

const identityFile = "volume.json"

// errCorrupt is Linux's EUCLEAN, with which ext4 and XFS report damaged metadata.
const errCorrupt = syscall.Errno(117)

// Reserve returns how much of a disk a node keeps free, so that the file system has room to delete.
func Reserve(capacity int64) int64 { return min(capacity/100, 256<<20) }

// A volume is the directory that a node keeps its chunks in.
type volume struct {
	fs       vfs.FS
	identity atomic.Pointer[Identity]
	rootMu   sync.Mutex // serialises writes of the files in the root
	shelves  [Shelves]shelf
	faults   atomic.Int64
}

type identityRecord struct {
	Format int `json:"format"`
	Identity
}

func openVolume(fsys vfs.FS) (*volume, error) {
	v := &volume{fs: fsys}
	for i := range v.shelves {
		s := &v.shelves[i]
		s.dir, s.writing, s.damaged, s.absent = fmt.Sprintf("chunks/%02x", i), map[ID]bool{}, map[ID]bool{}, map[ID]bool{}
	}
	if err := v.makeShelves(); err != nil {
		return nil, err
	}
	text, err := vfs.ReadFile(fsys, identityFile)
	if errors.Is(err, fs.ErrNotExist) {
		return v, v.requireEmpty()
	}
	if err != nil {
		return nil, err
	}
	var record identityRecord
	if err := json.Unmarshal(text, &record); err != nil {
		return nil, fmt.Errorf("%s: %w", identityFile, err)
	}
	if record.Format > formatVersion {
		return nil, fmt.Errorf("volume format %d, where this binary reads %d: %w", record.Format, formatVersion, ErrNewerVersion)
	}
	v.identity.Store(&record.Identity)
	return v, nil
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
	v.faults.Add(1)
	return v.writeIdentity(*identity)
}

// requireEmpty keeps a store from adopting, and then sweeping away, another store's chunks.
func (v *volume) requireEmpty() error {
	for i := range v.shelves {
		entries, err := v.list(i)
		if err != nil {
			return err
		}
		if len(entries) > 0 {
			return fmt.Errorf("the volume holds chunks but no %s, which says whose they are: restore that file or empty the volume", identityFile)
		}
	}
	return nil
}

// admit checks a caller's identity. A new volume takes that of its first caller.
func (v *volume) admit(caller Identity) error {
	if v.identity.Load() == nil {
		if err := v.adopt(caller); err != nil {
			return err
		}
	}
	if own := *v.identity.Load(); own != caller {
		return fmt.Errorf("%w: it is node %d of store %s, not node %d of store %s", ErrForeign, own.Node, own.Store, caller.Node, caller.Store)
	}
	return nil
}

func (v *volume) adopt(caller Identity) error {
	v.rootMu.Lock()
	defer v.rootMu.Unlock()
	if v.identity.Load() != nil {
		return nil
	}
	if caller.Store == "" {
		return errors.New("the caller names no store")
	}
	if err := v.writeIdentity(caller); err != nil {
		return err
	}
	v.identity.Store(&caller)
	return nil
}

func (v *volume) writeIdentity(identity Identity) error {
	text, err := json.Marshal(identityRecord{Format: formatVersion, Identity: identity})
	if err != nil {
		return err
	}
	return vfs.WriteFile(v.fs, identityFile, append(text, '\n'))
}

func (v *volume) locate(id ID) (s *shelf, name string) {
	s = &v.shelves[id.Shelf()]
	return s, s.dir + "/" + id.String()
}

// write makes a chunk durable, or removes what it began. After a crash an
// unfinished file may remain; no record names it, so the mover sweeps it away.
func (v *volume) write(id ID, size int64, inTurn turnTaker, fill func(*fileWriter) error) error {
	space, err := v.fs.Space()
	if err != nil {
		return err
	}
	if space.Free-size < Reserve(space.Capacity) {
		return fmt.Errorf("%w: %d of %d bytes are free", ErrFull, space.Free, space.Capacity)
	}
	s, name := v.locate(id)
	s.mu.Lock()
	file, err := v.fs.Create(name)
	if err == nil {
		s.writing[id] = true
	}
	s.mu.Unlock()
	if err != nil {
		return err
	}

	w := newFileWriter(file, id, inTurn)
	if err = fill(w); err == nil {
		err = w.toDisk(func() error {
			if err := file.Sync(); err != nil {
				return err
			}
			return v.fs.SyncDir(s.dir)
		})
	}
	err = errors.Join(err, w.close())
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.writing, id)
	if err != nil {
		return errors.Join(err, v.fs.Remove(name))
	}
	s.added(id, w.flushed)
	return nil
}

// read calls use with a chunk's file, and remembers a fault for the mover to find.
func (v *volume) read(id ID, use func(vfs.File) error) error {
	s, name := v.locate(id)
	file, err := v.fs.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		v.noteFault(s, id, false)
		return ErrNotFound
	}
	if err == nil {
		err = errors.Join(use(file), file.Close())
	} else if errors.Is(err, syscall.EIO) || errors.Is(err, syscall.EBADMSG) || errors.Is(err, errCorrupt) { // Its inode or its directory is bad.
		err = fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	if errors.Is(err, ErrDamaged) {
		v.noteFault(s, id, true)
	}
	return err
}

// readCached returns a span if the page cache holds it. It leaves any fault for a read from the disk to find.
func (v *volume) readCached(span Span) (blocks, bool) {
	_, name := v.locate(span.ID)
	offset, length := span.frames()
	file := v.fs.OpenCached(name, offset, length)
	if file == nil {
		return blocks{}, false
	}
	defer file.Close()
	data, err := readSpan(file, span)
	return data, err == nil
}

// remove is not synced. A chunk that comes back after a power cut is swept away again.
func (v *volume) remove(id ID) error {
	s, name := v.locate(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writing[id] {
		return nil
	}
	size, err := v.fs.Size(name)
	if err == nil {
		err = v.fs.Remove(name)
	}
	if err == nil {
		s.removed(id, size)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	delete(s.damaged, id)
	return nil
}

func (v *volume) usage() (bytes, chunks int64) {
	for i := range v.shelves {
		bytes += v.shelves[i].bytes.Load()
		chunks += v.shelves[i].chunks.Load()
	}
	return bytes, chunks
}
