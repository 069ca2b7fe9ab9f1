package cells

import (
	"regexp"
	"strconv"
	"strings"
)

// spacing is what may stand between groups of digits and never means a fraction.
var spacing = strings.NewReplacer("\u00a0", " ", "\u202f", " ", "\u2009", " ", "'", " ", "’", " ")

var (
	// quantity is digits, an exponent and a unit. Spaces may part the digits only in thousands: otherwise they are two numbers.
	quantity = regexp.MustCompile(`^ *([+-]? *(?:\d{1,3}(?: \d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*))([eE][+-]?\d+)? *(\pL*) *$`)
	// either is digits that could be a fraction or thousands, such as 1,234.
	either = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}[.,]\d{3}$`)
	// grouped is a whole number in thousands.
	grouped = regexp.MustCompile(`^[+-]?\d{1,3}([.,]\d{3})+$`)
)

// Split returns a cell's digits, exponent and unit.
func Split(cell string) (digits, exponent, unit string, ok bool) {
	match := quantity.FindStringSubmatch(spacing.Replace(cell))
	if match == nil {
		return "", "", "", false
	}
	return strings.ReplaceAll(match[1], " ", ""), match[2], strings.ToLower(match[3]), true
}

// IsNumeric reports whether a cell is a number, bare or with a unit of time or size.
func IsNumeric(cell string) bool {
	_, _, unit, ok := Split(cell)
	return ok && (unit == "" || IsUnit(unit))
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

// DecimalMark settles a column's mark by the first value that proves one, else by
// the only convention that its delimiter allows. It returns 0 if neither tells.
func DecimalMark(column []string, delimiter rune) byte {
	var seen byte
	for _, cell := range column {
		digits, _, _, _ := Split(cell)
		if mark := provenMark(digits); mark != 0 {
			return mark
		}
		if i := strings.IndexAny(digits, ".,"); i >= 0 {
			seen = digits[i]
		}
	}
	// Spreadsheets part columns with semicolons where the comma is decimal.
	if seen == '.' && delimiter != ';' || seen == ',' && delimiter == ';' {
		return seen
	}
	return 0
}

// Plain rewrites digits that have the given decimal mark with a point, and without thousands.
func Plain(digits string, mark byte) (string, bool) {
	whole, fraction, _ := strings.Cut(digits, string(mark))
	if separator := string('.' + ',' - mark); strings.Contains(whole, separator) {
		if !grouped.MatchString(whole) {
			return "", false
		}
		whole = strings.ReplaceAll(whole, separator, "")
	}
	return whole + "." + fraction, true
}

// Parse returns the value of what [Split] found, given the decimal mark.
func Parse(digits, exponent string, mark byte) (float64, bool) {
	plain, ok := Plain(digits, mark)
	value, err := strconv.ParseFloat(plain+exponent, 64)
	return value, ok && err == nil
}
