// Package scratch keeps in temporary files what would otherwise hold too much memory for too long.
//
// The files are in $TMPDIR, and have no name, so nothing is left behind however the process ends.
package scratch

import (
	"fmt"
	"io"
	"os"
)

func newFile() (*os.File, error) {
	file, err := os.CreateTemp("", "kofn-scratch-")
	if err != nil {
		return nil, explain(err)
	}
	if err := os.Remove(file.Name()); err != nil {
		_ = file.Close() // It is empty.
		return nil, explain(err)
	}
	return file, nil
}

// explain keeps the cause as text, so that a full $TMPDIR is not taken for a full store.
func explain(err error) error {
	return fmt.Errorf("a scratch file in $TMPDIR cannot be used: %s", err.Error())
}

// A Queue gives back bytes in the order that it took them. The zero value is empty, and has no file yet.
type Queue struct {
	file       *os.File
	head, tail int64
}

// Len returns how many bytes are waiting.
func (q *Queue) Len() int64 { return q.tail - q.head }

// Push adds all of the pieces, or none.
func (q *Queue) Push(pieces ...[]byte) (err error) {
	if q.file == nil {
		if q.file, err = newFile(); err != nil {
			return err
		}
	}
	if q.Len() == 0 {
		q.head, q.tail = 0, 0
	}
	tail := q.tail
	for _, piece := range pieces {
		if _, err := q.file.WriteAt(piece, tail); err != nil {
			return explain(err)
		}
		tail += int64(len(piece))
	}
	q.tail = tail
	return nil
}

// Read fills p, or takes all that is waiting.
func (q *Queue) Read(p []byte) (int, error) {
	if q.Len() == 0 {
		return 0, io.EOF
	}
	n, err := q.file.ReadAt(p[:min(int64(len(p)), q.Len())], q.head)
	if q.head += int64(n); err != nil {
		return n, explain(err)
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
