package s3load

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"
)

// A step is a request of a log, with a number for its key.
type step struct {
	At             time.Duration
	Offset, Length int64
	Object         int32
	Write          bool
}

// A script keeps steps in a temporary file. So a replay's memory does not grow with
// the log's length, and no time goes to parsing while requests are measured.
type script struct {
	file   *os.File
	writer *bufio.Writer
}

func newScript() (*script, error) {
	file, err := os.CreateTemp("", "kofn-replay-")
	if err != nil {
		return nil, err
	}
	_ = os.Remove(file.Name()) // So it goes when it is closed, even if the process is killed.
	return &script{file: file, writer: bufio.NewWriter(file)}, nil
}

func (s *script) add(next step) error { return binary.Write(s.writer, binary.LittleEndian, next) }

// play calls visit with each step from the first, and reports whether it got to the end before visit returned false.
func (s *script) play(visit func(step) bool) (ended bool, err error) {
	reader := bufio.NewReader(io.NewSectionReader(s.file, 0, math.MaxInt64))
	for {
		var next step
		switch err := binary.Read(reader, binary.LittleEndian, &next); {
		case errors.Is(err, io.EOF):
			return true, nil
		case err != nil:
			return false, fmt.Errorf("reading the requests back: %w", err)
		case !visit(next):
			return false, nil
		}
	}
}

func (s *script) close() { _ = s.file.Close() } // Nothing in it is needed any more.
