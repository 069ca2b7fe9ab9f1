package trace

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/internal/input/textfile"
)

// maxRowLines bounds what a quote that is never closed can take into one cell.
const maxRowLines = 6

// A row is a record of a table.
type row struct {
	line  int
	cells []string
	// unended says that the file stops in the last cell.
	unended bool
}

func (r row) cell(column int) string { return cells.At(r.cells, column) }

// rows splits lines into cells. It feeds its parser a line at a time, so it knows the lines of each row.
type rows struct {
	lines  *lines
	parser *csv.Reader
	unread string
	// first, last and count describe the lines of the row that is being parsed.
	first, last textfile.Line
	count       int
}

func newRows(l *lines, delimiter rune) *rows {
	r := &rows{lines: l}
	r.parser = cells.NewReader(r, delimiter)
	return r
}

func (r *rows) Read(p []byte) (int, error) {
	if r.unread == "" {
		line, err := r.lines.next()
		if r.count > 0 && errors.Is(err, io.EOF) || r.count == maxRowLines {
			return 0, r.unclosed()
		}
		if err != nil {
			return 0, err
		}
		if r.count++; r.count == 1 {
			r.first = line
		}
		r.last, r.unread = line, line.Text+"\n"
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func (r *rows) unclosed() error {
	return textfile.Errorf(r.lines.file, r.first.Number, "a quote is not closed")
}

func (r *rows) next() (row, error) {
	r.count = 0
	record, err := r.parser.Read()
	if err != nil {
		return row{}, err
	}
	// A later quote may have closed a stray one, and taken the rows between them into one cell.
	if r.count > 1 && slices.ContainsFunc(record, func(cell string) bool {
		return strings.Contains(cell, "\n") && strings.Count(cell, string(r.parser.Comma)) >= len(record)-1
	}) {
		return row{}, r.unclosed()
	}
	return row{line: r.first.Number, cells: trimAll(record), unended: r.last.Unended && !strings.HasSuffix(r.last.Text, `"`)}, nil
}

func trimAll(record []string) []string {
	for i, cell := range record {
		record[i] = strings.TrimSpace(cell)
	}
	return record
}
