package servicetimes

import (
	"regexp"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/internal/input/textfile"
)

// hardSpace is how a web page lines columns up. Between two digits it groups them instead.
var hardSpace = regexp.MustCompile(`([^\d\x{a0}])\x{a0}+|\x{a0}+(\D)`)

// fields splits a line at its spaces, but keeps a unit with its number or its name.
func fields(line string) (found []string) {
	if strings.Contains(line, "\u00a0") {
		line = hardSpace.ReplaceAllString(line, "$1 $2")
	}
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return r == ' ' || r == '\r' || r == '\n' }) {
		last, isUnit := len(found)-1, cells.IsUnit(strings.ToLower(word))
		if last >= 0 && (strings.ContainsAny(word[:1], "([") || isUnit && cells.IsNumeric(found[last]+word)) {
			found[last] += " " + word
		} else {
			found = append(found, word)
		}
	}
	return found
}

// partedBySpaces reports whether a file that has no other delimiter has several
// columns. Spaces also group digits, so "17 857" may be one number or two.
func partedBySpaces(file, text string, options Options) (bool, error) {
	var names []string
	var example string
	var exampleLine, number, rows, several, grouped int
	for line := range strings.Lines(text) {
		words := fields(line)
		switch number++; {
		case !slices.ContainsFunc(words, cells.IsNumeric):
			if rows == 0 && len(words) > 0 {
				names = words
			}
			continue
		case len(words) > 1 && cells.IsNumeric(strings.TrimSpace(line)):
			if grouped++; example == "" {
				example, exampleLine = strings.TrimSpace(line), number
			}
			fallthrough
		case len(words) > 1:
			several++
		}
		if rows++; rows == sniffedLines {
			break
		}
	}
	const titlesAndTotals = 3
	switch {
	case 2*several <= rows:
		return false, nil
	case several-grouped > titlesAndTotals || grouped == 0:
		return true, nil
	case several < rows || len(names) == 1:
		return false, nil
	case options.Column != "" && options.Column != "1":
		return true, nil
	}
	return false, textfile.Errorf(file, exampleLine, "%.40q could be one number or two columns; give --column for the times, or remove the spaces from the numbers", example)
}

var wideGap = regexp.MustCompile(` {2,}`)

// splitAtSpaces returns the rows of a table that is lined up with spaces.
func splitAtSpaces(text string) (rows []row) {
	number := 0
	for line := range strings.Lines(text) {
		if number++; strings.TrimSpace(line) != "" && !strings.HasPrefix(line, "```") {
			rows = append(rows, row{number, fields(line)})
		}
	}
	return rows
}

// alignHeader gives a table that is lined up with spaces one name for each column, though names may hold spaces too.
func (t *table) alignHeader(text string, width int) error {
	if t.header.cells == nil || len(t.header.cells) == width {
		return nil
	}
	line := strings.SplitN(text, "\n", t.header.line+1)[t.header.line-1]
	if names := wideGap.Split(strings.TrimSpace(line), -1); len(names) == width {
		t.header.cells = names
		return nil
	}
	return t.errorf(t.header.line, "there are %d words above %d columns; give each column a name without spaces, such as latency_ms", len(t.header.cells), width)
}
