package pack

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

// Open finds the records on a volume. It reads the table of each sealed pack, and the whole of each other.
// A pack that it cannot read is left as it is, for Maintain to try again.
func Open(fsys vfs.FS, options Options) (*Store, error) {
	s := &Store{fs: fsys, options: options, packs: map[uint32]*pack{}, opened: map[*pack]bool{}}
	for i := range s.shelves {
		s.shelves[i] = map[Key]place{}
	}
	files, err := fsys.List(Dir)
	if err := ignoreAbsence(err); err != nil {
		return nil, err
	}
	for _, file := range files {
		if n, suffix, ok := parseName(file); ok && suffix == packSuffix {
			if other := s.packs[n.number]; other != nil {
				return nil, fmt.Errorf("%s and %s have the same number, so one is from another volume", other.path(), file)
			}
			s.packs[n.number], s.lastNumber = &pack{name: n}, max(s.lastNumber, n.number)
		}
	}
	for _, file := range files {
		if n, suffix, ok := parseName(file); ok && (suffix == tableSuffix+vfs.Draft || suffix == tableSuffix && s.packs[n.number] == nil) {
			_ = fsys.Remove(Dir + "/" + file) // A crash left it, and it does no harm.
		}
	}
	for _, p := range s.all() {
		if err := s.load(p, func(step func() (int64, error)) error { _, err := step(); return err }); err != nil {
			s.fail(p, "cannot read a pack", err)
		}
	}
	return s, nil
}

// all returns the packs, oldest first.
func (s *Store) all() []*pack {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return slices.SortedFunc(maps.Values(s.packs), func(a, b *pack) int { return cmp.Compare(a.number, b.number) })
}

// A part of a pack is lost once it has failed this many scans, over about an hour, in which the rest could be read.
const hopeless = 12

// load enters the records of an unread pack, or those of them that it can read.
//
// A compaction that was cut short leaves a record in two packs. The older is loaded
// first and wins: it is the original, or a copy that a scan has just read whole from the disk.
func (s *Store) load(p *pack, inTurn func(step func() (int64, error)) error) error {
	var t table
	readTable := func() (int64, error) {
		p.tableMu.Lock()
		defer p.tableMu.Unlock()
		b, err := vfs.ReadFile(s.fs, p.tablePath())
		if err = ignoreAbsence(err); err != nil {
			b = nil // The pack can do without it.
		}
		t, p.tableSize = p.parseTable(b), int64(len(b)/entrySize*entrySize)
		return int64(len(b)), nil
	}
	if err := inTurn(readTable); err != nil {
		return err
	}
	var err error
	if !t.sealed {
		t.records, t.end, err = s.scan(p, inTurn)
		if vfs.IsDamage(err) && len(t.records) > 0 && p.failures >= hopeless {
			s.options.Log.Error("giving up a part of a pack that the disk cannot read", "pack", p.name, "error", err)
			err = nil
		}
	}
	var twins []entry
	s.mu.Lock()
	if p.state == dropped {
		s.mu.Unlock()
		return nil
	}
	for _, e := range t.records {
		switch other, _, found := s.findLocked(e.key); {
		case t.removed[e.offset]:
		case !found:
			s.enter(p, e)
		case other != p:
			twins = append(twins, e)
		}
	}
	if p.end, p.changed = max(p.end, t.end), time.Now(); t.sealed {
		p.state = sealed
	} else if err == nil {
		p.state = filled
	}
	s.mu.Unlock()
	_ = s.noteRemoved(p, twins) // Like any removal, these may come back.
	return err
}

// scanStep is how much of a pack is read at a time, and the most that one bad sector can hide.
const scanStep = 256 << 10

// scan finds the sound records of a pack, and goes on past damage. Where the system allows, it reads
// what the disk has and not the cache, which may hold the bytes of a write whose sync failed.
func (s *Store) scan(p *pack, inTurn func(step func() (int64, error)) error) (records []entry, end int64, failure error) {
	size, err := s.fs.Size(p.path())
	if err != nil {
		return nil, 0, err
	}
	if file, err := s.fs.Open(p.path()); err == nil { // Its writer may have been killed before its sync.
		_ = errors.Join(file.Sync(), file.Close()) // A disk that is read-only still has its records.
	}
	// window holds the bytes from start until read.
	window := make([]byte, 0, min(size, 2*(headSize+MaxBody+scanStep)))
	for start, read := int64(0), int64(0); read < size; {
		fresh := window[len(window):][:min(scanStep, size-read)]
		if err := inTurn(func() (int64, error) { return int64(len(fresh)), s.fs.ReadDirect(p.path(), fresh, read) }); err != nil {
			clear(fresh)
			failure = cmp.Or(failure, err)
		}
		if window, read = window[:len(window)+len(fresh)], read+int64(len(fresh)); read < size && len(window)+int(min(scanStep, size-read)) <= cap(window) {
			continue
		}
		// A record that starts before limit is whole in the window, if it is whole in the file.
		limit, at := len(window), 0
		if read < size {
			limit -= headSize + MaxBody
		}
		for at < limit {
			if e, ok := p.parseRecord(window[at:], uint32(start+int64(at))); ok {
				records, end, at = append(records, e), e.end(), at+int(e.size())
			} else if next := bytes.Index(window[at+1:], []byte(magic)); next >= 0 {
				at += 1 + next
			} else {
				at = limit
			}
		}
		window, start = append(window[:0], window[at:]...), start+int64(at)
	}
	return records, end, failure
}

// Recheck forgets the packs whose files someone has deleted, and reports whether any of them held records.
// Without it, a pack that is open would go on serving, and taking, records that no disk has.
func (s *Store) Recheck() (lost bool, err error) {
	known := s.all()
	files, err := s.fs.List(Dir)
	if err := ignoreAbsence(err); err != nil {
		return false, err
	}
	slices.Sort(files)
	for _, p := range known {
		if _, listed := slices.BinarySearch(files, p.String()+packSuffix); listed {
			continue
		}
		if _, err := s.fs.Size(p.path()); !errors.Is(err, fs.ErrNotExist) { // Some file systems skip names in a directory that changes.
			continue
		}
		s.mu.Lock()
		was := p.state
		p.state = dropped // It takes no record from now on.
		s.mu.Unlock()
		if was == dropped {
			continue
		}
		entries := s.entries(p)
		s.mu.Lock()
		for _, e := range entries {
			if at, _, found := s.findLocked(e.key); found && at == p {
				s.forget(p, e)
			}
		}
		s.mu.Unlock()
		lost = lost || len(entries) > 0
		_ = s.delete(p) // Only its table is left.
	}
	return lost, nil
}
