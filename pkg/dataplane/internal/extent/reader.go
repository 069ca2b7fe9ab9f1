package extent

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A Locator returns the extent that holds an offset of an object, and the offset
// at which that extent starts. With fresh set it must ask the index again.
type Locator func(ctx context.Context, offset int64, fresh bool) (e *records.Extent, start int64, err error)

// A Range asks for bytes of an object.
type Range struct {
	Locate         Locator
	Offset, Length int64
	// Class chooses the read policy, unless Background is set.
	Class      string
	Background bool
}

// A Reader streams a range. It holds one stripe, and fetches the next meanwhile if memory is plentiful.
type Reader struct {
	cluster *Cluster
	ctx     context.Context
	cancel  context.CancelFunc
	rest    Range // what has not been fetched
	release [2]func()

	held  held         // whose pieces are what has not been read
	ahead chan fetched // nil unless reading ahead
	err   error
}

type fetched struct {
	data held
	err  error
}

// NewReader returns once the range's first stripe is in hand.
func (c *Cluster) NewReader(ctx context.Context, span Range) (*Reader, error) {
	// A stripe in hand, and as much again for its shards on their way in.
	release, err := c.Budget.Reserve(ctx, 2*min(span.Length, StripeSize))
	if err != nil {
		return nil, err
	}
	r := &Reader{cluster: c, rest: span, release: [2]func(){release, func() {}}}
	r.ctx, r.cancel = context.WithCancel(ctx)
	if err := r.take(r.fetch()); err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.Join(err, r.Close())
	}
	if r.rest.Length > 0 {
		var granted bool
		if r.release[1], granted = c.Budget.Spare(StripeSize); granted {
			r.ahead = make(chan fetched)
			go r.readAhead()
		}
	}
	return r, nil
}

// Waited returns how long the stripe in hand waited for threads and disks. That is the
// part of a read's latency that the simulator works out; the rest it has to be told.
func (r *Reader) Waited() time.Duration { return r.held.waited }

// readAhead owns r.rest. Its last message is an error, which is io.EOF at the end of the range.
func (r *Reader) readAhead() {
	defer close(r.ahead)
	for {
		next := r.fetch()
		if r.ahead <- next; next.err != nil {
			return
		}
	}
}

// fetch reads the next segment. If the chunks are gone because the mover has moved them, it follows.
func (r *Reader) fetch() fetched {
	if r.rest.Length == 0 {
		return fetched{err: io.EOF}
	}
	e, start, err := r.rest.Locate(r.ctx, r.rest.Offset, false)
	if err != nil {
		return fetched{err: err}
	}
	data, err := r.fetchFrom(e, start)
	for errors.Is(err, ErrTooFewNodes) {
		moved, _, cause := r.rest.Locate(r.ctx, r.rest.Offset, true)
		if cause != nil || slices.Equal(moved.Slots, e.Slots) {
			break
		}
		e = moved
		data, err = r.fetchFrom(e, start)
	}
	return fetched{data, err}
}

func (r *Reader) fetchFrom(e *records.Extent, start int64) (held, error) {
	state, err := r.cluster.State(r.ctx)
	if err != nil {
		return held{}, err
	}
	rule, known := state.reads[r.rest.Class]
	if r.rest.Background {
		rule = backgroundRead
	} else if !known {
		rule = plainRead
	}
	s := segmentAt(e, r.rest.Offset-start, r.rest.Length)
	data, err := r.cluster.readSegment(r.ctx, state, rule, e, s)
	if err == nil {
		r.rest.Offset, r.rest.Length = r.rest.Offset+s.length, r.rest.Length-s.length
	}
	return data, err
}

func (r *Reader) take(next fetched) error {
	r.held, r.err = next.data, next.err
	return r.err
}

func (r *Reader) drop() {
	r.held.free()
	r.held = held{}
}

// fill makes sure that a piece is held, or returns why it cannot.
func (r *Reader) fill() error {
	if len(r.held.pieces) > 0 || r.err != nil {
		return r.err
	}
	r.drop()
	if r.ahead != nil {
		return r.take(<-r.ahead)
	}
	return r.take(r.fetch())
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (int, error) {
	if err := r.fill(); err != nil {
		return 0, err
	}
	n := copy(p, r.held.pieces[0])
	r.consume(n)
	return n, nil
}

func (r *Reader) consume(n int) {
	if r.held.pieces[0] = r.held.pieces[0][n:]; len(r.held.pieces[0]) == 0 {
		r.held.pieces = r.held.pieces[1:]
	}
}

// WriteTo implements io.WriterTo, which saves a copy.
func (r *Reader) WriteTo(w io.Writer) (written int64, err error) {
	for {
		if err := r.fill(); errors.Is(err, io.EOF) {
			return written, nil
		} else if err != nil {
			return written, err
		}
		n, err := w.Write(r.held.pieces[0])
		written += int64(n)
		r.consume(n)
		if err != nil {
			return written, err
		}
	}
}

// Close cancels what is being fetched, and gives the memory back.
func (r *Reader) Close() error {
	r.cancel()
	r.drop()
	r.err = io.ErrClosedPipe
	if r.ahead != nil {
		for next := range r.ahead {
			next.data.free()
		}
	}
	r.release[0]()
	r.release[1]()
	return nil
}
