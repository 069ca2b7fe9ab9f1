package mover

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const pollTimeout = 3 * time.Second

// A nodeHealth is what a node last said of itself.
type nodeHealth struct {
	up    bool
	stats chunk.Stats
	// downSince is when this mover first found it down, and gone says that this was too long ago.
	downSince time.Time
	gone      bool
	writable  bool
	// diskErr is set for a node that counts as down because its disk has failed.
	diskErr error
}

// nodesHealth is a snapshot, by node. A node beyond its end has left the store.
type nodesHealth []nodeHealth

func (h nodesHealth) up(node int) bool { return node < len(h) && h[node].up }

// reachable reports whether a chunk can be read now.
func (h nodesHealth) reachable(slot records.Slot) bool { return !slot.Lost && h.up(slot.Node) }

// sound reports whether a chunk is worth keeping: it can be read, or is likely to be back soon.
func (h nodesHealth) sound(slot records.Slot) bool {
	return !slot.Lost && slot.Node < len(h) && !h[slot.Node].gone
}

// takes reports whether a node can be given a chunk. The mover leaves clients
// twice the room that the node keeps for itself.
func (h nodesHealth) takes(node int, size int64) bool {
	return h.up(node) && h[node].writable && h[node].stats.Free-size >= 2*chunk.Reserve(h[node].stats.Capacity)
}

// same reports whether two snapshots call for the same work.
func (h nodesHealth) same(other nodesHealth) bool {
	return slices.EqualFunc(h, other, func(a, b nodeHealth) bool {
		return a.up == b.up && a.gone == b.gone && a.writable == b.writable && a.stats.Boot == b.stats.Boot
	})
}

type health struct{ latest atomic.Pointer[nodesHealth] }

func newHealth() *health {
	h := &health{}
	h.latest.Store(&nodesHealth{})
	return h
}

func (h *health) snapshot() nodesHealth { return *h.latest.Load() }

func (h *health) poll(ctx context.Context, state *extent.State) {
	old, next := h.snapshot(), make(nodesHealth, len(state.Nodes))
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	var all sync.WaitGroup
	for i, node := range state.Nodes {
		all.Go(func() {
			stats, err := node.Stats(ctx)
			if err == nil {
				next[i] = nodeHealth{up: true, stats: stats, writable: node.Writable() && !stats.Full}
				return
			}
			if errors.Is(err, chunk.ErrDiskFailed) {
				next[i].diskErr = err
			}
			next[i].downSince = time.Now()
			if i < len(old) && !old[i].up {
				next[i].downSince = old[i].downSince
			}
			next[i].gone = time.Since(next[i].downSince) >= cmp.Or(state.Config.RepairAfter, 10*time.Minute)
		})
	}
	all.Wait()
	h.latest.Store(&next)
}
