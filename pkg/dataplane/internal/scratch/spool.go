package scratch

import (
	"encoding/binary"
	"os"
	"sync"
)

// spoolMemory is about the most that a spool holds in memory. One that stays below it needs no file.
const spoolMemory = 16 << 20

// A Spool sorts any number of records into bins, and gives back each bin's in the order that
// they came. It is safe for concurrent use.
type Spool struct {
	mu   sync.Mutex
	bins []bin
	file *os.File
	// size is the bytes in the file, and held those in the bins' tails.
	size int64
	held int
}

// A bin's records are in head, then in blocks, then in tail.
type bin struct {
	head   []byte
	blocks []block
	tail   []byte
	count  int
}

// NewSpool returns a spool with empty bins. The caller closes it.
func NewSpool(bins int) *Spool { return &Spool{bins: make([]bin, bins)} }

// Add copies a record into a bin. It does so even if it fails, but then the spool is over its memory.
func (s *Spool) Add(number int, record []byte) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := &s.bins[number]
	before := len(b.tail)
	b.tail, b.count = append(binary.AppendUvarint(b.tail, uint64(len(record))), record...), b.count+1
	if s.held += len(b.tail) - before; s.held < spoolMemory/2 || len(b.tail) < spoolMemory/2/len(s.bins) {
		return nil
	}
	if s.file == nil {
		if s.file, err = newFile(); err != nil {
			return err
		}
	}
	if _, err := s.file.WriteAt(b.tail, s.size); err != nil {
		return explain(err)
	}
	b.blocks = append(b.blocks, newBlock(s.size, b.tail))
	s.size, s.held, b.tail = s.size+int64(len(b.tail)), s.held-len(b.tail), nil
	return nil
}

// Len returns how many records a bin has.
func (s *Spool) Len(number int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bins[number].count
}

// bytes returns the room that a bin's records take.
func (s *Spool) bytes(number int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := &s.bins[number]
	size := len(b.head) + len(b.tail)
	for _, block := range b.blocks {
		size += block.length
	}
	return size
}

// Take removes the first record of a bin that has one.
func (s *Spool) Take(number int) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := &s.bins[number]
	if len(b.head) == 0 && len(b.blocks) == 0 {
		b.head, b.tail, s.held = b.tail, nil, s.held-len(b.tail)
	} else if len(b.head) == 0 {
		data := make([]byte, b.blocks[0].length)
		if err := b.blocks[0].read(s.file, data); err != nil {
			return nil, err
		}
		b.head, b.blocks = data, b.blocks[1:]
	}
	length, used := binary.Uvarint(b.head)
	record := b.head[used:][:length:length]
	if b.head, b.count = b.head[used+len(record):], b.count-1; len(b.head) == 0 {
		b.head = nil
	}
	return record, nil
}

// Drain takes each record of a bin in turn.
func (s *Spool) Drain(number int, visit func(record []byte) error) error {
	for s.Len(number) > 0 {
		record, err := s.Take(number)
		if err == nil {
			err = visit(record)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Close gives the space back, and leaves the bins empty.
func (s *Spool) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		_ = s.file.Close() // Nothing in it is wanted.
	}
	clear(s.bins)
	s.file, s.size, s.held = nil, 0, 0
}
