package trace

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/internal/input/textfile"
)

// sampleRows is how many rows are read ahead to settle each column's decimal mark.
const sampleRows = 1000

// A table is a log in CSV or its like.
type table struct {
	header
	file   string
	rows   *rows
	sample []row
	// width is the most cells that a row may have.
	width int
	// sentOnly says that the column of lengths counts the response alone, which is empty for a write.
	sentOnly             bool
	clock                clock
	length, size, offset numberColumn
	operations           operations
}

func openTable(l *lines) (source, error) {
	h, err := findHeader(l)
	if err != nil {
		return nil, err
	}
	t := &table{header: h, file: l.file, rows: newRows(l, h.delimiter), width: len(h.names), operations: operations{}}
	for len(t.sample) < sampleRows {
		r, err := t.nextRow()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		t.sample = append(t.sample, r)
	}
	var unitRow row
	if len(t.sample) > 0 && isUnitRow(t.sample[0]) {
		unitRow, t.sample = t.sample[0], t.sample[1:]
	}
	if len(t.sample) > 0 { // Some programs end each row, but not the header, with a delimiter.
		t.width = max(t.width, len(t.sample[0].cells))
	}
	t.clock.numberColumn = t.numberColumn(timeRole, unitRow)
	t.length, t.size, t.offset = t.numberColumn(lengthRole, unitRow), t.numberColumn(sizeRole, unitRow), t.numberColumn(offsetRole, unitRow)
	t.sentOnly = bareName(t.length.name, cells.SizeUnits) == "bytessent"
	return t.next, nil
}

// isUnitRow recognises a second line of the header, which gives units.
func isUnitRow(r row) bool {
	return !slices.ContainsFunc(r.cells, func(cell string) bool {
		unit := strings.ToLower(strings.Trim(cell, "()[]-"))
		return unit != "" && !cells.IsUnit(unit)
	})
}

func (t *table) numberColumn(r role, unitRow row) numberColumn {
	i := t.columns[r]
	if i < 0 {
		return numberColumn{}
	}
	texts := make([]string, len(t.sample))
	for j, sampled := range t.sample {
		texts[j] = sampled.cell(i)
	}
	return numberColumn{
		name: t.names[i], units: roles[r].units, unit: cells.UnitIn(t.names[i]+" "+unitRow.cell(i), roles[r].units),
		delimiter: t.delimiter, mark: cells.DecimalMark(texts, t.delimiter),
	}
}

// nextRow passes over what is not data: empty rows, rules, comments, totals and the header again.
func (t *table) nextRow() (row, error) {
	for {
		r, err := t.rows.next()
		if err != nil {
			return r, err
		}
		empty := !slices.ContainsFunc(r.cells, func(cell string) bool { return strings.Trim(cell, "-:=+") != "" })
		// A key may look like a comment or a label, but its row has an operation.
		named := (t.columns[keyRole] == 0 || t.columns[bucketRole] == 0) && r.cell(t.columns[operationRole]) != ""
		if !empty && !slices.Equal(r.cells, t.names) && (named || !isComment(r.cells[0]) && !cells.IsSummary(r.cells[0])) {
			return r, nil
		}
	}
}

func (t *table) next() (e entry, err error) {
	var r row
	if len(t.sample) > 0 {
		r, t.sample = t.sample[0], t.sample[1:]
	} else if r, err = t.nextRow(); err != nil {
		return e, err
	}
	if err = t.checkWidth(r); err == nil {
		e, err = t.parse(r)
	}
	if err != nil && !errors.Is(err, errSkipped) {
		err = textfile.Errorf(t.file, r.line, "%v", err)
	}
	e.line = r.line
	return e, err
}

func (t *table) checkWidth(r row) error {
	count := len(r.cells)
	switch {
	case count > t.width || count > len(t.names) && strings.Join(r.cells[len(t.names):], "") != "":
		return fmt.Errorf("the line has %d columns where the header has %d; a value with %q in it needs quotes", count, len(t.names), t.delimiter)
	case r.unended && count <= slices.Max(t.columns[:])+1:
		return errors.New("the last line has no line end, so it may be cut short; end it if it is whole, or else delete it")
	}
	return nil
}

func (t *table) parse(r row) (e entry, err error) {
	cell := func(of role) string { return r.cell(t.columns[of]) }
	if e.stamp, err = t.clock.read(cell(dateRole), cell(timeRole)); err != nil {
		return e, err
	}
	if e.Write, err = t.operations.isWrite(cell(operationRole)); err != nil {
		return e, err
	}
	if t.columns[statusRole] >= 0 {
		if err := checkStatus(cell(statusRole)); err != nil {
			return e, err
		}
	}
	if e.Bucket, e.Key = cell(bucketRole), cell(keyRole); e.Key == "" {
		return e, fmt.Errorf("%q is empty; fill it in or delete the line", t.names[t.columns[keyRole]])
	}
	if !isAbsent(cell(sizeRole)) {
		if e.Size, err = t.size.bytes(cell(sizeRole)); err != nil {
			return e, err
		}
	}
	if !isAbsent(cell(offsetRole)) {
		if e.Offset, err = t.offset.bytes(cell(offsetRole)); err != nil {
			return e, err
		}
	}
	switch {
	case t.sentOnly && e.Write && t.columns[sizeRole] < 0:
		return e, fmt.Errorf("%q does not give the size of a write; add a column object_size, or if it does, name it size", t.length.name)
	case t.sentOnly && e.Write:
		e.Length = e.Size
	case !t.sentOnly || !isAbsent(cell(lengthRole)):
		e.Length, err = t.length.bytes(cell(lengthRole))
	}
	if err == nil && e.Size > 0 && e.Offset+e.Length > e.Size {
		err = fmt.Errorf("%d bytes from offset %d do not fit in an object of %d bytes; check the columns' units", e.Length, e.Offset, e.Size)
	}
	return e, err
}

func isAbsent(cell string) bool {
	return slices.Contains([]string{"", "-", "null", `\n`, "na", "n/a", "nan", "none"}, strings.ToLower(cell))
}
