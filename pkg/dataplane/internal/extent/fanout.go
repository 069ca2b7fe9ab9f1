package extent

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
)

const (
	// patience is how long a write waits for a node once another has taken the
	// same stripe, if it can do without that node.
	patience = 3 * time.Second
	// stripeTimeout is how long it waits for a node that it cannot do without.
	stripeTimeout = 30 * time.Second
	// leastAhead is the smallest shard that is worth a message of its own, ahead of its label.
	leastAhead = 32 << 10
)

var errSlow = errors.New("the node is too slow")

// A fanOut streams stripes to the chunks of one write, in step. It keeps the
// write's slots up to date as nodes fail and spares stand in.
type fanOut struct {
	ctx     context.Context
	write   *Write
	targets map[int]*target // by slot, while they have not failed
	failure error
	// noRoom says that a chunk found its disk full, and no spare. Unlike a node that is down, that would not be repaired.
	noRoom bool

	sealed chan struct{}
	label  []byte
}

// A target is one chunk being written.
type target struct {
	slot   int
	id     chunk.ID
	node   *Node
	ctx    context.Context
	cancel context.CancelCauseFunc
	writer *chunk.Writer
	// ahead is nil, or gives the outcome of sending the first stripe's shard before the rest of the stripe had arrived.
	ahead   chan error
	summary chunk.Summary
	busy    bool
	err     error
}

func newFanOut(ctx context.Context, w *Write) *fanOut {
	f := &fanOut{ctx: ctx, write: w, targets: map[int]*target{}, sealed: make(chan struct{})}
	var doubtful []int
	for i := range w.Extent.Slots {
		slot := &w.Extent.Slots[i]
		if slot.ID != (chunk.ID{}) {
			continue
		}
		slot.ID = w.ID.WithShard(w.ID.Shard() + i%w.Extent.Code.N)
		switch {
		case w.Spares == nil || f.writable(slot.Node):
			f.aim(i, slot.Node)
		case f.standIn(i) == nil:
			slot.Lost = true
			doubtful = append(doubtful, i)
		}
	}
	if !f.enough(false) { // A node that was doubted may have just come back.
		for _, i := range doubtful {
			f.aim(i, w.Extent.Slots[i].Node)
		}
	}
	return f
}

func (f *fanOut) writable(node int) bool { return f.write.State.Nodes[node].Writable() }

func (f *fanOut) aim(slot, node int) *target {
	t := &target{slot: slot, id: f.write.Extent.Slots[slot].ID, node: f.write.State.Nodes[node]}
	t.ctx, t.cancel = context.WithCancelCause(f.ctx)
	f.write.Extent.Slots[slot].Node, f.write.Extent.Slots[slot].Lost = node, false
	f.targets[slot] = t
	return t
}

// standIn aims a slot at a spare node, or returns nil.
func (f *fanOut) standIn(slot int) *target {
	e := &f.write.Extent
	if f.write.Spares != nil {
		if spare, ok := f.write.Spares.Replace(slot/e.Code.N, e.Slots[slot].Node, f.writable); ok {
			return f.aim(slot, spare)
		}
	}
	return nil
}

// enough reports whether the chunks that have not failed, or those of them that
// have taken the current stripe, would survive the loss of one more node.
func (f *fanOut) enough(finished bool) bool {
	e := &f.write.Extent
	if f.write.Spares == nil {
		return f.failure == nil && !finished
	}
	tolerance := e.Tolerance(func(slot int) bool { return f.targets[slot] != nil && (!finished || !f.targets[slot].busy) })
	return tolerance >= min(1, e.Tolerance(func(int) bool { return true }))
}

func (f *fanOut) seal(label []byte) {
	f.label = label
	close(f.sealed)
}

// send gives each chunk its shard of a stripe, and finishes them after the last.
// A spare can stand in only during the first stripe, since no earlier one is kept.
func (f *fanOut) send(s *stripe) error {
	if !s.first {
		f.dropSuspects()
	}
	results, pending := make(chan *target), 0
	launch := func(t *target) {
		t.busy = true
		pending++
		go func() {
			t.err = f.deliver(t, s)
			results <- t
		}()
	}
	for _, t := range f.targets {
		launch(t)
	}
	started, tick := time.Now(), time.NewTicker(patience)
	defer tick.Stop()
	for someDone := false; pending > 0; {
		select {
		case t := <-results:
			pending--
			if t.busy = false; t.err == nil {
				if !someDone { // Patience starts now, and is longer when every node is slow.
					tick.Reset(max(patience, 2*time.Since(started)))
				}
				someDone = true
			} else if spare := f.fail(t, s.first); spare != nil {
				launch(spare)
			}
		case <-tick.C:
			f.hurry(someDone, s.first, time.Since(started) >= stripeTimeout)
		}
	}
	switch {
	case f.ctx.Err() != nil:
		return f.ctx.Err()
	case f.noRoom, !f.enough(false) && errors.Is(f.failure, chunk.ErrFull):
		return f.failure
	case f.enough(false):
		return nil
	default:
		return fmt.Errorf("%w to write code %v safely: %s", ErrTooFewNodes, f.write.Extent.Code, describe(f.failure))
	}
}

// dropSuspects gives up on the nodes that other writes have found wanting, if this one can do without them.
// Otherwise each open upload would wait out its own patience, holding memory that the others queue for.
func (f *fanOut) dropSuspects() {
	for _, t := range f.targets {
		if t.busy = t.node.suspect.Load(); t.busy && f.enough(true) {
			t.cancel(errSlow)
			f.fail(t, false)
		}
		t.busy = false
	}
}

// hurry gives up on the chunks that lag, if the write can do without them or has run out of time.
func (f *fanOut) hurry(someDone, first, timedOut bool) {
	w, dispensable := f.write, f.enough(true)
	for _, t := range f.targets {
		replaceable := first && w.Spares != nil && w.Spares.best(t.slot/w.Extent.Code.N, f.writable) >= 0
		if t.busy && (timedOut || someDone && (dispensable || replaceable)) {
			t.cancel(errSlow)
		}
	}
}

// fail marks a chunk as lost, and returns the spare that stands in for it, if any.
func (f *fanOut) fail(t *target, first bool) *target {
	if cause := context.Cause(t.ctx); errors.Is(cause, errSlow) {
		t.err = fmt.Errorf("chunk node %d: %w", f.write.Extent.Slots[t.slot].Node, cause)
	}
	t.cancel(t.err)
	delete(f.targets, t.slot)
	f.write.Extent.Slots[t.slot].Lost = true
	if !errors.Is(f.failure, chunk.ErrFull) { // A full disk is the more useful thing to report.
		f.failure = t.err
	}
	if f.ctx.Err() != nil {
		return nil
	}
	t.node.distrust(t.err)
	var spare *target
	if first {
		spare = f.standIn(t.slot)
	}
	f.noRoom = f.noRoom || spare == nil && errors.Is(t.err, chunk.ErrFull)
	return spare
}

// sendAhead starts the data shards that lie within the first bytes of the first stripe.
func (f *fanOut) sendAhead(s *stripe, filled int) {
	size := len(s.shard(0))
	if size < leastAhead {
		return
	}
	for _, t := range f.targets {
		if shard := t.slot % s.code.N; t.ahead == nil && (shard+1)*size <= filled {
			memory, data := s.memory, s.shard(shard)
			memory.users.Add(1)
			t.ahead = make(chan error, 1)
			go func() {
				defer memory.release()
				err := f.create(t)
				if err == nil {
					err = t.writer.Write(data)
				}
				t.ahead <- err
			}()
		}
	}
}

func (f *fanOut) create(t *target) (err error) {
	if t.writer, err = t.node.Create(t.ctx, t.id, f.write.Extent.ChunkSize()); err == nil && f.write.Spares == nil {
		t.writer.Background()
	}
	return err
}

func (f *fanOut) isSealed() bool {
	select {
	case <-f.sealed:
		return true
	default:
		return false
	}
}

func (f *fanOut) deliver(t *target, s *stripe) (err error) {
	data := s.shard(t.slot % s.code.N)
	if t.ahead != nil {
		data, err = nil, <-t.ahead
	} else if t.writer == nil {
		err = f.create(t)
	}
	if err != nil {
		return err
	}
	if !s.last || len(data) >= leastAhead && !f.isSealed() { // The MD5 is still being computed.
		if err := t.writer.Write(data); err != nil || !s.last {
			return err
		}
		data = nil
	}
	select {
	case <-f.sealed:
		t.summary, err = t.writer.Finish(data, f.label)
		return err
	case <-t.ctx.Done():
		return t.ctx.Err()
	}
}

func (f *fanOut) summaries() map[int]chunk.Summary {
	summaries := make(map[int]chunk.Summary, len(f.targets))
	for slot, t := range f.targets {
		summaries[slot] = t.summary
	}
	return summaries
}
