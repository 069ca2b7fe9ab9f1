package pack

import (
	"errors"
	"io/fs"
	"sync/atomic"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

// maxOpen bounds the packs that are kept open.
const maxOpen = 1024

// A sharedFile is closed by the last of its users, of which its pack is one.
type sharedFile struct {
	vfs.File
	users atomic.Int32
}

func share(file vfs.File) *sharedFile {
	file.NoReadAhead()
	f := &sharedFile{File: file}
	f.users.Store(1)
	return f
}

func (f *sharedFile) another() *sharedFile {
	f.users.Add(1)
	return f
}

func (f *sharedFile) Close() error {
	if f.users.Add(-1) == 0 {
		return f.File.Close()
	}
	return nil
}

// keepOpen and closeFile need the lock.
func (s *Store) keepOpen(p *pack, f *sharedFile) {
	for other := range s.opened { // Any one will do.
		if len(s.opened) < maxOpen {
			break
		}
		s.closeFile(other)
	}
	p.file, s.opened[p] = f.another(), true
}

func (s *Store) closeFile(p *pack) {
	if p.file != nil {
		go p.file.Close() // Closing a deleted file frees its blocks, which takes the disk's time.
		p.file = nil
		delete(s.opened, p)
	}
}

// A Body is where the body of a record lies. It stays readable until File is closed, even if the record is moved or removed.
type Body struct {
	File           vfs.File
	Offset, Length int64
}

// OpenCached finds a record without the disk. The file is nil if its pack is not open.
func (s *Store) OpenCached(key Key) (b Body, found bool) {
	_, b, found = s.body(key)
	return b, found
}

func (s *Store) body(key Key) (*pack, Body, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	p, e, found := s.findLocked(key)
	b := Body{Offset: int64(e.offset) + headSize, Length: int64(e.length)}
	if found && p.file != nil {
		b.File = p.file.another()
	}
	return p, b, found
}

// Open returns fs.ErrNotExist if there is no such record.
func (s *Store) Open(key Key) (Body, error) {
	for {
		p, b, found := s.body(key)
		if !found {
			return Body{}, fs.ErrNotExist
		}
		if b.File != nil {
			return b, nil
		}
		file, err := s.fs.Open(p.path())
		if s.movedFrom(p, err) {
			continue
		} else if err != nil {
			return Body{}, err
		}
		shared := share(file)
		s.mu.Lock()
		if p.file == nil && p.state != dropped {
			s.keepOpen(p, shared)
		}
		s.mu.Unlock()
		b.File = shared
		return b, nil
	}
}

// movedFrom reports whether a pack could not be opened because it has just been compacted.
func (s *Store) movedFrom(p *pack, err error) bool {
	return errors.Is(err, fs.ErrNotExist) && s.stateOf(p) == dropped
}

// Verify reads a record from the disk, not the cache, checks it, and lends its body to use.
func (s *Store) Verify(key Key, use func(body []byte) error) error {
	for {
		p, e, found := s.find(key)
		if !found {
			return fs.ErrNotExist
		}
		record, err := s.readDirect(p, e)
		if err == nil {
			err = use(record[headSize:])
		}
		if buffer.Put(record); !s.movedFrom(p, err) {
			return err
		}
	}
}

// readDirect returns the record, for the caller to free, even with an error.
func (s *Store) readDirect(p *pack, e entry) ([]byte, error) {
	record := buffer.Get(int(e.size()))
	err := s.fs.ReadDirect(p.path(), record, int64(e.offset))
	if err == nil && !p.holds(record, e) {
		err = ErrDamaged
	}
	return record, err
}

func (n name) holds(record []byte, e entry) bool {
	found, ok := n.parseRecord(record, e.offset)
	return ok && found == e
}
