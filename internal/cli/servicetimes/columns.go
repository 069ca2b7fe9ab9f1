package servicetimes

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
)

// timeNames mark the column of read times. One that is merely called time, or
// elapsed, is more often the clock.
var timeNames = []string{"latency", "lat", "clat", "service", "svctm", "duration"}

// named returns the columns whose names have one of the given words.
func (t *table) named(wanted ...string) []int {
	var columns []int
	for i, name := range t.header.cells {
		if slices.ContainsFunc(cells.Words(name), func(word string) bool { return slices.Contains(wanted, word) }) {
			columns = append(columns, i)
		}
	}
	return columns
}

func (t *table) namedLayout(column string) (layout, error) {
	l := layout{size: -1, direction: -1, sizeUnit: 1}
	var err error
	if l.time, err = t.timeColumn(column); err != nil {
		return l, err
	}
	l.timeUnit = cells.UnitIn(t.header.cell(l.time), cells.TimeUnits)

	others := t.named("offset", "position", "per", "total", "s", "sec")
	sizes := slices.DeleteFunc(t.named("size", "bytes", "bs", "blocksize", "length", "kib", "mib"), func(i int) bool {
		return i == l.time || slices.Contains(others, i)
	})
	if len(sizes) > 1 {
		return l, t.errorf(t.header.line, "both %q and %q could be the size of a read; rename one", t.header.cell(sizes[0]), t.header.cell(sizes[1]))
	}
	if len(sizes) == 1 {
		l.size = sizes[0]
		if unit := cells.UnitIn(t.header.cell(l.size), cells.SizeUnits); unit > 0 {
			l.sizeUnit = unit
		}
	}
	if directions := t.named("direction", "ddir", "rw"); len(directions) == 1 {
		l.direction = directions[0]
	} else if operations := t.named("op", "operation"); len(operations) == 1 && !cells.IsNumeric(t.rows[0].cell(operations[0])) {
		l.direction = operations[0]
	}
	return l, nil
}

func (t *table) timeColumn(column string) (int, error) {
	width := max(len(t.header.cells), len(t.rows[0].cells))
	choices := fmt.Sprintf("a number from 1 to %d", width)
	if t.header.cells != nil {
		choices = fmt.Sprintf("one of %.40q", t.header.cells[:min(width, len(t.header.cells), 20)])
	}
	line := max(t.header.line, t.rows[0].line-1, 1)
	if column != "" {
		if i := slices.IndexFunc(t.header.cells, func(name string) bool { return strings.EqualFold(name, column) }); i >= 0 {
			return i, nil
		}
		if number, err := strconv.Atoi(column); err == nil && number >= 1 && number <= width {
			return number - 1, nil
		}
		return 0, t.errorf(line, "there is no column %q; --column takes %s", column, choices)
	}
	if width == 1 {
		return 0, nil
	}
	candidates := t.named(timeNames...)
	if len(candidates) == 0 {
		for i, name := range t.header.cells {
			if parts := cells.Words(name); len(parts) == 1 && cells.TimeUnits[parts[0]] > 0 {
				candidates = append(candidates, i)
			}
		}
	}
	if len(candidates) == 1 {
		return candidates[0], nil
	}
	if t.header.cells == nil && t.delimiter == ',' {
		choices += ", or add --decimal comma if the commas are decimal"
	}
	return 0, t.errorf(line, "cannot tell which column has the read times; give --column %s", choices)
}
