package servicetimes

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/internal/input/textfile"
)

// sniffedLines is how many lines show the form of a file.
const sniffedLines = 200

// row is a line that is not blank, without its empty cells at the end.
type row struct {
	line  int
	cells []string
}

func (r row) cell(column int) string { return cells.At(r.cells, column) }

func (r row) hasNumber() bool { return slices.ContainsFunc(r.cells, cells.IsNumeric) }

// canHead reports whether the row can be the header of that many columns.
func (r row) canHead(width int) bool { return !r.hasNumber() && len(r.cells) >= width }

// shape tells rows of data from titles, by which cells are numbers.
func (r row) shape() string {
	shape := make([]byte, len(r.cells))
	for i, cell := range r.cells {
		if cells.IsNumeric(cell) {
			shape[i] = 1
		}
	}
	return string(shape)
}

// table is the data of a file, without titles, comments and totals.
type table struct {
	file      string
	delimiter rune
	// header has no cells if the file has none.
	header row
	rows   []row
}

func (t *table) errorf(line int, format string, args ...any) error {
	return textfile.Errorf(t.file, line, format, args...)
}

func parseTable(file, text string, options Options) (*table, error) {
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		return nil, textfile.Errorf(file, 0, "this is JSON, which has no time for each read; run fio with --write_lat_log=NAME and use NAME_lat.1.log")
	}
	text = blankComments(text)
	t := &table{file: file, delimiter: findDelimiter(text, options.Decimal)}
	if t.delimiter == wholeLine {
		if spaced, err := partedBySpaces(file, text, options); err != nil {
			return nil, err
		} else if spaced {
			t.delimiter = ' '
		}
	}
	all, err := t.split(text)
	if err != nil {
		return nil, err
	}
	start, width := findData(all)
	if start < 0 {
		return nil, t.errorf(0, "the file has no numbers; it should be a fio latency log, or CSV with a column of read times")
	}
	if start > 0 && all[start-1].canHead(width) {
		t.header = all[start-1]
		if start > 1 && all[start-2].canHead(width) {
			t.header = joinHeaders(all[start-2], t.header)
		}
	} else if start > 0 && t.delimiter == ',' && width == 2 && options.Column == "" && options.Decimal == "" {
		// One name above pairs of numbers: the commas are decimal.
		options.Decimal = "comma"
		return parseTable(file, text, options)
	}
	repeated := t.header.cells
	if t.delimiter == ' ' {
		if err := t.alignHeader(text, width); err != nil {
			return nil, err
		}
	}
	for _, r := range all[start:] {
		switch {
		case slices.Equal(r.cells, repeated), cells.IsSummary(r.cells[0]):
		case t.delimiter == ' ' && len(r.cells) != width:
			return nil, t.errorf(r.line, "the line has %d columns where the others have %d; spaces part them, so none may be empty or hold a space", len(r.cells), width)
		case len(r.cells) > max(width, len(t.header.cells)):
			return nil, t.errorf(r.line, "the line has %d columns where the others have %d; a number with a comma needs quotes", len(r.cells), width)
		default:
			t.rows = append(t.rows, r)
		}
	}
	if len(t.rows) == 0 {
		return nil, t.errorf(0, "the file has only totals; the time of each read is needed")
	}
	return t, nil
}

// joinHeaders takes two rows of text together if the lower one only gives units.
func joinHeaders(upper, lower row) row {
	joined := row{line: upper.line}
	for i := range max(len(upper.cells), len(lower.cells)) {
		if parts := cells.Words(lower.cell(i)); len(parts) > 1 || len(parts) == 1 && slices.Contains(timeNames, parts[0]) {
			return lower
		}
		joined.cells = append(joined.cells, upper.cell(i)+" "+lower.cell(i))
	}
	return joined
}

var (
	hashLine = regexp.MustCompile(`(?m)^#.*`)
	// notComment is a spreadsheet's error, such as #DIV/0!, or a first column named #.
	notComment = regexp.MustCompile(`^#([A-Z/0]+[!?]|N/A|[,;|\t])`)
)

// blankComments empties comment lines, which keeps the numbers of the others.
func blankComments(text string) string {
	return hashLine.ReplaceAllStringFunc(text, func(line string) string {
		if notComment.MatchString(line) {
			return line
		}
		return ""
	})
}

// wholeLine is the delimiter of a file with one column.
const wholeLine = '\x1f'

var quotedCell = regexp.MustCompile(`"[^"]*"`)

// findDelimiter picks the first candidate that most lines use.
func findDelimiter(text, decimal string) rune {
	var lines []string
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(quotedCell.ReplaceAllString(line, "0")); line != "" {
			lines = append(lines, line)
		}
		if len(lines) == sniffedLines {
			break
		}
	}
	candidates := cells.Delimiters
	if decimal == "comma" && !strings.Contains(text, `"`) {
		candidates = strings.ReplaceAll(candidates, ",", "") // A comma can be both only with quotes.
	}
	for _, delimiter := range candidates {
		used := 0
		for _, line := range lines {
			if strings.ContainsRune(line, delimiter) {
				used++
			}
		}
		if 2*used > len(lines) {
			return delimiter
		}
	}
	return wholeLine
}

func (t *table) split(text string) ([]row, error) {
	if t.delimiter == ' ' {
		return splitAtSpaces(text), nil
	}
	reader := cells.NewReader(strings.NewReader(text), t.delimiter)
	var rows []row
	for {
		record, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return rows, nil
		}
		if err != nil {
			return nil, t.errorf(0, "%v", err)
		}
		line, _ := reader.FieldPos(0)
		for i, cell := range record {
			// An unclosed quote would take the lines below into one cell, and lose their reads.
			if strings.Count(cell, "\n") > 5 {
				return nil, t.errorf(line, "a quote in column %d is not closed", i+1)
			}
			record[i] = strings.TrimSpace(cell)
		}
		for len(record) > 0 && record[len(record)-1] == "" {
			record = record[:len(record)-1]
		}
		if len(record) > 0 && !strings.HasPrefix(record[0], "```") {
			rows = append(rows, row{line, record})
		}
	}
}

// findData returns the first row of data, or -1, and the usual number of cells.
func findData(rows []row) (start, width int) {
	counts, usual := map[string]int{}, ""
	for _, r := range rows[:min(len(rows), sniffedLines)] {
		if shape := r.shape(); r.hasNumber() {
			if counts[shape]++; counts[shape] > counts[usual] {
				usual = shape
			}
		}
	}
	start = slices.IndexFunc(rows, func(r row) bool { return r.shape() == usual })
	// Odd rows between the header and the first usual one are data, to be checked as such.
	for above := start - 1; above >= 0; above-- {
		if rows[above].canHead(len(usual)) {
			return above + 1, len(usual)
		}
	}
	// With no header, so are rows above it that are not much like a title.
	for start > 0 && len(rows[start-1].cells) == len(usual) && rows[start-1].hasNumber() {
		start--
	}
	return start, len(usual)
}
