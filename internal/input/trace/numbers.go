package trace

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/kofn-io/kofn/internal/input/cells"
)

// A numberColumn reads the numbers of one column. A cell's own unit overrides the column's.
type numberColumn struct {
	name  string
	units map[string]float64
	// unit is 0 if the header gives none.
	unit      float64
	delimiter rune
	// mark is the decimal mark, or 0 until a cell shows it.
	mark byte
}

// A number is whole if exact is nil. A float64 would round the nanoseconds since 1970.
type number struct {
	whole int64
	exact *big.Rat
}

// times returns the nearest integer to the product, unless that is above limit.
func (n number) times(factor, limit int64) (product int64, ok bool) {
	if n.exact == nil {
		return n.whole * factor, n.whole <= limit/factor
	}
	x := new(big.Rat).Mul(n.exact, big.NewRat(factor, 1))
	x.Add(x, big.NewRat(1, 2))
	rounded := new(big.Int).Quo(x.Num(), x.Denom())
	return rounded.Int64(), rounded.IsInt64() && rounded.Int64() <= limit
}

// read returns a cell's value and its unit, or 0. Where a fraction needs a unit, 4,096 without one is thousands.
func (c *numberColumn) read(cell string, fractionNeedsUnit bool) (n number, unit float64, err error) {
	if whole, err := strconv.ParseInt(cell, 10, 64); err == nil && whole >= 0 {
		return number{whole: whole}, c.unit, nil
	}
	digits, exponent, suffix, ok := cells.Split(cell)
	switch {
	case cell == "":
		return n, 0, fmt.Errorf("%q is empty; fill it in or delete the line", c.name)
	case !ok || len(digits) > 64 || len(exponent) > len("e+100") || suffix != "" && c.units[suffix] == 0:
		return n, 0, fmt.Errorf("%.40q in %q is not a number, or has an unknown unit", cell, c.name)
	case digits[0] == '-':
		return n, 0, fmt.Errorf("%.40q in %q is negative", cell, c.name)
	}
	unit = cmp.Or(c.units[suffix], c.unit)
	if c.mark == 0 {
		c.mark = cells.DecimalMark([]string{cell}, c.delimiter)
	}
	mark := cmp.Or(c.mark, '.')
	if c.mark == 0 && strings.ContainsAny(digits, ".,") {
		if !fractionNeedsUnit || unit > 1 {
			return n, 0, fmt.Errorf("%.40q in %q could be a fraction or thousands; write it in a smaller unit, with neither", cell, c.name)
		}
		if strings.Contains(digits, ".") {
			mark = ','
		}
	}
	plain, ok := cells.Plain(digits, mark)
	if ok {
		n.exact, ok = new(big.Rat).SetString(plain + exponent)
	}
	if !ok {
		return n, 0, fmt.Errorf("%.40q is not a number with %q as its decimal mark, which the rest of %q has", cell, mark, c.name)
	}
	return n, unit, nil
}

func (c *numberColumn) bytes(cell string) (int64, error) {
	n, unit, err := c.read(cell, true)
	if err != nil {
		return 0, err
	}
	if unit <= 1 && n.exact != nil && !n.exact.IsInt() {
		return 0, fmt.Errorf("%.40q in %q is not a whole number of bytes; drop any thousands marks, or give the unit, as in size_mib", cell, c.name)
	}
	bytes, ok := n.times(int64(max(unit, 1)), maxBytes)
	if !ok {
		return 0, fmt.Errorf("%.40q in %q is too large for any object", cell, c.name)
	}
	return bytes, nil
}

// A number with no unit is taken for a time since 1970 only if that puts it in this century.
const (
	year2000 = 946_684_800 * time.Second
	year2100 = 4_102_444_800 * time.Second
)

// A clock reads a column of times: dates, or numbers with a unit, or numbers since 1970.
type clock struct {
	numberColumn
	// epochUnit is the unit that the first bare number showed by its size.
	epochUnit time.Duration
	// dates and numbers say what the column has held so far.
	dates, numbers bool
}

// read takes the day from a column of its own, if cell is only a time of day.
func (c *clock) read(day, cell string) (time.Duration, error) {
	if colon := strings.IndexByte(cell, ':'); day != "" && (colon == 1 || colon == 2) {
		cell = day + " " + cell
	}
	isDate := strings.ContainsAny(cell, ":/") || strings.Count(cell, "-") > 1 || strings.Contains(cell, "T")
	if c.dates, c.numbers = c.dates || isDate, c.numbers || !isDate; isDate {
		stamp, err := parseDate(cell)
		if err == nil && c.numbers && c.epochUnit == 0 {
			err = fmt.Errorf("%.40q is a date, but the times above it are numbers", cell)
		}
		return stamp, err
	}
	n, unit, err := c.numberColumn.read(cell, false)
	switch {
	case err != nil:
		return 0, err
	case unit == 0:
		return c.sinceEpoch(cell, n)
	case c.dates:
		return 0, fmt.Errorf("%.40q is a number, but the times above it are dates", cell)
	}
	stamp, ok := n.times(int64(math.Round(unit*1e9)), int64(year2100))
	if !ok {
		return 0, fmt.Errorf("%.40q in %q is more than 130 years; check its unit", cell, c.name)
	}
	return time.Duration(stamp), nil
}

func (c *clock) sinceEpoch(cell string, n number) (time.Duration, error) {
	for unit := time.Second; unit > 0; unit /= 1000 {
		if stamp, ok := n.times(int64(unit), int64(year2100)); ok && stamp >= int64(year2000) && cmp.Or(c.epochUnit, unit) == unit {
			c.epochUnit = unit
			return time.Duration(stamp), nil
		}
	}
	if c.epochUnit != 0 {
		return 0, fmt.Errorf("%.40q is not a time since 1970 in the unit of those above it", cell)
	}
	return 0, fmt.Errorf("the time %.40q has no unit; name the column time_s, time_ms, time_us or time_ns", cell)
}
