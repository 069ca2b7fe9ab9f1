package extent

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A Locator returns the extent that holds an offset of an object, and the offset
// at which that extent starts. With fresh set it must ask the index again.
type Locator func(ctx context.Context, offset int64, fresh bool) (e *records.Extent, start int64, err error)

// A Range asks for bytes of an object.
type Range struct {
	Locate         Locator
	Offset, Length int64
	// Class, and whether the object is in its sample, choose the read policy, unless Background is set.
	Class               string
	Sampled, Background bool
}

// A Reader streams a range. It holds one stripe, and fetches the next meanwhile if its client is fast and memory is plentiful.
type Reader struct {
	client
	ctx    context.Context
	cancel context.CancelFunc
	rest   Range // what has not been fetched
	first  Cost

	// What has been fetched and not read is parked, then in held's pieces, then in ahead.
	held  held
	ahead chan fetched // nil unless reading ahead, which then owns rest
	err   error
}

type fetched struct {
	data held
	err  error
}

// NewReader returns once the range's first stripe is in hand.
func (c *Cluster) NewReader(ctx context.Context, span Range) (*Reader, error) {
	r := &Reader{client: client{cluster: c, bulk: span.Length > StripeSize, trusted: span.Background}, rest: span}
	r.ctx, r.cancel = context.WithCancel(ctx)
	first := r.next()
	if r.first = first.data.cost; first.err != nil && !errors.Is(first.err, io.EOF) {
		return nil, errors.Join(first.err, r.Close())
	}
	r.take(first)
	return r, nil
}

// A Cost is what it took to read a stripe.
type Cost struct {
	// Waited is the time that threads and disks took. That is the part of a read's
	// latency that the simulator works out; the rest it has to be told.
	Waited time.Duration
	// Work is as latencymodel.Work gives it.
	Work int64
	// Cached is the share of the chunks that came from a page cache.
	Cached float64
}

// First returns the cost of the first stripe.
func (r *Reader) First() Cost { return r.first }

// need is the memory for a stripe, and as much again for its shards on their way in.
func (r *Reader) need() int64 { return 2 * min(r.rest.Length, StripeSize) }

// next returns the next segment, or io.EOF at the end of the range.
func (r *Reader) next() fetched {
	if ahead := r.ahead; ahead != nil {
		r.ahead = nil
		return <-ahead
	}
	if r.rest.Length == 0 {
		return fetched{err: io.EOF}
	}
	hold, err := r.reserve(r.ctx, r.need())
	if err != nil {
		return fetched{err: err}
	}
	return r.fetchInto(hold)
}

func (r *Reader) fetchInto(hold *buffer.Hold) fetched {
	next := r.fetch()
	if next.data.hold = hold; next.err != nil {
		hold.Release()
	}
	hold.Shrink(next.data.size())
	return next
}

// fetch reads the next segment. If the chunks are gone because the mover has moved them, it follows.
func (r *Reader) fetch() fetched {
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
	s := segmentAt(e, r.rest.Offset-start, r.rest.Length)
	data, err := r.cluster.readSegment(r.ctx, state, state.ruleFor(r.rest, e), e, s)
	if err == nil {
		r.rest.Offset, r.rest.Length = r.rest.Offset+s.length, r.rest.Length-s.length
	}
	return data, err
}

// take puts a segment where it can wait for the client.
func (r *Reader) take(next fetched) {
	if r.held, r.err = next.data, next.err; r.err != nil {
		return
	}
	r.beginStripe()
	if size := r.held.size(); !r.held.hold.Keep(size) || r.slow {
		if size <= window {
			r.held.hold.Release()
		} else {
			r.parkAll()
		}
	} else if r.rest.Length > 0 {
		if hold := r.cluster.Budget.Surplus(r.need()); hold != nil {
			ahead := make(chan fetched, 1)
			r.ahead = ahead
			go func() { ahead <- r.fetchInto(hold) }()
		}
	}
}

// parkAll gives up the memory of all that has been fetched.
func (r *Reader) parkAll() {
	if !r.park(r.held.pieces...) {
		return
	}
	if r.drop(); r.ahead == nil {
		return
	}
	if next := <-r.ahead; next.err == nil && r.park(next.data.pieces...) {
		next.data.free()
		r.ahead = nil
	} else {
		r.ahead <- next
	}
}

func (r *Reader) drop() {
	r.held.free()
	r.held = held{}
}

// fill makes sure that some bytes are parked or held, or returns why it cannot.
func (r *Reader) fill() error {
	if r.parked.Len() == 0 && len(r.held.pieces) == 0 && r.err == nil {
		r.take(r.next())
	}
	return r.err
}

// Read implements io.Reader.
func (r *Reader) Read(p []byte) (n int, err error) {
	if err := r.fill(); err != nil {
		return 0, err
	}
	if r.parked.Len() > 0 {
		n, err = r.parked.Read(p)
		r.advance(n)
		return n, err
	}
	n = copy(p, r.held.pieces[0])
	r.consume(n)
	return n, nil
}

func (r *Reader) consume(n int) {
	if r.held.pieces[0] = r.held.pieces[0][n:]; len(r.held.pieces[0]) == 0 {
		r.held.pieces = r.held.pieces[1:]
	}
	if r.advance(n); len(r.held.pieces) == 0 {
		r.drop()
	} else if r.slow && r.held.size() > window {
		r.parkAll()
	}
}

// maxWrite bounds how long a client can be slow before that is seen.
const maxWrite = 1 << 20

// WriteTo implements io.WriterTo, which saves a copy.
func (r *Reader) WriteTo(w io.Writer) (written int64, err error) {
	var b []byte
	for err == nil {
		var n int
		if err = r.fill(); errors.Is(err, io.EOF) {
			return written, nil
		} else if err == nil && r.parked.Len() > 0 {
			b = slices.Grow(b[:0], window)[:window]
			if n, err = r.Read(b); err == nil {
				n, err = w.Write(b[:n])
			}
		} else if err == nil {
			piece := r.held.pieces[0]
			if n, err = w.Write(piece[:min(len(piece), maxWrite)]); err == nil {
				r.consume(n)
			}
		}
		written += int64(n)
	}
	return written, err
}

// Close cancels what is being fetched, and gives the memory back.
func (r *Reader) Close() error {
	r.cancel()
	r.drop()
	r.err = io.ErrClosedPipe
	if r.ahead != nil {
		r.next().data.free()
	}
	r.parked.Close()
	return nil
}
