package servicetimes

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
)

var decimalMarks = map[string]byte{"point": '.', "comma": ','}

// spacing is what may stand between groups of digits and never means a fraction.
var spacing = strings.NewReplacer(" ", "", "\u00a0", "", "\u202f", "", "\u2009", "", "'", "", "’", "")

var (
	// quantity is digits, an exponent and a unit.
	quantity = regexp.MustCompile(`^([+-]?[.,]?\d[\d.,]*)([eE][+-]?\d+)?(\pL*)$`)
	// either is digits that could be a fraction or thousands, such as 1,234.
	either = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
	// grouped is a whole number in thousands.
	grouped = regexp.MustCompile(`^[+-]?\d{1,3}([.,]\d{3})+$`)
)

// splitCell returns a cell's digits, exponent and unit.
func splitCell(cell string) (digits, exponent, unit string, ok bool) {
	match := quantity.FindStringSubmatch(spacing.Replace(cell))
	if match == nil {
		return "", "", "", false
	}
	return match[1], match[2], strings.ToLower(match[3]), true
}

func isNumeric(cell string) bool {
	_, _, unit, ok := splitCell(cell)
	return ok && (unit == "" || timeUnits[unit] > 0 || sizeUnits[unit] > 0)
}

// provenMark returns the decimal mark that digits show beyond doubt, or 0.
func provenMark(digits string) byte {
	last := strings.LastIndexAny(digits, ".,")
	switch {
	case last < 0 || either.MatchString(digits):
		return 0
	case strings.IndexByte(digits, digits[last]) < last: // Only thousands repeat.
		return '.' + ',' - digits[last]
	}
	return digits[last]
}

// decimalMark settles a column's mark by the first value that proves one, else by
// the only convention that its delimiter allows. It returns 0 if neither tells.
func (t *table) decimalMark(column int) byte {
	var seen byte
	for _, r := range t.rows {
		digits, _, _, _ := splitCell(r.cell(column))
		if mark := provenMark(digits); mark != 0 {
			return mark
		}
		if i := strings.IndexAny(digits, ".,"); i >= 0 {
			seen = digits[i]
		}
	}
	// Spreadsheets part columns with semicolons where the comma is decimal.
	if seen == '.' && t.delimiter != ';' || seen == ',' && t.delimiter == ';' {
		return seen
	}
	return 0
}

// column reads one column of every row. A cell's own unit overrides the given one.
func (t *table) column(column int, units map[string]float64, unit float64, decimal string) ([]float64, error) {
	mark := decimalMarks[decimal]
	if mark == 0 {
		mark = t.decimalMark(column)
	}
	values := make([]float64, len(t.rows))
	for i, r := range t.rows {
		cell := r.cell(column)
		digits, exponent, suffix, ok := splitCell(cell)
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
		value, ok := parseNumber(digits, exponent, cmp.Or(mark, '.'))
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

func parseNumber(digits, exponent string, mark byte) (float64, bool) {
	whole, fraction, _ := strings.Cut(digits, string(mark))
	if separator := string('.' + ',' - mark); strings.Contains(whole, separator) {
		if !grouped.MatchString(whole) {
			return 0, false
		}
		whole = strings.ReplaceAll(whole, separator, "")
	}
	value, err := strconv.ParseFloat(whole+"."+fraction+exponent, 64)
	return value, err == nil
}
