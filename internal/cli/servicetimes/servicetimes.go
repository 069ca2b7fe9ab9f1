// Package servicetimes reads and writes a disk's measured read times: a fio latency
// log, or a table as a script or a spreadsheet saves it. A wrong unit or decimal
// mark would mis-size a cluster a thousandfold, so whatever the file leaves open
// is an error that names the option which settles it.
package servicetimes

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// MaxFileSize is the largest file, about half a million reads of a fio log.
const MaxFileSize = 16 << 20

// Options settle what a file does not say. Errors name them by their flags.
type Options struct {
	// Column is the name or the number, from 1, of the column of times.
	Column string
	// Unit is ns, us, ms or s.
	Unit string
	// Decimal is "point" or "comma".
	Decimal string
	// ReadSize is the size of every read. If neither it nor the file gives one,
	// the reads count as tiny, so that their times are all setup.
	ReadSize int64
}

// Load reads and parses a file.
func Load(path string, options Options) ([]latencymodel.Measurement, error) {
	data, err := textfile.ReadFile(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, data, options)
}

// Parse returns the reads in a file, of which there are at least [latencymodel.MinSamples].
func Parse(name string, data []byte, options Options) ([]latencymodel.Measurement, error) {
	if _, known := cells.TimeUnits[strings.ToLower(options.Unit)]; options.Unit != "" && !known {
		return nil, fmt.Errorf("--unit must be ns, us, ms or s, not %q", options.Unit)
	}
	if _, known := decimalMarks[options.Decimal]; options.Decimal != "" && !known {
		return nil, fmt.Errorf("--decimal must be point or comma, not %q", options.Decimal)
	}
	text, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	t, err := parseTable(name, text, options)
	if err != nil {
		return nil, err
	}
	layout, err := t.layout(options)
	if err != nil {
		return nil, err
	}
	reads, err := t.measurements(layout, options)
	if err != nil {
		return nil, err
	}
	if len(reads) < latencymodel.MinSamples {
		return nil, t.errorf(0, "the file has %d reads; at least %d are needed, and thousands to show a tail", len(reads), latencymodel.MinSamples)
	}
	return reads, t.checkPlausible(reads)
}

// layout says where a table keeps what. An absent column is -1.
type layout struct {
	time, size, direction int
	// timeUnit is in seconds, and 0 if only the cells can tell. sizeUnit is in bytes.
	timeUnit, sizeUnit float64
	fio                bool
}

var otherFioLog = regexp.MustCompile(`_(bw|iops|slat)(\.\d+)?\.log$`)

func (t *table) layout(options Options) (layout, error) {
	l := layout{time: 1, direction: 2, size: 3, timeUnit: 1e-9, sizeUnit: 1, fio: true}
	if options.Column != "" || !t.isFioLog() {
		var err error
		if l, err = t.namedLayout(options.Column); err != nil {
			return l, err
		}
	} else if match := otherFioLog.FindStringSubmatch(filepath.Base(t.file)); match != nil {
		return l, t.errorf(0, "by its name this is fio's %s log, which does not hold read times; use the _lat or _clat log", match[1])
	}
	if options.ReadSize > 0 {
		l.size = -1
	}
	l.timeUnit = cmp.Or(cells.TimeUnits[strings.ToLower(options.Unit)], l.timeUnit)
	return l, nil
}

// isFioLog recognises lines of time, latency, direction, block size and perhaps more.
func (t *table) isFioLog() bool {
	first := t.rows[0].cells
	return t.header.cells == nil && len(first) >= 4 && slices.Contains([]string{"0", "1", "2"}, first[2])
}

var (
	reads  = []string{"0", "r", "read", "get"}
	writes = []string{"1", "2", "w", "write", "put", "trim", "sync"}
)

func (t *table) measurements(l layout, options Options) ([]latencymodel.Measurement, error) {
	times, err := t.column(l.time, cells.TimeUnits, l.timeUnit, options.Decimal)
	if err != nil {
		return nil, err
	}
	sizes := slices.Repeat([]float64{float64(options.ReadSize)}, len(times))
	if l.size >= 0 {
		if sizes, err = t.column(l.size, cells.SizeUnits, l.sizeUnit, options.Decimal); err != nil {
			return nil, err
		}
	}
	var found []latencymodel.Measurement
	for i, r := range t.rows {
		if direction := strings.ToLower(r.cell(l.direction)); slices.Contains(writes, direction) {
			continue
		} else if l.direction >= 0 && !slices.Contains(reads, direction) {
			return nil, t.errorf(r.line, "column %d should say read or write, but says %.40q", l.direction+1, direction)
		}
		switch {
		case l.fio && l.size >= 0 && sizes[i] == 0:
			return nil, t.errorf(r.line, "a block size of 0 marks an average, which hides the tail; run fio without log_avg_msec")
		case sizes[i] > 1<<40:
			return nil, t.errorf(r.line, "%.40q is too large to be the size of one read", r.cell(l.size))
		case times[i] > 3600:
			return nil, t.errorf(r.line, "%.40q would be more than an hour for one read; check --unit and --column", r.cell(l.time))
		}
		found = append(found, latencymodel.Measurement{Bytes: int64(sizes[i] + 0.5), Seconds: times[i]})
	}
	return found, nil
}

// checkPlausible catches a wrong unit or column by its typical value.
func (t *table) checkPlausible(found []latencymodel.Measurement) error {
	byTime := slices.SortedFunc(slices.Values(found), func(a, b latencymodel.Measurement) int { return cmp.Compare(a.Seconds, b.Seconds) })
	if median := byTime[len(byTime)/2].Seconds; median < 100e-9 || median > 10 {
		return t.errorf(0, "the typical read would take %g seconds, which no disk does; check --unit and --column", median)
	}
	return nil
}

// Write saves reads as CSV that [Parse] takes with no options.
func Write(w io.Writer, measurements []latencymodel.Measurement) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "bytes,latency_ms")
	for _, m := range measurements {
		fmt.Fprintf(out, "%d,%s\n", m.Bytes, strconv.FormatFloat(m.Seconds*1e3, 'f', 6, 64))
	}
	return out.Flush()
}
