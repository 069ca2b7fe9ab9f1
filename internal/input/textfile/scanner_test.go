package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func scanAll(r io.Reader) (lines []Line, err error) {
	s, err := NewScanner("f", r)
	for err == nil {
		var line Line
		if line, err = s.Next(); err == nil {
			lines = append(lines, line)
		}
	}
	return lines, err
}

func TestScannerGivesTheSameLinesHoweverTheyAreSaved(t *testing.T) {
	want := []Line{{"a", 1, false}, {"", 2, false}, {"é", 3, false}, {"z", 4, true}}
	for name, text := range map[string]string{
		"plain":          "a\n\né\nz",
		"Windows":        "\ufeffa\r\n\r\né\r\nz\x1a",
		"doubled CR":     "a\r\r\n\r\r\né\r\r\nz",
		"CR":             "a\r\ré\rz",
		"UTF-16":         "\xff\xfea\x00\n\x00\n\x00\xe9\x00\n\x00z\x00",
		"joined gzip":    gzipped("a\n\n") + gzipped("\ufeffé\nz"),
		"gzipped UTF-16": gzipped("\x00a\x00\n\x00\n\x00\xe9\x00\n\x00z"),
	} {
		if got, err := scanAll(iotest.OneByteReader(strings.NewReader(text))); !errors.Is(err, io.EOF) || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestScannerSaysWhereAndWhyItStops(t *testing.T) {
	packed := gzipped("one\ntwo\nthree")
	for want, text := range map[string]string{
		"f:3: the compressed file is cut short": packed[:len(packed)-4],
		"f:2: the line is longer":               "one\n" + strings.Repeat("x", maxLine+1),
		"f:2: the file holds a NUL":             "one\nt\x00o\n",
		"f: the file is compressed with zstd":   "\x28\xb5\x2f\xfd....",
	} {
		if _, err := scanAll(strings.NewReader(text)); !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
