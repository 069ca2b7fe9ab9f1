package extent

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A Write makes chunks of Body.
type Write struct {
	State *State
	Body  io.Reader
	// Extent is the result but for its MD5. Slots with a zero ID are written, and the others left alone.
	Extent records.Extent
	// ID names the new chunks.
	ID chunk.ID
	// Spares, for a client's write, stands other nodes in for those that fail, and
	// lets the write succeed with some chunks missing. Nil means all or nothing.
	Spares *Placer
	// Seal is called when Body has ended and before any chunk is finished. It
	// returns the chunks' label. Its error ends the write.
	Seal func(records.Extent) (label []byte, err error)
}

// Blank returns an extent whose slots are all to be written.
func Blank(size int64, code codec.Code, nodes []int) records.Extent {
	e := records.Extent{Size: size, Code: code, Stripe: StripeSize, Slots: make([]records.Slot, len(nodes))}
	for i, node := range nodes {
		e.Slots[i].Node = node
	}
	return e
}

// Write returns the extent and, by slot, what each new chunk should hold.
// If it fails, no record may name its chunks, and it deletes those that it can.
func (c *Cluster) Write(ctx context.Context, w Write) (records.Extent, map[int]chunk.Summary, error) {
	e := &w.Extent
	e.Slots = slices.Clone(e.Slots)
	if e.Size == 0 {
		e.MD5 = md5.Sum(nil)
		err := expectEnd(w.Body)
		if err == nil {
			_, err = w.Seal(*e)
		}
		return *e, nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	out := newFanOut(ctx, &w)
	if err := c.pump(ctx, cancel, &w, out); err != nil {
		c.Discard(*e, w.ID)
		return records.Extent{}, nil, err
	}
	return *e, out.summaries(), nil
}

// pump cuts the body into stripes. Each is hashed and sent while the next is read.
func (c *Cluster) pump(ctx context.Context, cancel context.CancelFunc, w *Write, out *fanOut) (err error) {
	e := &w.Extent
	need := int64(bufferSize(e.Code, min(e.Size, e.Stripe)))
	release, err := c.Budget.Reserve(ctx, need)
	if err != nil {
		return err
	}
	defer release()
	buffers := [][]byte{buffer.Get(int(need))}
	if e.Size > e.Stripe {
		if release, ok := c.Budget.Spare(need); ok {
			defer release()
			buffers = append(buffers, buffer.Get(int(need)))
		}
	}
	defer buffer.Put(buffers...)

	hash := md5.New()
	var busy sync.WaitGroup
	var sendErr error
	defer func() {
		if err != nil {
			cancel()
		}
		if busy.Wait(); err == nil {
			err = sendErr
		}
	}()
	for i := 0; int64(i)*e.Stripe < e.Size; i++ {
		if len(buffers) == 1 {
			busy.Wait()
		}
		s, err := readStripe(w.Body, e, int64(i)*e.Stripe, buffers[i%len(buffers)])
		if err != nil {
			return err
		}
		if busy.Wait(); sendErr != nil {
			return sendErr
		}
		busy.Go(func() {
			if sendErr = s.encode(); sendErr == nil {
				sendErr = out.send(s)
			}
		})
		if s.last {
			hash.Write(s.bytes[:s.size])
		} else {
			busy.Go(func() { hash.Write(s.bytes[:s.size]) })
		}
	}
	hash.Sum(e.MD5[:0])
	label, err := w.Seal(records.Extent{Size: e.Size, MD5: e.MD5, Code: e.Code, Stripe: e.Stripe})
	if err == nil {
		out.seal(label)
	}
	return err
}

// A stripe is its shards end to end. With k = 1 they are all the same bytes, held once.
type stripe struct {
	code        codec.Code
	bytes       []byte
	size        int
	first, last bool
}

func bufferSize(code codec.Code, size int64) int {
	if code.K == 1 {
		return int(size)
	}
	return code.N * int(code.ShardSize(size))
}

func readStripe(body io.Reader, e *records.Extent, offset int64, into []byte) (*stripe, error) {
	size := min(e.Stripe, e.Size-offset)
	s := &stripe{code: e.Code, bytes: into, size: int(size), first: offset == 0, last: offset+size == e.Size}
	var err error
	for filled := 0; filled < s.size && err == nil; {
		var n int
		// io.ReadFull would drop an error that comes with the last bytes, such as a failed signature.
		n, err = body.Read(s.bytes[filled:s.size])
		if filled += n; errors.Is(err, io.EOF) && (filled < s.size || !s.last) {
			err = io.ErrUnexpectedEOF
		}
	}
	switch {
	case errors.Is(err, io.EOF):
	case err != nil:
		return nil, fmt.Errorf("reading the body: %w", err)
	case s.last:
		if err := expectEnd(body); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// expectEnd reads the end of a body, which is where a trailing signature or checksum is checked.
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

func (s *stripe) shard(i int) []byte {
	if s.code.K == 1 {
		return s.bytes[:s.size]
	}
	size := int(s.code.ShardSize(int64(s.size)))
	return s.bytes[i*size:][:size]
}

func (s *stripe) encode() error {
	if s.code.K == 1 {
		return nil
	}
	shards := make([][]byte, s.code.N)
	for i := range shards {
		shards[i] = s.shard(i)
	}
	clear(s.bytes[s.size : s.code.K*len(shards[0])])
	return s.code.Encode(shards)
}
