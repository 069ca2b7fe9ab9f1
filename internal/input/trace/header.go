package trace

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/internal/input/cells"
	"github.com/kofn-io/kofn/internal/input/textfile"
)

// A role is what a column holds.
type role int

const (
	timeRole role = iota
	operationRole
	keyRole
	lengthRole
	sizeRole
	offsetRole
	bucketRole
	statusRole
	dateRole
	roleCount
)

// roles has the names that each role's column may have, without case, punctuation or unit.
// A name in a later list counts only if no column has one from an earlier list.
var roles = [roleCount]struct {
	label string
	names []string
	units map[string]float64
}{
	timeRole: {"time", []string{
		"time timestamp ts datetime optime eventtime requestdatetime arrival arrivaltime starttime unixtime epoch",
		"requesttime start at t elapsed",
	}, cells.TimeUnits},
	operationRole: {"operation", []string{"operation op opname optype operationname eventname api", "method httpmethod verb action rw", "type"}, nil},
	keyRole:       {"key", []string{"key objectkey object objectname objectid objid blockid blobname", "path file filename uri url", "name id"}, nil},
	lengthRole:    {"size", []string{"size bytes length len iosize requestsize contentlength bytestransferred bytessent"}, cells.SizeUnits},
	sizeRole:      {"object size", []string{"objectsize objsize filesize totalsize blobsize"}, cells.SizeUnits},
	offsetRole:    {"offset", []string{"offset iooffset rangestart rangeoffset"}, cells.SizeUnits},
	bucketRole:    {"bucket", []string{"bucket bucketname container"}, nil},
	statusRole:    {"status", []string{"httpstatus statuscode httpstatuscode responsecode", "status"}, nil},
	dateRole:      {"date", []string{"date day"}, nil},
}

// bareName returns a column's name as roles lists it.
func bareName(name string, units map[string]float64) string {
	words := cells.Words(name)
	for len(words) > 1 {
		if last := words[len(words)-1]; units[last] == 0 && last != "in" && last != "utc" {
			break
		}
		words = words[:len(words)-1]
	}
	return strings.Join(words, "")
}

// A header says which column has each role.
type header struct {
	names     []string
	delimiter rune
	// columns has −1 for a role that no column has.
	columns [roleCount]int
}

// findHeader takes the lines up to the header, which is the first to name the columns that are needed.
func findHeader(l *lines) (header, error) {
	failure := textfile.Errorf(l.file, l.head[0].Number,
		"this is not an S3 server access log, a MinIO audit log, or CSV with a header such as time,operation,key,size")
	best := 1
	for i, line := range l.head {
		for _, delimiter := range cells.Delimiters {
			names, _ := cells.NewReader(strings.NewReader(line.Text), delimiter).Read() // A title need not be CSV.
			h := header{names: trimAll(names), delimiter: delimiter}
			found, err := h.assign()
			if err == nil {
				l.head = l.head[i+1:]
				return h, nil
			}
			if found > best {
				best, failure = found, textfile.Errorf(l.file, line.Number, "%v", err)
			}
		}
	}
	return header{}, failure
}

// assign finds the columns, and counts the roles that have one.
func (h *header) assign() (found int, err error) {
	for r := range roleCount {
		h.columns[r] = -1
		matches := h.candidates(r)
		if len(matches) > 0 {
			h.columns[r] = matches[0]
			found++
		}
		if len(matches) > 1 {
			err = fmt.Errorf("both %.40q and %.40q could be the %s; rename one", h.names[matches[0]], h.names[matches[1]], roles[r].label)
		}
	}
	if h.columns[timeRole] < 0 {
		h.columns[timeRole], h.columns[dateRole] = h.columns[dateRole], -1
	}
	if h.columns[lengthRole] < 0 && h.columns[offsetRole] < 0 {
		h.columns[lengthRole] = h.columns[sizeRole]
	}
	for r := range lengthRole + 1 {
		if h.columns[r] < 0 {
			return found, fmt.Errorf("none of the columns %.40q is the %[2]s; name one %[2]q", h.names[:min(len(h.names), 20)], roles[r].label)
		}
	}
	return found, err
}

func (h *header) candidates(r role) (columns []int) {
	for _, list := range roles[r].names {
		names := strings.Fields(list)
		for i, name := range h.names {
			if slices.Contains(names, bareName(name, roles[r].units)) {
				columns = append(columns, i)
			}
		}
		if len(columns) > 0 {
			break
		}
	}
	return columns
}
