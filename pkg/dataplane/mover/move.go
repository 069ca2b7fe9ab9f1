package mover

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

var errWrongBytes = errors.New("the decoded bytes do not have the MD5 that they were written with")

// minMoveCost is the pace's charge for an extent, however small, since each takes seeks and syncs.
const minMoveCost = 64 << 10

// move does what a job's record needs now, and returns the extent that it is left with, and whether that is a new one.
// It runs on a goroutine of its own.
func (c *coordinator) move(ctx context.Context, now view, j job) (records.Extent, bool, error) {
	holder, err := c.index.Holder(ctx, j.ref)
	if err != nil {
		return records.Extent{}, false, err
	}
	label := holder.Label()
	v := judge(now.state, now.health, &label)
	if v.reason == "" || j.lane == repairs && v.reason != repair {
		return label.Extent, false, nil
	}
	defer c.metrics.observeWork("move", time.Now())
	moved, err := c.moveTo(ctx, now, holder, v.reason, v.target)
	if err != nil && v.reason == repair && !errors.Is(err, context.Canceled) && !errors.Is(err, records.ErrChanged) {
		// Taking the extent home on the way needs more nodes to work than mending it does.
		if least, ok := (judgement{now.state, now.health, &label}).patched(); ok && !slices.Equal(least.Slots, v.target.Slots) {
			moved, err = c.moveTo(ctx, now, holder, repair, least)
		}
	}
	if err == nil {
		c.metrics.moved.WithLabelValues(string(v.reason)).Add(float64(moved.Size))
	} else if _, gone := c.index.Holder(ctx, j.ref); errors.Is(gone, records.ErrNoObject) {
		err = gone
	}
	return moved, err == nil, err
}

// moveTo gives up if the move was decided on a view that has passed. A repair goes on
// while its own nodes are well, or another that keeps restarting would starve it.
func (c *coordinator) moveTo(ctx context.Context, from view, holder records.Holder, why reason, target records.Extent) (records.Extent, error) {
	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer cancel()
	watcher.Go(func() {
		for sleep(ctx, c.interval) {
			if now, _ := c.look(); !now.same(from) && (why != repair || !(judgement{health: now.health}).fits(&target)) {
				cancel()
			}
		}
	})
	surcharge := int(max(minMoveCost-target.Size, 0))
	return c.rewrite(ctx, from, holder, target, func(bytes int) error {
		if why == repair { // Safety is not rationed.
			return nil
		}
		bytes, surcharge = bytes+surcharge, 0
		return c.limiter.WaitN(ctx, min(bytes, extent.StripeSize))
	})
}

// open reads a whole extent as background work. Chunks on a node that is not well are its last resort.
func (m *Mover) open(ctx context.Context, health nodesHealth, e records.Extent) (*extent.Reader, error) {
	e.Slots = slices.Clone(e.Slots)
	for i, slot := range e.Slots {
		e.Slots[i].Lost = !health.reachable(slot)
	}
	return m.cluster.NewReader(ctx, extent.Range{
		Length: e.Size, Background: true,
		Locate: func(context.Context, int64, bool) (*records.Extent, int64, error) { return &e, 0, nil },
	})
}

// rewrite makes the new chunks of target from a holder's bytes, and swaps the
// record. If it is cut short at any point, the record names either all of the
// old chunks or all of the new, and the others are swept away later.
// pace is told of each read, and may wait.
func (m *Mover) rewrite(ctx context.Context, v view, holder records.Holder, target records.Extent, pace func(bytes int) error) (records.Extent, error) {
	label := holder.Label()
	old := label.Extent
	session, release, err := m.cluster.Session(ctx)
	if err != nil {
		return old, err
	}
	defer release()
	source, err := m.open(ctx, v.health, old)
	if err != nil {
		return old, err
	}
	defer source.Close()

	id := session.NewWrite()
	written, sent, err := m.cluster.Write(ctx, extent.Write{
		State: v.state, Body: paced{source, pace}, Extent: target, ID: id,
		Seal: func(e records.Extent) ([]byte, error) {
			// This catches what block checksums cannot: a fault in decoding, or in memory.
			if e.MD5 != old.MD5 {
				return nil, errWrongBytes
			}
			label.Extent = e
			return label.Marshal(), nil
		},
	})
	if err != nil {
		return old, err
	}
	if err := verify(ctx, v.state, &written, sent); err != nil {
		m.cluster.Discard(written, id)
		return old, err
	}
	err = m.index.Swap(context.WithoutCancel(ctx), holder, session, written)
	if err != nil && !records.MayHaveChanged(err) {
		m.cluster.Discard(written, id)
	}
	return written, err
}

// verify checks that no two chunks share a node, and that each new one reads back as it was sent.
func verify(ctx context.Context, state *extent.State, e *records.Extent, sent map[int]chunk.Summary) error {
	used := map[int]bool{}
	for _, slot := range e.Slots {
		if used[slot.Node] {
			return fmt.Errorf("two chunks would share node %d", slot.Node)
		}
		used[slot.Node] = true
	}
	group, ctx := errgroup.WithContext(ctx)
	for i, want := range sent {
		slot := e.Slots[i]
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, verifyTimeout(want.Size))
			defer cancel()
			got, err := state.Nodes[slot.Node].Verify(ctx, slot.ID)
			if err == nil && (got.Size != want.Size || got.Checksum != want.Checksum) {
				err = fmt.Errorf("chunk %v on node %d does not read back as it was written", slot.ID, slot.Node)
			}
			return err
		})
	}
	return group.Wait()
}

type paced struct {
	io.Reader
	pace func(bytes int) error
}

func (p paced) Read(b []byte) (int, error) {
	n, err := p.Reader.Read(b)
	if err == nil {
		err = p.pace(n)
	}
	return n, err
}

// verifyTimeout allows for a busy disk, which gives background work about a megabyte a second.
func verifyTimeout(size int64) time.Duration {
	return time.Minute + time.Duration(size)*time.Microsecond
}
