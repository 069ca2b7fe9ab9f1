// Package textfile is the one place that reads files written by people. Whatever
// editor or shell saved the file, callers get UTF-8 with "\n" line ends and the
// same line numbers, or an [Error] that says where and why not.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Error is a problem at a place in a file.
type Error struct {
	File string
	// Line counts from 1. It is 0 for a problem with the whole file.
	Line  int
	Cause string
}

// Errorf returns an [Error].
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{File: file, Line: line, Cause: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Cause
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Cause)
}

// ReadFile returns a file's bytes, and refuses a file of more than limit bytes.
func ReadFile(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(path, file, limit)
}

// Read is [ReadFile] for a stream. It stops reading at the limit.
func Read(name string, r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if _, named := errors.AsType[*fs.PathError](err); named {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", name, err)
	}
	return data, CheckSize(name, data, limit)
}

// CheckSize refuses data of more than limit bytes, a whole number of MiB.
func CheckSize(name string, data []byte, limit int) error {
	if len(data) > limit {
		return Errorf(name, 0, "the file is larger than the limit of %d MiB", limit>>20)
	}
	return nil
}

// Decode turns UTF-8, UTF-16 or UTF-32 into UTF-8 with no byte-order mark and with
// "\n" line ends. A legacy code page cannot be told from its bytes, so each byte
// that is not UTF-8 becomes U+FFFD: harmless in a comment, and for the caller to
// refuse in a value.
func Decode(name string, data []byte) (string, error) {
	if err := checkMagic(name, data); err != nil {
		return "", err
	}
	if wide := wideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return "", Errorf(name, 0, "cannot decode the file: %v", err)
		}
	}
	data = bytes.ToValidUTF8(data, []byte(string(utf8.RuneError)))
	// Files joined with cat have a mark at the start of each part.
	data = bytes.ReplaceAll(data, []byte("\n\ufeff"), []byte("\n"))
	data = bytes.TrimLeft(data, "\ufeff")
	data = bytes.TrimRight(data, "\x00\x1a") // Padding, and the end-of-file mark of DOS.
	for _, lineEnd := range []string{"\r\r\n", "\r\n", "\r"} {
		data = bytes.ReplaceAll(data, []byte(lineEnd), []byte("\n"))
	}
	if before, _, found := bytes.Cut(data, []byte{0}); found {
		return "", Errorf(name, 1+bytes.Count(before, []byte("\n")), "the file holds a NUL byte, so it is not text")
	}
	return string(data), nil
}

const gzipMagic = "\x1f\x8b"

// notText names kinds of file by their first bytes.
var notText = map[string]string{
	gzipMagic: "compressed", "\x28\xb5\x2f\xfd": "compressed with zstd", "\xfd7zXZ": "compressed with xz", "BZh91AY": "compressed with bzip2",
	"PK\x03\x04": "a zip file or a spreadsheet", "{\\rtf": "rich text",
}

func checkMagic(name string, start []byte) error {
	for magic, what := range notText {
		if bytes.HasPrefix(start, []byte(magic)) {
			return Errorf(name, 0, "the file is %s; save it as plain text", what)
		}
	}
	return nil
}

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark, or by the
// zeros around a first character in ASCII. It returns nil for anything else.
func wideEncoding(data []byte) encoding.Encoding {
	if len(data) < 4 {
		data = append(slices.Clip(data), 1, 1, 1, 1)
	}
	switch {
	case data[0] == 0 && data[1] == 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case data[2] == 0 && data[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case data[0] == 0xff && data[1] == 0xfe, data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}
