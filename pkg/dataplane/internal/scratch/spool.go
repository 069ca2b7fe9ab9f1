package scratch

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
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
	size int64
}

// A bin's records are in head, then in blocks, then in tail.
type bin struct {
	head   []byte
	blocks []block
	tail   []byte
	count  int
}

// A block has a checksum, because the sweep deletes chunks on the word of these records.
type block struct {
	offset   int64
	length   int
	checksum uint32
}

// NewSpool returns a spool with empty bins. The caller closes it.
func NewSpool(bins int) *Spool { return &Spool{bins: make([]bin, bins)} }

// Add copies a record into a bin.
func (s *Spool) Add(number int, record []byte) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := &s.bins[number]
	b.tail, b.count = append(binary.AppendUvarint(b.tail, uint64(len(record))), record...), b.count+1
	if len(b.tail) < spoolMemory/2/len(s.bins) {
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
	b.blocks = append(b.blocks, block{s.size, len(b.tail), crc32.ChecksumIEEE(b.tail)})
	s.size, b.tail = s.size+int64(len(b.tail)), b.tail[:0]
	return nil
}

// Len returns how many records a bin has.
func (s *Spool) Len(number int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.bins[number].count
}

// Take removes the first record of a bin that has one.
func (s *Spool) Take(number int) ([]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	b := &s.bins[number]
	if len(b.head) == 0 && len(b.blocks) == 0 {
		b.head, b.tail = b.tail, nil
	} else if len(b.head) == 0 {
		next, data := b.blocks[0], make([]byte, b.blocks[0].length)
		if _, err := s.file.ReadAt(data, next.offset); err != nil {
			return nil, explain(err)
		}
		if crc32.ChecksumIEEE(data) != next.checksum {
			return nil, explain(errors.New("it does not read back as it was written"))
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
	s.file, s.size = nil, 0
}
