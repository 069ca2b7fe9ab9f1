// Package units writes times and sizes for people, to three significant digits,
// and reads the sizes that people type on a command line.
package units

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// Round keeps the given number of significant digits.
func Round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // Any float parses back.
	return rounded
}

// Number writes x with no exponent and no trailing zeros.
func Number(x float64) string { return strconv.FormatFloat(Round(x, 3), 'f', -1, 64) }

// Seconds writes a time as Kubernetes would accept it, such as 12.3ms.
func Seconds(seconds float64) string {
	switch rounded := Round(seconds, 3); {
	case math.IsInf(seconds, 1):
		return "unbounded"
	case rounded >= 1 || rounded == 0:
		return Number(rounded) + "s"
	case rounded >= 1e-3:
		return Number(rounded*1e3) + "ms"
	default:
		return Number(rounded*1e6) + "µs"
	}
}

// Bytes writes a size in binary units, such as 1.5 MiB.
func Bytes(bytes float64) string {
	names := []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	for bytes >= 1024 && len(names) > 1 {
		bytes, names = bytes/1024, names[1:]
	}
	return Number(bytes) + " " + names[0]
}

// Bandwidth writes bytes a second as disk makers do, such as 200 MB/s.
func Bandwidth(bytesPerSecond float64) string { return Number(bytesPerSecond/1e6) + " MB/s" }

// Size is a number of bytes that can be a command-line flag.
type Size int64

// Set accepts 4096, 4Ki, 4KiB and 1 MB. Without the i, units are powers of 1000.
func (s *Size) Set(text string) error {
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes > math.MaxInt64 || strings.Contains(text, ",") {
		return fmt.Errorf("%q is not a size such as 4096, 64Ki or 1MB", text)
	}
	*s = Size(bytes)
	return nil
}

func (s *Size) String() string {
	if *s == 0 {
		return "0"
	}
	return Bytes(float64(*s))
}

// Type names the flag's value in help.
func (*Size) Type() string { return "size" }

// Count writes a number of things, such as "1 node" or "12,000 reads".
func Count[N int | int32 | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// Rates writes a load, such as "1 read a second" or "20 reads and 0.5 writes a second".
func Rates(reads, writes float64) string {
	count := func(rate float64, noun string) string {
		if Number(rate) != "1" {
			noun += "s"
		}
		return Number(rate) + " " + noun
	}
	if writes == 0 {
		return count(reads, "read") + " a second"
	}
	return count(reads, "read") + " and " + count(writes, "write") + " a second"
}

// Times writes a factor with two decimals, such as 1.50×.
func Times(factor float64) string {
	return strconv.FormatFloat(math.Round(factor*100)/100, 'f', 2, 64) + "×"
}

// Span writes a time that may be long to two digits, such as "40 seconds" or "5.6 days".
func Span(seconds float64) string {
	name, length := "second", 1.0
	for _, unit := range []struct {
		name   string
		length float64
	}{{"minute", 60}, {"hour", 3600}, {"day", 86400}, {"year", 365 * 86400}} {
		if seconds >= 2*unit.length {
			name, length = unit.name, unit.length
		}
	}
	if count := Round(seconds/length, 2); count != 1 {
		return Number(count) + " " + name + "s"
	}
	return "1 " + name
}

// Large writes a number that may be large to two digits, such as "4,500" or "1.7 billion".
func Large(x float64) string {
	x = Round(x, 2)
	for i, name := range []string{"trillion", "billion", "million"} {
		if unit := math.Pow10(12 - 3*i); x >= unit {
			return humanize.Commaf(Round(x/unit, 2)) + " " + name
		}
	}
	return humanize.Commaf(x)
}

// Chance writes a probability to two digits, such as "2.6%" or "1 in 230 billion".
func Chance(p float64) string {
	switch {
	case p >= 1e-3:
		return Number(Round(100*p, 2)) + "%"
	case p >= 1e-15:
		return "1 in " + Large(1/p)
	}
	return "under 1 in " + Large(1e15)
}

// Quantity rounds a size up to whole binary units, and writes it as Kubernetes does, such as 38Ti or 1500Gi.
func Quantity(bytes float64) (text string, rounded int64) {
	names, unit := []string{"", "Ki", "Mi", "Gi", "Ti", "Pi"}, 1.0
	for bytes >= 10*1024*unit && len(names) > 1 {
		names, unit = names[1:], 1024*unit
	}
	count := math.Ceil(min(bytes, 1<<62) / unit)
	if rounded = int64(count * unit); len(names) > 1 && math.Mod(count, 1024) == 0 {
		count, names = count/1024, names[1:]
	}
	return strconv.FormatFloat(count, 'f', 0, 64) + names[0], rounded
}
