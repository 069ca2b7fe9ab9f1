package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"strings"
)

const maxLine = 1 << 20

// A Line is a line of text without its end.
type Line struct {
	Text string
	// Number counts from 1.
	Number int
	// Unended marks a last line with no line end, which may have been cut short.
	Unended bool
}

// A Scanner is [Decode] for a file of any length, a line at a time. It also
// unpacks gzip, and leaves bytes that are not UTF-8 as they are.
type Scanner struct {
	name    string
	lines   *bufio.Scanner
	number  int
	unended bool
}

// NewScanner reads the first bytes of r, to tell its encoding.
func NewScanner(name string, r io.Reader) (*Scanner, error) {
	s := &Scanner{name: name}
	r, start, err := peek(r)
	if err == nil && bytes.HasPrefix(start, []byte(gzipMagic)) {
		if r, err = gzip.NewReader(r); err == nil {
			r, start, err = peek(r)
		}
	}
	if err != nil {
		return nil, s.explain(err)
	}
	if err := checkMagic(name, start); err != nil {
		return nil, err
	}
	if wide := wideEncoding(start); wide != nil {
		r = wide.NewDecoder().Reader(r)
	}
	s.lines = bufio.NewScanner(r)
	s.lines.Buffer(make([]byte, 64<<10), maxLine)
	s.lines.Split(s.split)
	return s, nil
}

// peek returns the first few bytes of r, and a reader that still has them.
func peek(r io.Reader) (whole io.Reader, start []byte, err error) {
	start, err = io.ReadAll(io.LimitReader(r, 8))
	return io.MultiReader(bytes.NewReader(start), r), start, err
}

func (s *Scanner) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end < 0 {
		if s.unended = atEOF && len(data) > 0; s.unended {
			return len(data), bytes.TrimRight(data, "\x00\x1a"), nil
		}
		return 0, nil, nil
	}
	for _, lineEnd := range []string{"\n", "\r\n", "\r\r\n"} {
		if bytes.HasPrefix(data[end:], []byte(lineEnd)) {
			return end + len(lineEnd), data[:end], nil
		}
	}
	if !atEOF && len(data)-end < len("\r\r\n") {
		return 0, nil, nil // The rest of the line end may be yet to come.
	}
	return end + 1, data[:end], nil
}

// Next returns the next line, or [io.EOF] after the last.
func (s *Scanner) Next() (Line, error) {
	more := s.lines.Scan()
	if err := s.lines.Err(); err != nil && (!more || s.unended) {
		return Line{}, s.explain(err)
	}
	if !more {
		return Line{}, io.EOF
	}
	s.number++
	text := strings.TrimLeft(s.lines.Text(), "\ufeff")
	if strings.Contains(text, "\x00") {
		return Line{}, Errorf(s.name, s.number, "the file holds a NUL byte, so it is not text")
	}
	return Line{Text: text, Number: s.number, Unended: s.unended}, nil
}

func (s *Scanner) explain(err error) error {
	switch _, named := errors.AsType[*fs.PathError](err); {
	case named:
		return err
	case errors.Is(err, bufio.ErrTooLong):
		return Errorf(s.name, s.number+1, "the line is longer than the limit of %d MiB", maxLine>>20)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return Errorf(s.name, s.number+1, "the compressed file is cut short")
	}
	return Errorf(s.name, s.number+1, "cannot read the file: %v", err)
}
