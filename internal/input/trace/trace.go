// Package trace reads logs of requests: S3 server access logs, MinIO audit logs, and
// tables with a header. It streams, so a log of any length takes bounded memory, and
// the same file always gives the same requests in the order of time. Whatever a file
// leaves open is an error that names the line and the cure.
package trace

import (
	"context"
	"errors"
	"io"
	"os"
	"strings"
	"time"

	"github.com/kofn-io/kofn/internal/input/textfile"
)

// A Request is a read or a write of an object, which succeeded.
type Request struct {
	// At is the time since the first request.
	At          time.Duration
	Write       bool
	Bucket, Key string
	// Offset is 0 if the log does not say where a range starts.
	Offset, Length int64
	// Size is that of the whole object, or 0 if the log does not say.
	Size int64
}

// Extent returns the least size that the object can have.
func (r Request) Extent() int64 { return max(r.Size, r.Offset+r.Length) }

// Totals describe a whole log.
type Totals struct {
	Reads, Writes int
	// Skipped counts the records of other operations, and of requests that failed.
	Skipped int
	// Span is the time from the first request to the last, and one mean gap more, so that
	// each request has its share. It is 0 if there are fewer than two requests.
	Span time.Duration
}

// Read calls visit with each request of a log, in the order of time, until it returns an error.
func Read(ctx context.Context, path string, visit func(Request) error) (Totals, error) {
	return readFile(ctx, path, func(e entry) error { return visit(e.Request) })
}

// An entry is a request, and what the log said of its time and place.
type entry struct {
	Request
	line int
	// stamp is in nanoseconds from any origin, and not negative.
	stamp time.Duration
	// step is the time over which the requests with this stamp were spread, or 0.
	step time.Duration
}

// A source returns a log's next entry, errSkipped for a record that does not count, or [io.EOF].
type source func() (entry, error)

var errSkipped = errors.New("not a successful read or write of an object")

const (
	// maxBytes is far above the size of any object, and far below overflow.
	maxBytes = 1 << 50
	// maxKey bounds the memory of the entries that wait to be sorted. S3 allows 1,024 bytes.
	maxKey = 4096
)

func readFile(ctx context.Context, path string, visit func(entry) error) (Totals, error) {
	file, err := os.Open(path)
	if err != nil {
		return Totals{}, err
	}
	defer file.Close()
	return read(ctx, path, file, visit)
}

func read(ctx context.Context, name string, r io.Reader, visit func(entry) error) (Totals, error) {
	var totals Totals
	next, err := detect(name, r)
	if err != nil {
		return totals, err
	}
	order := newTimeline(name, func(e entry) error {
		if e.Write {
			totals.Writes++
		} else {
			totals.Reads++
		}
		totals.Span = e.At
		return visit(e)
	})
	for ctx.Err() == nil {
		e, err := next()
		switch {
		case errors.Is(err, io.EOF):
			err = order.flush()
			if gaps := totals.Reads + totals.Writes - 1; gaps > 0 {
				totals.Span += totals.Span / time.Duration(gaps)
			}
			return totals, err
		case errors.Is(err, errSkipped):
			totals.Skipped++
		case err != nil:
			return totals, err
		case len(e.Bucket)+len(e.Key) > maxKey:
			return totals, textfile.Errorf(name, e.line, "the key is longer than %d bytes", maxKey)
		case min(e.Offset, e.Length, e.Size) < 0 || max(e.Offset, e.Length, e.Size) > maxBytes:
			return totals, textfile.Errorf(name, e.line, "a size or an offset is negative, or too large for any object")
		case !e.Write && e.Length == 0 && e.Extent() > 0: // The client left before the first byte.
			totals.Skipped++
		default:
			e.Bucket, e.Key = strings.Clone(e.Bucket), strings.Clone(e.Key) // Let go of the line.
			if err := order.add(e); err != nil {
				return totals, err
			}
		}
	}
	return totals, ctx.Err()
}
