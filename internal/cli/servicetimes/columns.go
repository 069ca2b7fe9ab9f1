package servicetimes

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Units in seconds and in bytes, by their lower-case names.
var (
	timeUnits = map[string]float64{
		"ns": 1e-9, "nsec": 1e-9, "nanos": 1e-9, "nanoseconds": 1e-9,
		"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "micros": 1e-6, "microseconds": 1e-6,
		"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
		"s": 1, "sec": 1, "secs": 1, "seconds": 1,
	}
	sizeUnits = map[string]float64{
		"b": 1, "byte": 1, "bytes": 1, "kb": 1e3, "mb": 1e6,
		"k": 1 << 10, "ki": 1 << 10, "kib": 1 << 10, "m": 1 << 20, "mi": 1 << 20, "mib": 1 << 20,
	}
)

// timeNames mark the column of read times. One that is merely called time, or
// elapsed, is more often the clock.
var timeNames = []string{"latency", "lat", "clat", "service", "svctm", "duration"}

var (
	wordPattern = regexp.MustCompile(`[\pL\x{fffd}]+`)
	camelHump   = regexp.MustCompile(`(\p{Ll}{2})(\p{Lu})`)
)

// words splits a column's name, such as "Latency (ms)" or serviceTimeMs, into lower-case words.
func words(name string) []string {
	return wordPattern.FindAllString(strings.ToLower(camelHump.ReplaceAllString(name, "$1 $2")), -1)
}

// unitIn returns the unit that a column's name gives, or 0.
func unitIn(name string, units map[string]float64) float64 {
	for _, word := range slices.Backward(words(name)) {
		if unit := units[word]; unit > 0 {
			return unit
		}
	}
	return 0
}

// named returns the columns whose names have one of the given words.
func (t *table) named(wanted ...string) []int {
	var columns []int
	for i, name := range t.header.cells {
		if slices.ContainsFunc(words(name), func(word string) bool { return slices.Contains(wanted, word) }) {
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
	l.timeUnit = unitIn(t.header.cell(l.time), timeUnits)

	others := t.named("offset", "position", "per", "total", "s", "sec")
	sizes := slices.DeleteFunc(t.named("size", "bytes", "bs", "blocksize", "length", "kib", "mib"), func(i int) bool {
		return i == l.time || slices.Contains(others, i)
	})
	if len(sizes) > 1 {
		return l, t.errorf(t.header.line, "both %q and %q could be the size of a read; rename one", t.header.cell(sizes[0]), t.header.cell(sizes[1]))
	}
	if len(sizes) == 1 {
		l.size = sizes[0]
		if unit := unitIn(t.header.cell(l.size), sizeUnits); unit > 0 {
			l.sizeUnit = unit
		}
	}
	if directions := t.named("direction", "ddir", "rw"); len(directions) == 1 {
		l.direction = directions[0]
	} else if operations := t.named("op", "operation"); len(operations) == 1 && !isNumeric(t.rows[0].cell(operations[0])) {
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
			if parts := words(name); len(parts) == 1 && timeUnits[parts[0]] > 0 {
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
