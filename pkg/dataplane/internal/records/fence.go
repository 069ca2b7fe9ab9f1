package records

import (
	"context"
	"errors"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A write chooses its nodes when it starts, and may commit hours later. So before the mover says
// that a drain is done, it touches the fence, and then counts again. Each commit of new chunks
// requires that the fence is as its process last saw it, and that none of them is on a node
// that was draining or gone by then.

// ErrNodeDrained means that a write outlasted the drain of one of its nodes, and nothing was changed.
var ErrNodeDrained = errors.New("a node of this write has been drained meanwhile")

// A fence is what a process knows of it. The zero value is that of a store which has drained no node.
type fence struct {
	revision int64
	nodes    []Node
}

func (f *fence) bars(slot Slot) bool {
	return f.revision > 0 && (slot.Node >= len(f.nodes) || f.nodes[slot.Node].Draining)
}

// Fence keeps all writes under way from committing chunks to the nodes that are draining.
func (x *Index) Fence(ctx context.Context) error {
	return x.write(ctx, engine.Put(x.keys.fence(), ""))
}

func (x *Index) readFence(ctx context.Context) (*fence, error) {
	r, err := x.read(ctx, x.keys.fence(), x.keys.config())
	if err != nil {
		return nil, err
	}
	f := &fence{revision: r.Entries[0].Revision}
	if f.revision > 0 {
		config, err := parseConfig(r.Entries[1])
		if err != nil {
			return nil, err
		}
		f.nodes = config.Nodes
	}
	return f, nil
}

// commit is change for a transaction that names new chunks, which writer made. With no writer it has none.
func (x *Index) commit(ctx context.Context, writer *Session, chunks []Slot, conditions []engine.Condition, ops []engine.Op, landed func() bool) (err error) {
	if writer == nil {
		return x.change(ctx, conditions, ops, landed)
	}
	f := x.fence.Load()
	if slices.ContainsFunc(chunks, f.bars) { // The drain may have been called off since.
		if f, err = x.readFence(ctx); err != nil {
			return err
		}
		x.fence.Store(f)
	}
	for !slices.ContainsFunc(chunks, f.bars) {
		err := x.change(ctx, append(slices.Clip(conditions), writer.alive(), engine.Unchanged(x.keys.fence(), f.revision)), ops, landed)
		if !errors.Is(err, ErrChanged) {
			return err
		}
		if err := writer.check(ctx); err != nil {
			return err
		}
		seen := f.revision
		if f, err = x.readFence(ctx); err != nil {
			return err
		} else if f.revision == seen {
			return ErrChanged
		}
		x.fence.Store(f)
	}
	return ErrNodeDrained
}
