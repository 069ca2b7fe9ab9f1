// Package pack keeps many small records in a few large files, so that writes
// share a sync and a read is one call. A map in memory finds each record.
//
// What always holds:
//   - A record is on the disk, in a file whose name is too, before Append returns and before it can be found.
//   - A pack is only ever added to, and only by the process that made it, until its first failure.
//   - A pack alone is enough to find its records. Its table saves reading it, and remembers removals.
//   - A removal is not synced, so a removed record may be back after a power cut.
//   - A pack is deleted only once all of it that the disk can give has been read, and each record was removed or is durable in another.
//
// It relies on one thing that POSIX does not promise, as databases' logs do: when
// a write is cut short, the bytes of its blocks that it did not change are unharmed.
package pack

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// Dir is the directory of a volume that holds its packs.
const Dir = "chunks/packs"

// A Key names a record. It is not all zeros, and keys are spread evenly over the shelves.
type Key [16]byte

// Shelf returns the part of the map that has the key.
func (k Key) Shelf() int { return int(k[14]) }

// ErrDamaged is for a record that is not as it was written.
var ErrDamaged = errors.New("the packed record fails its checksum")

// Options sets up a Store.
type Options struct {
	// A pack ends with the batch that takes it to Size. Compaction needs about that much free space.
	Size int64
	// ZeroBelow is the size of a write that takes this disk as long as a commit of the file system's journal. Smaller ones fill the space ahead with zeros.
	ZeroBelow int
	// Gather lets a batch of clients' records wait a moment for more, while there are many writers.
	Gather bool
	// Turn runs a step when the disk's scheduler says so. The step returns the bytes that it moved.
	Turn func(ctx context.Context, work scheduler.DiskWork, step func() (bytes int64, err error)) error
	// Rest, unless nil, is called after each step of maintenance with the time that it took, but not while space is short.
	Rest func(ctx context.Context, worked time.Duration)
	// WriteBack has maintenance send the notes of removals to the disk, a table a turn. The kernel would send all at once, ahead of any read.
	WriteBack bool
	// Prepare is called before each new pack is made. Its error prevents that.
	Prepare func() error
	// Damaged is told of a bad record that compaction has met.
	Damaged func(Key)
	Log     *slog.Logger
}

// A Store is the packs of one volume. It is safe for concurrent use.
type Store struct {
	fs      vfs.FS
	options Options

	// A batch of clients' records never waits for the turn of one that is background work.
	clients, background queue
	// appendMu guards head and lastNumber, and is held while the head is written.
	appendMu   sync.Mutex
	head       *head
	lastNumber uint32

	// mu is never held during I/O.
	mu      sync.RWMutex
	shelves [256]map[Key]place
	packs   map[uint32]*pack
	// opened holds the packs that have an open file.
	opened map[*pack]bool
	usage  Usage
}

// A place is an entry's, in the pack of that number.
type place struct{ pack, offset, length uint32 }

type state uint8

const (
	// An unread pack could not be read to its end, and so may hold records that the map lacks.
	unread state = iota
	filling
	// A filled pack takes no more records, and a sealed one has a table of them too.
	filled
	sealed
	dropped
)

type pack struct {
	name

	// Store.mu guards these.
	state state
	file  *sharedFile
	// The records lie before end, and those that the map has take live bytes.
	end, live int64
	// changed is the last time that a record came or went.
	changed time.Time

	// Maintain owns these. Half of the pack has been dead since wasteful.
	wasteful time.Time
	failures int
	// A step that failed is not tried again before retryAt, unless the pack has been emptied since.
	retryAt     time.Time
	failedEmpty bool

	// tableMu guards the table's file and its size.
	tableMu   sync.Mutex
	tableSize int64
	// dirty says that the table has notes that only the page cache may hold.
	dirty atomic.Bool
}

func (p *pack) path() string      { return Dir + "/" + p.String() + packSuffix }
func (p *pack) tablePath() string { return Dir + "/" + p.String() + tableSuffix }

// Usage counts the records that can be found, and the bytes of their bodies and heads.
type Usage struct{ Records, Bytes int64 }

// Usage returns the store's.
func (s *Store) Usage() Usage {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.usage
}

// Dead returns the bytes that compaction could free.
func (s *Store) Dead() (bytes int64) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, p := range s.packs {
		bytes += p.end - p.live
	}
	return bytes
}

// Keys returns those on one shelf, in no order.
func (s *Store) Keys(shelf int) []Key {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.AppendSeq(make([]Key, 0, len(s.shelves[shelf])), maps.Keys(s.shelves[shelf]))
}

// Length returns that of a record's body, or zero if there is no such record.
func (s *Store) Length(key Key) int64 {
	_, e, _ := s.find(key)
	return int64(e.length)
}

func (s *Store) find(key Key) (*pack, entry, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.findLocked(key)
}

func (s *Store) findLocked(key Key) (*pack, entry, bool) {
	at, ok := s.shelves[key.Shelf()][key]
	return s.packs[at.pack], entry{key, at.offset, at.length}, ok
}

// enter and forget keep the map and the counts. The lock is held.
func (s *Store) enter(p *pack, e entry) {
	s.shelves[e.key.Shelf()][e.key] = place{p.number, e.offset, e.length}
	p.live += e.size()
	s.usage = Usage{s.usage.Records + 1, s.usage.Bytes + e.size()}
}

func (s *Store) forget(p *pack, e entry) {
	delete(s.shelves[e.key.Shelf()], e.key)
	p.live -= e.size()
	s.usage = Usage{s.usage.Records - 1, s.usage.Bytes - e.size()}
}

// entries returns a pack's live records. It goes through the whole map, which costs little beside reading the pack.
func (s *Store) entries(p *pack) (found []entry) {
	for shelf := range s.shelves {
		s.mu.RLock()
		for key, at := range s.shelves[shelf] {
			if at.pack == p.number {
				found = append(found, entry{key, at.offset, at.length})
			}
		}
		s.mu.RUnlock()
	}
	return found
}

// Remove returns the keys that it does not have. The others are gone even if it
// fails, though only until the next start.
func (s *Store) Remove(keys []Key) (absent []Key, err error) {
	removed := map[*pack][]entry{}
	s.mu.Lock()
	for _, key := range keys {
		if p, e, ok := s.findLocked(key); ok {
			s.forget(p, e)
			removed[p], p.changed = append(removed[p], e), time.Now()
		} else {
			absent = append(absent, key)
		}
	}
	s.mu.Unlock()
	for p, entries := range removed {
		err = errors.Join(err, s.noteRemoved(p, entries))
	}
	return absent, err
}

func (s *Store) noteRemoved(p *pack, entries []entry) error {
	p.tableMu.Lock()
	defer p.tableMu.Unlock()
	if len(entries) == 0 || s.stateOf(p) == dropped {
		return nil
	}
	var b []byte
	for _, e := range entries {
		b = p.appendEntry(b, entry{key: e.key, offset: e.offset})
	}
	file, err := s.fs.OpenToWrite(p.tablePath())
	if err != nil {
		return err
	}
	if _, err = file.WriteAt(b, p.tableSize); err == nil {
		p.tableSize += int64(len(b))
		p.dirty.Store(true)
	}
	return errors.Join(err, file.Close())
}

func (s *Store) stateOf(p *pack) state {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return p.state
}

// Close seals what it can, so that the next start reads only tables.
func (s *Store) Close() {
	s.appendMu.Lock()
	s.endHead()
	s.appendMu.Unlock()
	for _, p := range s.all() {
		if _, err := s.seal(p); err != nil {
			s.options.Log.Warn("cannot seal a pack", "pack", p.name, "error", err)
		}
		s.mu.Lock()
		s.closeFile(p)
		s.mu.Unlock()
	}
}

func ignoreAbsence(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
