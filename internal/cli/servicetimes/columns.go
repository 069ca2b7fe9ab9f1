package servicetimes

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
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

// layout says where a table keeps what. An absent column is -1.
type layout struct {
	time, size int
	direction  direction
	// timeUnit is in seconds, and 0 if only the cells can tell. sizeUnit is in bytes.
	timeUnit, sizeUnit float64
	fio                bool
}

// The columns of a fio log after its clock.
const fioTime, fioKind, fioSize = 1, 2, 3

var otherFioLog = regexp.MustCompile(`_(bw|iops|slat)(\.\d+)?\.log$`)

func (t *table) layout(options Options) (l layout, err error) {
	l = layout{time: fioTime, size: -1, direction: fioDirection(fioKind), timeUnit: 1e-9, sizeUnit: 1}
	l.fio = t.header.cells == nil && len(t.rows[0].cells) > fioSize && cells.IsNumeric(t.rows[0].cell(fioKind)) && t.mostly(l.direction)
	if match := otherFioLog.FindStringSubmatch(filepath.Base(t.file)); match != nil && l.fio {
		return l, t.errorf(0, "by its name this is fio's %s log, which does not hold read times; use the _lat or _clat log", match[1])
	}
	if !l.fio || options.Column != "" {
		if l.time, err = t.timeColumn(options.Column); err != nil {
			return l, err
		}
	}
	if l.fio = l.fio && l.time == fioTime; !l.fio {
		l.timeUnit = cells.UnitIn(t.header.cell(l.time), cells.TimeUnits)
		if l.direction, err = t.findDirection(l.time); err != nil {
			return l, err
		}
	}
	l.timeUnit = cmp.Or(cells.TimeUnits[strings.ToLower(options.Unit)], l.timeUnit)
	if options.ReadSize == 0 {
		if l.size, err = t.sizeColumn(l, options.SizeColumn); err != nil {
			return l, err
		}
		l.sizeUnit = cmp.Or(cells.UnitIn(t.header.cell(l.size), cells.SizeUnits), 1)
	}
	return l, t.checkSingleReads(l)
}

func (t *table) sizeColumn(l layout, column string) (int, error) {
	if column != "" {
		return t.chosen("--size-column", column)
	}
	if l.fio {
		return fioSize, nil
	}
	others := t.named("offset", "position", "per", "total", "s", "sec")
	sizes := slices.DeleteFunc(t.named("size", "bytes", "bs", "blocksize", "length", "kib", "mib"), func(i int) bool {
		return i == l.time || slices.Contains(others, i)
	})
	if len(sizes) > 1 {
		return 0, t.errorf(t.header.line, "both %q and %q could be the size of a read; give --size-column or --read-size", t.header.cell(sizes[0]), t.header.cell(sizes[1]))
	}
	return append(sizes, -1)[0], nil
}

func (t *table) width() int { return max(len(t.header.cells), len(t.rows[0].cells)) }

// headerLine is where the header is, or would be.
func (t *table) headerLine() int { return max(t.header.line, t.rows[0].line-1, 1) }

func (t *table) choices() string {
	if t.header.cells == nil {
		return fmt.Sprintf("a number from 1 to %d", t.width())
	}
	return fmt.Sprintf("one of %.40q", t.header.cells[:min(len(t.header.cells), 20)])
}

// chosen returns the column that a flag names or numbers.
func (t *table) chosen(flag, column string) (int, error) {
	if i := slices.IndexFunc(t.header.cells, func(name string) bool { return strings.EqualFold(name, column) }); i >= 0 {
		return i, nil
	}
	if number, err := strconv.Atoi(column); err == nil && number >= 1 && number <= t.width() {
		return number - 1, nil
	}
	return 0, t.errorf(t.headerLine(), "there is no column %q; %s takes %s", column, flag, t.choices())
}

func (t *table) timeColumn(column string) (int, error) {
	if column != "" {
		return t.chosen("--column", column)
	}
	if t.width() == 1 {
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
	choices := t.choices()
	if t.header.cells == nil && t.delimiter == ',' {
		choices += ", or add --decimal comma if the commas are decimal"
	}
	return 0, t.errorf(t.headerLine(), "cannot tell which column has the read times; give --column %s", choices)
}
