// Package servicetimes reads and writes a disk's measured read times: a fio latency
// log, or a table as a script or a spreadsheet saves it. A wrong unit or decimal
// mark would mis-size a cluster a thousandfold, so whatever the file leaves open
// is an error that names the option which settles it.
package servicetimes

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// maxFileSize is the largest file, about half a million reads of a fio log.
const maxFileSize = 16 << 20

// Options settle what a file does not say. Errors name them by their flags.
type Options struct {
	// Column is the name or the number, from 1, of the column of times, and SizeColumn of the sizes.
	Column, SizeColumn string
	// Unit is ns, us, ms or s.
	Unit string
	// Decimal is "point" or "comma".
	Decimal string
	// ReadSize is the size of every read. If neither it nor the file gives one,
	// the reads count as tiny, so that their times are all setup.
	ReadSize int64
}

// A File is what was read.
type File struct {
	// Reads has at least [latencymodel.MinSamples].
	Reads []latencymodel.Measurement
	// Warning, if set, says why they may not be the disk's own times.
	Warning string
}

// Load reads and parses a file.
func Load(path string, options Options) (File, error) {
	data, err := textfile.ReadFile(path, maxFileSize)
	if err != nil {
		return File{}, err
	}
	return parse(path, data, options)
}

// parse returns the reads in a file. No option makes it accept times that no disk has.
func parse(name string, data []byte, options Options) (File, error) {
	if err := options.check(); err != nil {
		return File{}, err
	}
	text, err := textfile.Decode(name, data)
	if err != nil {
		return File{}, err
	}
	t, err := parseTable(name, text, options)
	if err != nil {
		return File{}, err
	}
	layout, err := t.layout(options)
	if err != nil {
		return File{}, err
	}
	file, err := t.measurements(layout, options)
	if err != nil {
		return File{}, err
	}
	return file, t.checkFit(layout, file.Reads)
}

func (o Options) check() error {
	switch {
	case o.Unit != "" && cells.TimeUnits[strings.ToLower(o.Unit)] == 0:
		return fmt.Errorf("--unit must be ns, us, ms or s, not %q", o.Unit)
	case o.Decimal != "" && decimalMarks[o.Decimal] == 0:
		return fmt.Errorf("--decimal must be point or comma, not %q", o.Decimal)
	case o.SizeColumn != "" && o.ReadSize > 0:
		return errors.New("--size-column and --read-size both give the size of the reads; choose one")
	}
	return nil
}

func (t *table) measurements(l layout, options Options) (file File, err error) {
	times, err := t.column(l.time, cells.TimeUnits, l.timeUnit, options.Decimal)
	if err != nil {
		return file, err
	}
	sizes := slices.Repeat([]float64{float64(options.ReadSize)}, len(times))
	if l.size >= 0 {
		if sizes, err = t.column(l.size, cells.SizeUnits, l.sizeUnit, options.Decimal); err != nil {
			return file, err
		}
	}
	var rows []row
	for i, r := range t.rows {
		switch read, known := l.direction.isRead(r); {
		case !known:
			return file, t.errorf(r.line, "column %d should say read or write, but says %.40q", l.direction.column+1, r.cell(l.direction.column))
		case !read:
			continue
		case l.fio && r.cell(fioSize) == "0":
			return file, t.errorf(r.line, "a block size of 0 marks an average, which hides the tail; run fio without log_avg_msec")
		case sizes[i] > 1<<40:
			return file, t.errorf(r.line, "%.40q is too large to be the size of one read", r.cell(l.size))
		case times[i] > 3600:
			return file, t.errorf(r.line, "%.40q would be more than an hour for one read; check --unit and --column", r.cell(l.time))
		}
		rows, file.Reads = append(rows, r), append(file.Reads, latencymodel.Measurement{Bytes: int64(sizes[i] + 0.5), Seconds: times[i]})
	}
	if len(rows) < latencymodel.MinSamples {
		return file, t.errorf(0, "the file has %d reads; at least %d are needed, and thousands to show a tail", len(rows), latencymodel.MinSamples)
	}
	if file.Warning = t.cacheWarning(file.Reads); l.fio {
		file.Warning = cmp.Or(file.Warning, t.queueWarning(times))
	}
	return file, t.checkOneKindOfDisk(rows, file.Reads)
}

// Write saves reads as CSV that [Load] takes with no options.
func Write(w io.Writer, measurements []latencymodel.Measurement) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "bytes,latency_ms")
	for _, m := range measurements {
		fmt.Fprintf(out, "%d,%.6f\n", m.Bytes, m.Seconds*1e3)
	}
	return out.Flush()
}
