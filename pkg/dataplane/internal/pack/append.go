package pack

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/internal/gather"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

const (
	// A pack is filled with zeros ahead of its records in steps that grow with it, between these.
	minZeros, maxZeros = 64 << 10, 1 << 20
	// A batch is padded to a whole block if that adds no more than one part in this many, so that the next need not write that block again.
	padParts = 32
)

// A record is on its way into a pack.
type record struct {
	key  Key
	body []byte
	// from is nil, or the pack that compaction takes it from.
	from *pack
}

// A queue gathers the records that arrive while the disk is busy. The writer at its front
// waits for a turn, and then commits for all who are behind it by then.
type queue struct {
	mu      sync.Mutex
	writers []*writer
	pacer   gather.Pacer
}

type writer struct {
	records []record
	bytes   int
	// woken is closed when the writer is done, or has come to the front.
	woken chan struct{}
	done  bool
	err   error
}

// Append returns when the record is durable. It does not keep body. No other call may be appending the same key.
func (s *Store) Append(key Key, body []byte, level scheduler.Level) error {
	switch {
	case key == Key{} || len(body) == 0 || len(body) > MaxBody:
		return fmt.Errorf("cannot pack %d bytes under the key %x", len(body), key)
	case s.Length(key) > 0:
		return fs.ErrExist
	}
	return s.commit(level, []record{{key: key, body: body}})
}

func (s *Store) commit(level scheduler.Level, records []record) error {
	q, w := &s.clients, &writer{records: records, woken: make(chan struct{})}
	if level >= scheduler.Background {
		q = &s.background
	}
	for _, r := range records {
		w.bytes += headSize + len(r.body)
	}
	q.mu.Lock()
	q.writers = append(q.writers, w)
	first := len(q.writers) == 1
	q.pacer.Arrived(!first)
	q.mu.Unlock()
	if !first {
		if <-w.woken; w.done {
			return w.err
		}
	}
	if s.options.Gather && q == &s.clients {
		time.Sleep(q.wait())
	}
	writers, asked := 1, time.Now()
	err := s.options.Turn(context.Background(), scheduler.DiskWork{Level: level, Write: true}, func() (int64, error) {
		var bytes int
		records, bytes, writers = q.batch()
		return int64(bytes), s.write(records, bytes)
	})
	q.finish(writers, time.Since(asked), err)
	return err
}

// wait returns how long the front writer should let others join it.
func (q *queue) wait() time.Duration {
	q.mu.Lock()
	defer q.mu.Unlock()
	bytes := 0
	for _, w := range q.writers {
		bytes += w.bytes
	}
	return time.Duration(q.pacer.Wait(int64(bytes)) * float64(time.Second))
}

// batch returns as much from the front as fits in one turn.
func (q *queue) batch() (records []record, bytes, writers int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, w := range q.writers {
		if writers > 0 && bytes+w.bytes > layout.WriteBytes {
			break
		}
		records, bytes, writers = append(records, w.records...), bytes+w.bytes, writers+1
	}
	return records, bytes, writers
}

func (q *queue) finish(writers int, took time.Duration, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.pacer.Committed(took.Seconds())
	for _, w := range q.writers[1:writers] {
		w.done, w.err = true, err
		close(w.woken)
	}
	if q.writers = slices.Delete(q.writers, 0, writers); len(q.writers) > 0 {
		close(q.writers[0].woken)
	}
}

// The head is the pack that is being filled.
type head struct {
	*pack
	writer *sharedFile
	// The next record goes at next, and the file has size bytes.
	next, size int64
	// tail is the start of the block that next is in. Writing whole blocks spares the kernel from reading any.
	tail    []byte
	records int
}

// write makes a batch durable and enters it in the map.
func (s *Store) write(records []record, size int) error {
	s.appendMu.Lock()
	defer s.appendMu.Unlock()
	if h := s.head; h != nil && (h.next >= s.options.Size || h.records+len(records) > maxRecords || s.stateOf(h.pack) == dropped) {
		s.endHead()
	}
	if s.head == nil {
		if err := s.beginHead(); err != nil {
			return err
		}
	}
	h, isNew := s.head, s.head.next == 0
	entries, err := h.append(records, size, s.zeros(size))
	if err == nil && isNew {
		err = s.fs.SyncDir(Dir)
	}
	if err != nil { // After a failed sync nobody knows what the disk has, so nothing may rest on it.
		s.endHead()
		return err
	}
	return s.enterBatch(h, records, entries)
}

// zeros returns how many to write after a batch that makes the head's file longer. Batches that
// land on them change none of the file system's metadata, so that their syncs take one seek and not two.
func (s *Store) zeros(batch int) int64 {
	if batch >= s.options.ZeroBelow {
		return 0
	}
	wanted := min(max(minZeros, s.head.next, 8*int64(batch)), maxZeros)
	return max(min(wanted, s.options.Size-s.head.next-int64(batch)), 0)
}

func wholeBlocks(bytes int64) int64 { return (bytes + vfs.Block - 1) / vfs.Block * vfs.Block }

func (h *head) append(records []record, size int, zeros int64) ([]entry, error) {
	start, end := h.next-int64(len(h.tail)), h.next+int64(size)
	until := wholeBlocks(end)
	if until > h.size {
		until = wholeBlocks(end + zeros)
	}
	blocks := buffer.Get(int(until - start))
	defer buffer.Put(blocks)
	b, entries := blocks[:copy(blocks, h.tail)], make([]entry, len(records))
	for i, r := range records {
		entries[i] = entry{r.key, uint32(start + int64(len(b))), uint32(len(r.body))}
		b = h.appendRecord(b, entries[i], r.body)
	}
	clear(blocks[len(b):])
	if _, err := h.writer.WriteAt(blocks, start); err != nil {
		return nil, err
	}
	if err := h.writer.SyncData(); err != nil {
		return nil, err
	}
	if wholeBlocks(end)-end <= int64(size/padParts) {
		end = wholeBlocks(end)
	}
	h.tail = bytes.Clone(blocks[end-end%vfs.Block-start : end-start])
	h.next, h.size, h.records = end, max(h.size, until), h.records+len(records)
	return entries, nil
}

var errDropped = errors.New("the pack was deleted while it was written")

func (s *Store) enterBatch(h *head, records []record, entries []entry) error {
	var stale []entry
	s.mu.Lock()
	if h.state == dropped {
		s.mu.Unlock()
		return errDropped
	}
	for i, e := range entries {
		switch p, old, found := s.findLocked(e.key); {
		case found && p == records[i].from:
			s.forget(p, old)
			s.enter(h.pack, e)
		case !found && records[i].from == nil:
			s.enter(h.pack, e)
		default: // It was removed while it was being moved.
			stale = append(stale, e)
		}
	}
	h.end, h.changed = h.next, time.Now()
	s.mu.Unlock()
	_ = s.noteRemoved(h.pack, stale) // Like any removal, these may come back.
	return nil
}

func (s *Store) beginHead() error {
	if err := s.options.Prepare(); err != nil {
		return err
	}
	s.lastNumber++ // A Create that fails may have made its name all the same.
	p := &pack{name: name{s.lastNumber, rand.Uint32()}, state: filling}
	file, err := s.fs.Create(p.path())
	if err != nil {
		return err
	}
	s.head = &head{pack: p, writer: share(file)}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.packs[p.number] = p
	s.keepOpen(p, s.head.writer)
	return nil
}

// endHead needs appendMu.
func (s *Store) endHead() {
	h := s.head
	if s.head = nil; h == nil {
		return
	}
	s.mu.Lock()
	if h.state == filling {
		h.state = filled
	}
	s.mu.Unlock()
	_ = h.writer.Close() // All that counts has been synced.
	if h.next == 0 {     // A disk that fails each write must not fill with empty packs.
		_ = s.delete(h.pack) // The next start would find it dead.
	}
}
