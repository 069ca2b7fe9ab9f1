package chunk

import (
	"errors"
	"io/fs"
	"maps"
	"sync"
	"sync/atomic"
)

// maxAbsent bounds how many absent chunks a shelf remembers having reported.
const maxAbsent = 64

// A shelf is one directory of chunk files, and the faults of all chunks that it lists. Its counts are of finished files.
type shelf struct {
	dir           string
	bytes, chunks atomic.Int64

	// listMu allows one listing at a time. Writes do not wait for it.
	listMu sync.Mutex

	mu      sync.Mutex
	writing map[ID]bool
	damaged map[ID]bool
	absent  map[ID]bool
	// changed is nil but during a listing. It has the size of each chunk finished since that began, and −1 for each removed.
	changed map[ID]int64
}

// beginWrite reports whether no other write of the chunk is under way.
func (s *shelf) beginWrite(id ID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	first := !s.writing[id]
	s.writing[id] = true
	return first
}

// endWrite counts the file that a write made, unless its length is zero.
func (s *shelf) endWrite(id ID, length int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if delete(s.writing, id); length > 0 {
		s.added(id, length)
	}
}

// forget clears a chunk's mark of damage. It reports whether the chunk may be removed.
func (s *shelf) forget(id ID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.damaged, id)
	return !s.writing[id]
}

// added and removed keep the counts. The lock is held.
func (s *shelf) added(id ID, size int64) {
	s.bytes.Add(size)
	s.chunks.Add(1)
	if s.changed != nil {
		s.changed[id] = size
	}
}

func (s *shelf) removed(id ID, size int64) {
	s.bytes.Add(-size)
	s.chunks.Add(-1)
	if s.changed != nil {
		s.changed[id] = -1
	}
}

func (s *shelf) trackChanges(changed map[ID]int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changed = changed
}

// list returns a shelf's finished chunks, but perhaps not those finished meanwhile.
func (v *volume) list(index int) ([]Entry, error) {
	if index == 0 {
		if err := v.recheckPacks(); err != nil {
			return nil, err
		}
	}
	entries, err := v.listFiles(index)
	if err != nil {
		return nil, err
	}
	s, keys := &v.shelves[index], v.packs.Keys(index)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range keys {
		entries = append(entries, Entry{ID: ID(key), Damaged: s.damaged[ID(key)]})
	}
	return entries, nil
}

// listFiles reads only the directory, unless that disagrees with the shelf's count: then it measures each file.
func (v *volume) listFiles(index int) ([]Entry, error) {
	s := &v.shelves[index]
	s.listMu.Lock()
	defer s.listMu.Unlock()
	s.trackChanges(map[ID]int64{})
	defer s.trackChanges(nil)
	names, err := v.fs.List(s.dir)
	if errors.Is(err, fs.ErrNotExist) { // Someone removed the directory: the shelf is empty.
		err = v.makeShelves()
	}
	if err != nil {
		return nil, err
	}
	var ids []ID
	for _, name := range names {
		if id, ok := parseID(name); ok && id.Shelf() == index {
			ids = append(ids, id)
		}
	}
	entries, counted := s.settled(ids)
	if !counted {
		v.recount(s, entries)
	}
	return entries, nil
}

// settled returns the listed chunks that have not changed since the listing began, and whether the shelf's count agrees.
func (s *shelf) settled(ids []ID) (entries []Entry, counted bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, id := range ids {
		if _, changed := s.changed[id]; !changed && !s.writing[id] {
			entries = append(entries, Entry{ID: id, Damaged: s.damaged[id]})
		}
	}
	count := len(entries)
	for _, size := range s.changed {
		if size >= 0 {
			count++
		}
	}
	return entries, int64(count) == s.chunks.Load()
}

func (v *volume) recount(s *shelf, entries []Entry) {
	sizes := make(map[ID]int64, len(entries))
	for _, entry := range entries {
		_, name := v.locate(entry.ID)
		if size, err := v.fs.Size(name); !errors.Is(err, fs.ErrNotExist) {
			sizes[entry.ID] = size
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.Copy(sizes, s.changed)
	var bytes, chunks int64
	for _, size := range sizes {
		if size >= 0 {
			bytes, chunks = bytes+size, chunks+1
		}
	}
	s.bytes.Store(bytes)
	s.chunks.Store(chunks)
}

func (v *volume) noteFault(id ID, damaged bool) {
	s, _ := v.locate(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.absent) >= maxAbsent {
		clear(s.absent)
	}
	known := s.absent
	if damaged {
		known = s.damaged
	}
	if !known[id] && !s.writing[id] {
		known[id] = true
		v.faults.Add(1)
	}
}

func (v *volume) knownDamaged(id ID) bool {
	s, _ := v.locate(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.damaged[id]
}
