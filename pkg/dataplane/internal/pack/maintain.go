package pack

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

const (
	// A pack that is half dead is compacted once it has been left alone for settle, or after patience at the latest.
	// Sooner, compaction would copy what a mass deletion or a re-encoding is about to remove.
	settle, patience = 30 * time.Second, time.Hour
	// When space is short, one dead part in this many is enough.
	shortParts = 16
	// minGain is the least that is worth a compaction.
	minGain = 64 << 10
	// compactStep is about how much compaction reads or writes in one turn.
	compactStep = 512 << 10
	// A step that fails is tried again after minRetry, and twice as long each time.
	minRetry, maxRetry = time.Second, time.Hour
)

var backgroundRead, backgroundWrite = scheduler.DiskWork{Level: scheduler.Background}, scheduler.DiskWork{Level: scheduler.Background, Write: true}

// Maintain does what is due, as background work: it seals, compacts and deletes packs, and reads those that could not be read.
// room returns the bytes that are left for new records. Only one call may run at a time.
func (s *Store) Maintain(ctx context.Context, room func() int64) {
	short, began := func() bool { return s.Dead() > room() }, time.Now()
	rest := func() {
		if s.options.Rest != nil && !short() {
			s.options.Rest(ctx, time.Since(began))
		}
		began = time.Now()
	}
	for ctx.Err() == nil {
		if s.options.WriteBack {
			s.writeBackTables(ctx, rest)
		}
		p, state := s.mostDue(time.Now(), short())
		var err error
		switch {
		case p == nil:
			return
		case state == unread:
			err = s.load(p, func(step func() (int64, error)) error { return s.options.Turn(ctx, backgroundRead, step) })
			began = time.Now() // Clients wait for these records.
		case state == filled:
			err = s.options.Turn(ctx, backgroundWrite, func() (int64, error) { return s.seal(p) })
		default:
			err = s.compact(ctx, p, rest)
		}
		if err != nil && ctx.Err() == nil {
			s.fail(p, "cannot maintain a pack", err)
		}
		rest()
	}
}

// writeBackTables leaves to the kernel what it cannot do, and the tables of empty packs, which are about to go.
func (s *Store) writeBackTables(ctx context.Context, rest func()) {
	for _, p := range s.all() {
		s.mu.RLock()
		empty := p.live == 0
		s.mu.RUnlock()
		if empty || ctx.Err() != nil || !p.dirty.Swap(false) {
			continue
		}
		_ = s.options.Turn(ctx, backgroundRead, func() (int64, error) { // As a write it would be timed as one that syncs.
			file, err := s.fs.Open(p.tablePath())
			if err != nil {
				return 0, err
			}
			return 0, errors.Join(file.WriteBack(), file.Close())
		})
		rest()
	}
}

func (s *Store) fail(p *pack, what string, err error) {
	s.options.Log.Warn(what, "pack", p.name, "error", err)
	s.mu.RLock()
	defer s.mu.RUnlock()
	p.failedEmpty = p.live == 0
	p.retryAt, p.failures = time.Now().Add(min(minRetry<<p.failures, maxRetry)), min(p.failures+1, 20)
}

// mostDue returns an unread pack, else an empty one, else one to seal, else the emptiest of those that are worth
// compacting. The state says which: it is sealed for any that is to be compacted.
func (s *Store) mostDue(now time.Time, short bool) (due *pack, as state) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	var unsealed *pack
	for _, p := range s.packs {
		dead := p.end - p.live
		if 2*dead < p.end || p.end == 0 {
			p.wasteful = time.Time{}
		} else if p.wasteful.IsZero() {
			p.wasteful = now
		}
		settled := !p.wasteful.IsZero() && (now.Sub(p.changed) >= settle || now.Sub(p.wasteful) >= patience)
		switch worthIt := (dead >= minGain || p.live == 0) && (settled || short && dead > 0 && dead*shortParts >= p.end); {
		case p.state == dropped || now.Before(p.retryAt) && (p.live > 0 || p.failedEmpty):
		case p.state == unread:
			return p, unread
		case p.state != filling && p.live == 0:
			return p, sealed
		case p.state == filled:
			unsealed = p
		case worthIt && (due == nil || float64(p.live)/float64(p.end) < float64(due.live)/float64(due.end)):
			due = p
		}
	}
	if unsealed != nil {
		return unsealed, filled
	}
	return due, sealed
}

// seal gives a filled pack a table of its records, and leaves any other alone. After a crash it has the old table or the new.
func (s *Store) seal(p *pack) (int64, error) {
	p.tableMu.Lock()
	defer p.tableMu.Unlock()
	s.mu.RLock()
	state, end := p.state, p.end
	s.mu.RUnlock()
	if state != filled {
		return 0, nil
	}
	table := p.marshalTable(s.entries(p), end)
	if err := vfs.WriteFile(s.fs, p.tablePath(), table); err != nil {
		p.tableSize = max(p.tableSize, int64(len(table))) // Either table may be there now.
		return 0, err
	}
	p.tableSize = int64(len(table))
	s.mu.Lock()
	defer s.mu.Unlock()
	if p.state == filled {
		p.state = sealed
	}
	return p.tableSize, nil
}

// compact moves a pack's records to the head, and deletes it.
func (s *Store) compact(ctx context.Context, p *pack, rest func()) (err error) {
	s.appendMu.Lock()
	if s.head != nil && s.head.pack == p {
		s.endHead()
	}
	s.appendMu.Unlock()
	entries := s.entries(p)
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.offset, b.offset) })
	defer func(all []entry) {
		if err != nil { // The pack stays, perhaps on a failing part of the disk, and must not win back what has left it.
			err = errors.Join(err, s.noteRemoved(p, slices.DeleteFunc(all, func(e entry) bool { at, _, found := s.find(e.key); return found && at == p })))
		}
	}(entries)
	var moving []record
	var held int64
	var unreadable error
	for len(entries) > 0 {
		count := 1
		for count < len(entries) && entries[count].end()-int64(entries[0].offset) <= compactStep {
			count++
		}
		records, err := s.readRecords(ctx, p, entries[:count])
		rest()
		if unreadable = cmp.Or(unreadable, err); ctx.Err() != nil {
			return ctx.Err()
		}
		for _, r := range records {
			moving, held = append(moving, r), held+headSize+int64(len(r.body))
		}
		if entries = entries[count:]; held >= compactStep || len(entries) == 0 && held > 0 {
			if err := s.commit(scheduler.Background, moving); err != nil {
				return err
			}
			moving, held = nil, 0
			rest()
		}
	}
	if unreadable != nil { // The pack stays until those records have been rebuilt and removed.
		return unreadable
	}
	return s.options.Turn(ctx, backgroundRead, func() (int64, error) { return 0, s.delete(p) })
}

// readRecords returns those that the disk gives. One that has rotted is reported, and returned
// as it is: its owner's checksums go with it, and may yet find a part of it sound.
func (s *Store) readRecords(ctx context.Context, p *pack, entries []entry) (records []record, failure error) {
	start := int64(entries[0].offset)
	span := buffer.Get(int(entries[len(entries)-1].end() - start))
	defer buffer.Put(span)
	spanErr := s.options.Turn(ctx, backgroundRead, func() (int64, error) { return int64(len(span)), s.fs.ReadDirect(p.path(), span, start) })
	for _, e := range entries {
		b, err := span[int64(e.offset)-start:][:e.size()], spanErr
		if err != nil { // The bad sector may be in another record.
			err = s.options.Turn(ctx, backgroundRead, func() (int64, error) { return e.size(), s.fs.ReadDirect(p.path(), b, int64(e.offset)) })
		}
		if vfs.IsDamage(err) || err == nil && !p.holds(b, e) {
			s.options.Damaged(e.key)
		}
		if failure = cmp.Or(failure, err); err == nil {
			records = append(records, record{key: e.key, body: slices.Clone(b[headSize:]), from: p})
		}
	}
	return records, failure
}

// delete removes a pack that has no records. It is not synced: a pack that comes back has only twins and removed records.
func (s *Store) delete(p *pack) error {
	p.tableMu.Lock()
	defer p.tableMu.Unlock()
	s.mu.Lock()
	if p.live > 0 {
		s.mu.Unlock()
		return errors.New("the pack still has records")
	}
	was := p.state
	p.state = dropped
	s.closeFile(p)
	s.mu.Unlock()
	err := ignoreAbsence(s.fs.Remove(p.path()))
	s.mu.Lock()
	if err != nil {
		p.state = was
		s.mu.Unlock()
		return err
	}
	delete(s.packs, p.number)
	s.mu.Unlock()
	return ignoreAbsence(s.fs.Remove(p.tablePath()))
}
