package extent

import (
	"context"
	"crypto/md5"
	"hash"
	"io"
	"slices"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// A Write makes chunks of Body.
type Write struct {
	State *State
	Body  io.Reader
	// Extent is the result but for its MD5. Slots with a zero ID are written, and the others left alone.
	Extent records.Extent
	// ID names the new chunks, whose shards are numbered from its own.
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
	in := &intake{client: client{cluster: c, bulk: e.Size > e.Stripe, trusted: w.Spares == nil}, body: w.Body, unread: e.Size}
	defer in.parked.Close()
	var err error
	if in.bulk {
		err = w.pump(ctx, cancel, in, out)
	} else {
		err = w.single(ctx, in, out)
	}
	if err != nil {
		c.Discard(*e, w.ID)
		return records.Extent{}, nil, err
	}
	c.Work.Add(latencymodel.Work(len(e.Slots), e.Size+int64(len(e.Slots))*e.ChunkSize()))
	return *e, out.summaries(), nil
}

// single writes a body of one stripe. It is hashed as it arrives, and each data shard leaves as soon as it is whole.
func (w *Write) single(ctx context.Context, in *intake, out *fanOut) error {
	s := &stripe{code: w.Extent.Code, size: int(w.Extent.Size), first: true, last: true}
	defer s.free()
	if in.hash = md5.New(); w.Spares != nil { // A move has its whole stripe at once.
		in.arrived = out.sendAhead
	}
	if err := in.fill(ctx, s, func() {}); err != nil {
		return err
	}
	if err := w.seal(in.hash, out); err != nil {
		return err
	}
	return w.send(s, out)
}

func (w *Write) send(s *stripe, out *fanOut) error {
	err := s.encode()
	if err == nil && w.Spares == nil { // A move replaces sound chunks, so it can afford to be sure.
		err = s.checkParity()
	}
	if err != nil {
		return err
	}
	return out.send(s)
}

func (w *Write) seal(hash hash.Hash, out *fanOut) error {
	e := &w.Extent
	hash.Sum(e.MD5[:0])
	label, err := w.Seal(records.Extent{Size: e.Size, MD5: e.MD5, Code: e.Code, Stripe: e.Stripe})
	if err == nil {
		out.seal(label)
	}
	return err
}

// pump cuts a longer body into stripes. Each is hashed and sent while the next is read.
func (w *Write) pump(ctx context.Context, cancel context.CancelFunc, in *intake, out *fanOut) (err error) {
	e := &w.Extent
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
	for in.unread > 0 {
		s := &stripe{code: e.Code, size: int(min(e.Stripe, in.unread)), first: in.unread == e.Size, last: in.unread <= e.Stripe}
		if err := in.fill(ctx, s, busy.Wait); err != nil {
			return err
		}
		if busy.Wait(); sendErr != nil {
			s.free()
			return sendErr
		}
		data, hashed := s.bytes[:s.size], make(chan struct{})
		busy.Go(func() {
			sendErr = w.send(s, out)
			<-hashed
			s.free()
		})
		if digest := func() { hash.Write(data); close(hashed) }; s.last {
			digest()
		} else {
			busy.Go(digest)
		}
	}
	return w.seal(hash, out)
}
