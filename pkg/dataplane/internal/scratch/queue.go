package scratch

import (
	"io"
	"os"
	"slices"
)

// queueBlock is the most that a queue checks at once. A Read with this much room needs no buffer.
const queueBlock = 32 << 10

// A Queue gives back bytes in the order that it took them. The zero value is empty, and has no file yet.
type Queue struct {
	file *os.File
	// The bytes are in rest, and then in blocks, which end at tail.
	rest       []byte
	blocks     []block
	tail, size int64
}

// Len returns how many bytes are waiting.
func (q *Queue) Len() int64 { return q.size }

// Push adds all of the pieces, or none.
func (q *Queue) Push(pieces ...[]byte) (err error) {
	if q.file == nil {
		if q.file, err = newFile(); err != nil {
			return err
		}
	}
	if len(q.blocks) == 0 {
		q.tail = 0
	}
	tail, blocks := q.tail, q.blocks
	for _, piece := range pieces {
		if _, err := q.file.WriteAt(piece, tail); err != nil {
			return explain(err)
		}
		for data := range slices.Chunk(piece, queueBlock) {
			blocks, tail = append(blocks, newBlock(tail, data)), tail+int64(len(data))
		}
	}
	q.blocks, q.tail, q.size = blocks, tail, q.size+tail-q.tail
	return nil
}

// Read implements io.Reader.
func (q *Queue) Read(p []byte) (n int, err error) {
	if q.size == 0 {
		return 0, io.EOF
	}
	if len(q.rest) == 0 {
		next, into := q.blocks[0], p
		if len(p) < next.length {
			into = make([]byte, next.length)
		}
		if err := next.read(q.file, into); err != nil {
			return 0, err
		}
		q.blocks, q.rest = q.blocks[1:], into[:next.length]
	}
	n = copy(p, q.rest) // That is nothing to do if the block was read into p.
	if q.rest, q.size = q.rest[n:], q.size-int64(n); len(q.rest) == 0 {
		q.rest = nil
	}
	return n, nil
}

// Close gives the space back, and leaves the queue empty.
func (q *Queue) Close() {
	if q.file != nil {
		_ = q.file.Close() // Nothing in it is wanted.
	}
	*q = Queue{}
}
