package mover

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const (
	pollTimeout = 3 * time.Second
	// forgiveness is how many seconds up make good one second down.
	forgiveness = 4
)

// A nodeHealth is what a node last said of itself.
type nodeHealth struct {
	up    bool
	stats chunk.Stats
	// downtime is how long it had been down when it was polled, and gone says that this is too long.
	// Time up takes only a fraction off, so that a node which comes and goes is rebuilt too.
	downtime time.Duration
	polled   time.Time
	gone     bool
	writable bool
	// short says that it holds clearly less than its share, as a new disk does. That is kept only where nodes have moved.
	short bool
	// diskErr is set for a node that counts as down because its disk has failed.
	diskErr error
}

// follow carries the downtime on from the poll before.
func (h *nodeHealth) follow(before nodeHealth, repairAfter time.Duration) {
	if elapsed := h.polled.Sub(before.polled); before.up {
		h.downtime = max(min(before.downtime, repairAfter)-elapsed/forgiveness, 0)
	} else {
		h.downtime = before.downtime + elapsed
	}
	h.gone = !h.up && h.downtime >= repairAfter
}

// nodesHealth is a snapshot, by node. A node beyond its end has left the store.
type nodesHealth []nodeHealth

func (h nodesHealth) up(node int) bool { return node < len(h) && h[node].up }

func (h nodesHealth) short(node int) bool { return h.up(node) && h[node].short }

// findShort compares each node with the others that some class uses. One that is short stays so until it has nearly caught up.
func (h nodesHealth) findShort(config *records.Config, before nodesHealth) {
	const behind, caughtUp, deviations = 0.8, 0.95, 3
	for _, class := range config.Classes {
		var bytes, chunks, weights float64
		for i, node := range config.Nodes {
			if node.Takes(class.Pools) && h.up(i) {
				bytes, chunks, weights = bytes+float64(h[i].stats.Bytes), chunks+float64(h[i].stats.Chunks), weights+float64(max(node.Weight, 1))
			}
		}
		for i, node := range config.Nodes {
			part := float64(max(node.Weight, 1)) / weights
			// In a small store, chance alone leaves some node well behind.
			share, least := bytes*part, min(behind, 1-deviations/math.Sqrt(chunks*part))
			if before.short(i) {
				least = caughtUp
			}
			h[i].short = h[i].short || node.Takes(class.Pools) && h.up(i) && float64(h[i].stats.Bytes) < least*share
		}
	}
}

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
		return a.up == b.up && a.gone == b.gone && a.writable == b.writable && a.short == b.short && a.stats.Boot == b.stats.Boot
	})
}

func (h nodesHealth) gone() (nodes []int) {
	for node := range h {
		if h[node].gone {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

type health struct {
	latest atomic.Pointer[nodesHealth]
	// declared, unless nil, lists the nodes that the leader has given up. That overrides this mover's own count of their downtime.
	declared atomic.Pointer[[]int]
}

func newHealth() *health {
	h := &health{}
	h.latest.Store(&nodesHealth{})
	return h
}

func (h *health) snapshot() nodesHealth { return *h.latest.Load() }

// poll shows each node a stamp of the index, unless that is 0.
func (h *health) poll(ctx context.Context, state *extent.State, stamp int64) {
	old, next := h.snapshot(), make(nodesHealth, len(state.Nodes))
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	var all sync.WaitGroup
	for i, node := range state.Nodes {
		if state.Config.Nodes[i].Retired() {
			next[i].gone, next[i].polled = true, time.Now()
			continue
		}
		all.Go(func() {
			stats, err := node.Witness(ctx, stamp)
			if err == nil {
				next[i] = nodeHealth{up: true, stats: stats, writable: node.Writable() && !stats.Full}
			} else if errors.Is(err, chunk.ErrDiskFailed) {
				next[i].diskErr = err
			}
			if next[i].polled = time.Now(); i < len(old) {
				next[i].follow(old[i], cmp.Or(state.Config.RepairAfter, 10*time.Minute))
			}
			if gone := h.declared.Load(); gone != nil {
				next[i].gone = !next[i].up && slices.Contains(*gone, i)
			}
		})
	}
	if all.Wait(); state.Config.NodesMoved {
		next.findShort(state.Config, old)
	}
	h.latest.Store(&next)
}
