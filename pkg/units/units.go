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

// Times writes a factor with two decimals, such as 1.50×.
func Times(factor float64) string {
	return strconv.FormatFloat(math.Round(factor*100)/100, 'f', 2, 64) + "×"
}
