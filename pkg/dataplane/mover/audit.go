package mover

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const (
	// maxListed bounds the chunks that one pass of an audit holds in memory, at 18 bytes each.
	maxListed   = 2_000_000
	listTimeout = 30 * time.Second
)

// findings receives what an audit finds.
type findings struct {
	// absent is told of a record's slots that are damaged or not on their node.
	absent func(ctx context.Context, h records.Holder, slots []int) error
	// orphans is told of chunks that no record names, nor ever can.
	orphans func(ctx context.Context, chunks []records.Placed)
}

// An inventory is the chunks that some nodes listed on a run of shelves.
type inventory struct {
	from, to int
	nodes    map[int][]item // sorted by ID
}

type item struct {
	chunk.Entry
	named bool
}

// audit compares nodes with the index, in both directions, and returns the nodes that it got through.
func (m *Mover) audit(ctx context.Context, state *extent.State, health nodesHealth, nodes []int, found findings) ([]int, error) {
	var total int64
	for _, node := range nodes {
		total += health[node].stats.Chunks
	}
	step := max(chunk.Shelves/int(total/maxListed+1), 1)
	var unlisted error
	for from := 0; from < chunk.Shelves; from += step {
		stock, err := takeInventory(ctx, state, nodes, from, min(from+step, chunk.Shelves))
		unlisted = errors.Join(unlisted, err)
		if err := m.reconcile(ctx, state, stock, found); err != nil {
			return nil, err
		}
		nodes = slices.Sorted(maps.Keys(stock.nodes))
	}
	return nodes, unlisted
}

// takeInventory leaves out the nodes that fail.
func takeInventory(ctx context.Context, state *extent.State, nodes []int, from, to int) (stock inventory, failure error) {
	stock = inventory{from: from, to: to, nodes: map[int][]item{}}
	var mu sync.Mutex
	var all sync.WaitGroup
	for _, node := range nodes {
		all.Go(func() {
			items, err := listShelves(ctx, state.Nodes[node], from, to)
			mu.Lock()
			defer mu.Unlock()
			if failure = errors.Join(failure, err); err == nil {
				stock.nodes[node] = items
			}
		})
	}
	all.Wait()
	return stock, failure
}

func listShelves(ctx context.Context, node *extent.Node, from, to int) ([]item, error) {
	var items []item
	for shelf := from; shelf < to; {
		limited, cancel := context.WithTimeout(ctx, listTimeout)
		entries, next, err := node.List(limited, shelf, to)
		cancel()
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			items = append(items, item{Entry: entry})
		}
		shelf = next
	}
	slices.SortFunc(items, func(a, b item) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	return items, nil
}

// name notes that a record names a chunk, and returns its item, or nil if it was
// not listed. covered says whether it would have been.
func (s inventory) name(node int, id chunk.ID) (it *item, covered bool) {
	items, listed := s.nodes[node]
	if !listed || id.Shelf() < s.from || id.Shelf() >= s.to {
		return nil, false
	}
	at, found := slices.BinarySearchFunc(items, id, func(it item, id chunk.ID) int { return bytes.Compare(it.ID[:], id[:]) })
	if !found {
		return nil, true
	}
	items[at].named = true
	return &items[at], true
}

// reconcile needs no snapshot, but its order matters. The chunks were listed
// first, so a session that is not alive now has ended, and cannot name them
// later. A name only ever passes from a record to the garbage, which is read last.
func (m *Mover) reconcile(ctx context.Context, state *extent.State, stock inventory, found findings) error {
	alive, err := m.index.Sessions(ctx)
	if err != nil {
		return err
	}
	if err := m.index.Holders(ctx, nil, func(h records.Holder) error {
		var absent []int
		for i, slot := range h.Label().Extent.Slots {
			it, covered := stock.name(slot.Node, slot.ID)
			if covered && !slot.Lost && (it != nil && it.Damaged || it == nil && isAbsent(ctx, state.Nodes[slot.Node], slot.ID)) {
				absent = append(absent, i)
			}
		}
		if len(absent) == 0 {
			return nil
		}
		return found.absent(ctx, h, absent)
	}); err != nil {
		return err
	}
	if err := m.index.Garbage(ctx, func(g *records.Garbage) error {
		for _, c := range g.Chunks {
			stock.name(c.Node, c.ID)
		}
		return nil
	}); err != nil {
		return err
	}
	// Had the index been wiped, restored or held meanwhile, chunks that matter would look like orphans.
	if config, err := m.index.Config(ctx); err != nil || config.Epoch != state.Config.Epoch {
		return errors.Join(errors.New("the index may have been replaced during the audit, so nothing is swept"), err)
	}
	var orphans []records.Placed
	for node, items := range stock.nodes {
		for _, it := range items {
			if !it.named && !alive[it.ID.Session()] {
				orphans = append(orphans, records.Placed{Node: node, ID: it.ID})
			}
		}
	}
	found.orphans(ctx, orphans)
	return nil
}

// isAbsent asks again about a chunk that was not listed, since it may have been written afterwards.
func isAbsent(ctx context.Context, node *extent.Node, id chunk.ID) bool {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	_, err := node.Describe(ctx, id)
	return errors.Is(err, chunk.ErrNotFound) || errors.Is(err, chunk.ErrDamaged)
}

// mend marks absent chunks as lost, for the survey to find, and deletes orphans.
func (m *Mover) mend(state *extent.State) findings {
	return findings{
		absent: m.markLost,
		orphans: func(ctx context.Context, chunks []records.Placed) {
			if !paused(state.Config) {
				m.metrics.deleted.WithLabelValues("orphan").Add(float64(m.cluster.Delete(ctx, chunks)))
			}
		},
	}
}

func (m *Mover) markLost(ctx context.Context, h records.Holder, slots []int) error {
	bad := h.Label().Extent.Slots
	for {
		e := h.Label().Extent
		e.Slots = slices.Clone(e.Slots)
		var changed bool
		for _, i := range slots {
			if i < len(e.Slots) && e.Slots[i] == bad[i] {
				e.Slots[i].Lost, changed = true, true
			}
		}
		if !changed {
			return nil
		}
		err := m.index.Swap(ctx, h, nil, e)
		if !errors.Is(err, records.ErrChanged) {
			return err
		}
		if h, err = m.index.Holder(ctx, h.Ref()); errors.Is(err, records.ErrNoObject) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
