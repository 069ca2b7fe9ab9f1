package servicetimes

import (
	"regexp"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
)

// The words for a read and for all else that a disk is asked, with the flags that Linux's block tracing adds: RA, WS, FWFS.
var (
	readWord  = regexp.MustCompile(`^(r[fasm]*|rd|(rand|seq|p)?[ _-]?reads?|get(object)?)$`)
	otherWord = regexp.MustCompile(`^(f?w[fasm]*|ff?|ds?|wr|(rand|seq|p)?[ _-]?writes?|put(object)?|trim|discard|flush|(f|fdata)?sync|delete)$`)
)

// A direction is a column that tells reads from writes.
type direction struct {
	// column is -1 if the table has none.
	column int
	// read and other are what it may hold beside the usual words.
	read, other []string
}

func fioDirection(column int) direction { return direction{column, []string{"0"}, []string{"1", "2"}} }

// isRead fails for a cell that says neither.
func (d direction) isRead(r row) (read, known bool) {
	if d.column < 0 {
		return true, true
	}
	word := strings.ToLower(r.cell(d.column))
	read = slices.Contains(d.read, word) || readWord.MatchString(word)
	return read, read || slices.Contains(d.other, word) || otherWord.MatchString(word)
}

// mostly reports whether a direction can read over half of the first rows.
func (t *table) mostly(d direction) bool {
	rows, known := t.rows[:min(len(t.rows), sniffedLines)], 0
	for _, r := range rows {
		if _, ok := d.isRead(r); ok {
			known++
		}
	}
	return 2*known > len(rows)
}

// findDirection goes by what the columns hold, since they are called anything: type, op, T, rwbs. Digits need a name.
func (t *table) findDirection(times int) (direction, error) {
	yes, no := []string{"1", "true", "yes"}, []string{"0", "false", "no"}
	var candidates []direction
	for column := range t.rows[0].cells {
		candidates = append(candidates, direction{column: column})
	}
	for _, column := range t.named("direction", "dir", "ddir", "rw") {
		candidates = append(candidates, fioDirection(column))
	}
	for column, name := range t.header.cells {
		switch strings.TrimPrefix(strings.Join(cells.Words(name), ""), "is") {
		case "read":
			candidates = append(candidates, direction{column, yes, no})
		case "write":
			candidates = append(candidates, direction{column, no, yes})
		}
	}
	if i := slices.IndexFunc(candidates, func(d direction) bool { return d.column != times && t.mostly(d) }); i >= 0 {
		return candidates[i], nil
	}
	for _, column := range t.named("direction", "ddir", "rw", "op", "operation", "opcode", "type", "kind") {
		const mostKinds = 4
		if kinds := t.distinct(column); column != times && len(kinds) > 1 && len(kinds) <= mostKinds {
			return direction{}, t.errorf(t.header.line, "column %q holds %.20q, and it is not clear which are reads; write read and write there, or delete the column if all are",
				t.header.cell(column), kinds)
		}
	}
	return direction{column: -1}, nil
}

// distinct returns a column's values in order, each once.
func (t *table) distinct(column int) []string {
	values := make([]string, len(t.rows))
	for i, r := range t.rows {
		values[i] = r.cell(column)
	}
	slices.Sort(values)
	return slices.Compact(values)
}
