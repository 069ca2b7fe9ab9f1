package extent

import (
	"context"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
)

// An intake cuts a body into stripes.
type intake struct {
	client
	body io.Reader
	// unread is what is left of the body's stated size.
	unread int64
	// Unless they are nil, hash is given each byte as it arrives, and arrived is told how much of a stripe is in its memory.
	hash    hash.Hash
	arrived func(s *stripe, filled int)
}

// Read returns no io.EOF. With the last bytes it checks that the body ends there, which is also
// where a trailing signature or checksum is checked.
func (in *intake) Read(p []byte) (int, error) {
	n, err := in.body.Read(p)
	if in.advance(n); in.hash != nil {
		in.hash.Write(p[:n])
	}
	switch in.unread -= int64(n); {
	case errors.Is(err, io.EOF) && in.unread > 0:
		err = io.ErrUnexpectedEOF
	case errors.Is(err, io.EOF):
		return n, nil
	case err == nil && in.unread == 0:
		return n, expectEnd(in.body)
	case err == nil:
		return n, nil
	}
	return n, fmt.Errorf("reading the body: %w", err)
}

// fill reads a stripe's bytes into its memory, for the caller to free. idle waits until the last stripe has been freed.
func (in *intake) fill(ctx context.Context, s *stripe, idle func()) (err error) {
	defer func() {
		if err != nil {
			s.free()
		}
	}()
	need := bufferSize(s.code, int64(s.size))
	var hold *buffer.Hold
	if s.size > window && !in.slow {
		if hold = in.cluster.Budget.Spare(need); hold == nil {
			idle()
			hold = in.cluster.Budget.Spare(need)
		}
	}
	in.beginStripe()
	var filled int
	if hold != nil {
		s.allocate(hold)
		for filled < s.size {
			if in.slow && in.park(s.bytes[:filled]) {
				break
			}
			n, err := in.Read(s.bytes[filled:s.size])
			if filled += n; err != nil {
				return err
			}
			if in.arrived != nil && filled < s.size {
				in.arrived(s, filled)
			}
		}
		if filled == s.size {
			return nil
		}
		s.free()
	}
	unparked, err := in.parkUpTo(s.size)
	if err != nil {
		return err
	}
	if hold, err = in.reserve(ctx, need); err != nil {
		return err
	}
	s.allocate(hold)
	if filled, err = io.ReadFull(&in.parked, s.bytes[:in.parked.Len()]); err != nil {
		return err
	}
	// io.ReadFull would drop an error that comes with the last bytes, such as a failed signature.
	for filled += copy(s.bytes[filled:], unparked); filled < s.size && err == nil; {
		var n int
		n, err = in.Read(s.bytes[filled:s.size])
		filled += n
	}
	return err
}

// parkUpTo reads until size bytes are parked, but for the last window. If parking fails, it returns what it had read.
func (in *intake) parkUpTo(size int) (unparked []byte, err error) {
	b := make([]byte, min(size, window))
	for {
		missing := size - int(in.parked.Len())
		for unparked = b[:0]; len(unparked) < min(missing, len(b)); {
			n, err := in.Read(b[len(unparked):min(missing, len(b))])
			if unparked = b[:len(unparked)+n]; err != nil {
				return nil, err
			}
		}
		if len(unparked) == missing || !in.park(unparked) {
			return unparked, nil
		}
	}
}

// expectEnd reads the end of a body.
func expectEnd(body io.Reader) error {
	n, err := io.Copy(io.Discard, io.LimitReader(body, 1))
	if n > 0 {
		err = errors.New("it is longer than its stated size")
	}
	if err != nil {
		return fmt.Errorf("reading the body: %w", err)
	}
	return nil
}
