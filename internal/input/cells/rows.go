package cells

import (
	"encoding/csv"
	"io"
)

// Delimiters are what may part the cells of a row, in the order in which to try them.
const Delimiters = "\t;|,"

// NewReader returns a parser that takes rows of any length, and stray quotes.
func NewReader(r io.Reader, delimiter rune) *csv.Reader {
	parser := csv.NewReader(r)
	parser.Comma, parser.FieldsPerRecord = delimiter, -1
	parser.LazyQuotes, parser.TrimLeadingSpace = true, delimiter != '\t'
	return parser
}

// At returns the cell in a column, or "" if the row has no such column.
func At(row []string, column int) string {
	if column < 0 || column >= len(row) {
		return ""
	}
	return row[column]
}
