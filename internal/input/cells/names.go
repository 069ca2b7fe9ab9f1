// Package cells reads the cells of a table that a script or a spreadsheet saved: the
// names of columns, units, and numbers with either decimal mark. It never guesses:
// where a cell can be read in two ways, it says so and leaves the error to its caller.
package cells

import (
	"regexp"
	"slices"
	"strings"
)

// Units in seconds and in bytes, by their lower-case names.
var (
	TimeUnits = map[string]float64{
		"ns": 1e-9, "nsec": 1e-9, "nanos": 1e-9, "nanoseconds": 1e-9,
		"us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6, "micros": 1e-6, "microseconds": 1e-6,
		"ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
		"s": 1, "sec": 1, "secs": 1, "seconds": 1,
	}
	SizeUnits = map[string]float64{
		"b": 1, "byte": 1, "bytes": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9,
		"k": 1 << 10, "ki": 1 << 10, "kib": 1 << 10, "m": 1 << 20, "mi": 1 << 20, "mib": 1 << 20, "gi": 1 << 30, "gib": 1 << 30,
	}
)

// IsUnit reports whether a lower-case word is a unit of time or of size.
func IsUnit(word string) bool { return TimeUnits[word] > 0 || SizeUnits[word] > 0 }

var (
	wordPattern = regexp.MustCompile(`[\pL\x{fffd}]+`)
	camelHump   = regexp.MustCompile(`(\p{Ll}{2})(\p{Lu})`)
)

// Words splits a column's name, such as "Latency (ms)" or serviceTimeMs, into lower-case words.
func Words(name string) []string {
	return wordPattern.FindAllString(strings.ToLower(camelHump.ReplaceAllString(name, "$1 $2")), -1)
}

// UnitIn returns the unit that a column's name gives, or 0.
func UnitIn(name string, units map[string]float64) float64 {
	for _, word := range slices.Backward(Words(name)) {
		if unit := units[word]; unit > 0 {
			return unit
		}
	}
	return 0
}

var summaryLabel = regexp.MustCompile(`(?i)^((grand |sub)?totals?|sum|average|avg|mean|median|min|max|count):?$`)

// IsSummary reports whether a cell labels a row of totals.
func IsSummary(cell string) bool { return summaryLabel.MatchString(cell) }
