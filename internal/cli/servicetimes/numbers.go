package servicetimes

import (
	"cmp"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
)

var decimalMarks = map[string]byte{"point": '.', "comma": ','}

// column reads one column of every row. A cell's own unit overrides the given one.
func (t *table) column(column int, units map[string]float64, unit float64, decimal string) ([]float64, error) {
	mark := decimalMarks[decimal]
	if mark == 0 {
		texts := make([]string, len(t.rows))
		for i, r := range t.rows {
			texts[i] = r.cell(column)
		}
		mark = cells.DecimalMark(texts, t.delimiter)
	}
	values := make([]float64, len(t.rows))
	for i, r := range t.rows {
		cell := r.cell(column)
		digits, exponent, suffix, ok := cells.Split(cell)
		switch {
		case cell == "":
			return nil, t.errorf(r.line, "column %d is empty; fill it in or delete the line", column+1)
		case !ok || suffix != "" && units[suffix] == 0:
			return nil, t.errorf(r.line, "%.40q in column %d is not a number", cell, column+1)
		case mark == 0 && strings.ContainsAny(digits, ".,"):
			return nil, t.errorf(r.line, "%.40q could be a fraction or thousands; give --decimal point or --decimal comma", cell)
		case suffix == "" && unit == 0:
			return nil, t.errorf(r.line, "%.40q has no unit; give --unit ns, us, ms or s, or name the column like latency_ms", cell)
		}
		value, ok := cells.Parse(digits, exponent, cmp.Or(mark, '.'))
		if !ok {
			return nil, t.errorf(r.line, "%.40q is not a number with %q as its decimal mark, which the rest of the column has", cell, mark)
		}
		if value < 0 {
			return nil, t.errorf(r.line, "%.40q is negative", cell)
		}
		values[i] = value * cmp.Or(units[suffix], unit)
	}
	return values, nil
}
