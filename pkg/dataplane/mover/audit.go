package mover

import (
	"cmp"
	"context"
	"errors"
	"hash/maphash"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const (
	listTimeout = 30 * time.Second
	// confirmers is how many records with absent chunks are in hand at once, so that the index can batch their syncs.
	confirmers = 16
	// joinLimit is about the most listed chunks that an audit holds in memory.
	joinLimit = 1 << 20
)

// findings receives what an audit finds.
type findings struct {
	// absent is told of a record's slots that are damaged or not on their node, from several goroutines.
	absent func(ctx context.Context, h records.Holder, slots []int) error
	// orphans is told of chunks on one shelf that no record names, nor ever can. They may have been collected since they were listed.
	// It may be nil if the index can find holders. Then only those on the nodes are read, and no deletion rests on the index's tags.
	orphans func(ctx context.Context, chunks []records.Placed)
}

// An audit compares nodes with the index, in both directions. It reads each side once, sorts both
// by shelf into scratch files, and joins them a shelf, or a slice of one, at a time. So each chunk costs the same at any size.
//
// It needs no snapshot, but its order matters. The chunks are listed first, so a session that is not alive
// afterwards has ended, and cannot name them later. A name only ever passes from a key to its archive, and from either to the garbage, and they are read in that order.
type audit struct {
	*Mover
	state *extent.State
	found findings
	spools
	alive map[uint64]bool
	// damage counts the records that could not be read. They may name any chunk, so none is an orphan.
	damage records.Damage

	mu sync.Mutex
	// covered holds the nodes that are being audited, and have not failed.
	covered map[int]bool
	failure error
}

// audit returns the nodes that it got through, even with an error.
func (m *Mover) audit(ctx context.Context, state *extent.State, nodes []int, found findings) ([]int, error) {
	a := &audit{Mover: m, state: state, found: found, spools: newSpools(chunk.Shelves), covered: map[int]bool{}}
	defer a.close()
	for _, node := range nodes {
		a.covered[node] = true
	}
	var listing sync.WaitGroup
	for _, node := range nodes {
		listing.Go(func() { a.exclude(node, a.list(ctx, node)) })
	}
	listing.Wait()
	if err := a.readIndex(ctx, nodes); err != nil {
		return nil, err
	}
	confirming, joinCtx := errgroup.WithContext(ctx)
	confirming.SetLimit(confirmers)
	var err error
	for shelf := 0; shelf < chunk.Shelves && err == nil; shelf++ {
		err = cmp.Or(joinCtx.Err(), a.joinShelf(joinCtx, shelf, confirming))
	}
	if err := cmp.Or(confirming.Wait(), err); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(nodes, func(node int) bool { return !a.covered[node] }), cmp.Or(a.failure, a.damage.Err())
}

// exclude gives up on a node if err is not nil.
func (a *audit) exclude(node int, err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if err != nil {
		a.covered[node], a.failure = false, cmp.Or(a.failure, err)
	}
}

func (a *audit) covers(node int) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.covered[node]
}

// list takes a shelf that the disk cannot list for empty, so each chunk that should be there is asked for by name.
func (a *audit) list(ctx context.Context, node int) error {
	var record []byte
	for shelf, singly := 0, false; shelf < chunk.Shelves; {
		until := chunk.Shelves
		if singly {
			until = shelf + 1
		}
		limited, cancel := context.WithTimeout(ctx, listTimeout)
		entries, next, err := a.state.Nodes[node].List(limited, shelf, until)
		gaveUp := limited.Err() != nil
		cancel()
		switch {
		case err == nil:
			shelf = next
		case gaveUp || errors.Is(err, chunk.ErrUnreachable) || errors.Is(err, chunk.ErrForeign):
			return err
		case singly:
			// If the whole disk is out, it has RepairAfter to come back.
			if err := a.probe(ctx, node); errors.Is(err, chunk.ErrDiskFailed) {
				return err
			}
			a.log.Warn("cannot list a shelf", "node", node, "shelf", shelf, "error", err)
			shelf++
		default:
			singly = true
		}
		for _, entry := range entries {
			record = item{id: entry.ID, node: uint16(node), damaged: entry.Damaged}.append(record[:0])
			if err := a.listed.Add(entry.ID.Shelf(), record); err != nil {
				return err
			}
		}
	}
	return nil
}

func (a *audit) probe(ctx context.Context, node int) error {
	ctx, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	return a.state.Nodes[node].Probe(ctx)
}

// readIndex spools, for each record and each shelf, the record's name and the chunks that it has there.
func (a *audit) readIndex(ctx context.Context, nodes []int) (err error) {
	if a.alive, err = a.index.Sessions(ctx); err != nil {
		return err
	}
	var items []item
	spool := func(ref records.Ref, slots []records.Slot) error {
		items = items[:0]
		for _, s := range slots {
			if a.covers(s.Node) {
				items = append(items, item{id: s.ID, node: uint16(s.Node), damaged: s.Lost})
			}
		}
		return spoolNamed(a.named, chunk.ID.Shelf, ref, items)
	}
	visit := func(h records.Holder) error { return spool(h.Ref(), h.Label().Extent.Slots) }
	if a.found.orphans == nil {
		return a.damage.Absorb(a.index.FindHolders(ctx, []records.Span{{}}, nodes, visit))
	}
	if err := a.damage.Absorb(a.index.Holders(ctx, nil, visit)); err != nil {
		return err
	}
	return a.damage.Absorb(a.index.Garbage(ctx, func(g *records.Garbage) error {
		slots := make([]records.Slot, len(g.Chunks))
		for i, c := range g.Chunks {
			slots[i] = records.Slot{Node: c.Node, ID: c.ID, Lost: true} // Nobody minds if it is absent.
		}
		return spool(records.Ref{}, slots)
	}))
}

// joinShelf first cuts a shelf that is too large for memory into slices.
func (a *audit) joinShelf(ctx context.Context, shelf int, confirming *errgroup.Group) error {
	count := a.listed.Len(shelf)/a.joinLimit + 1
	if count == 1 {
		return a.join(ctx, a.spools, shelf, confirming)
	}
	cut, seed := newSpools(count), maphash.MakeSeed()
	defer cut.close()
	sliceOf := func(id chunk.ID) int { return int(maphash.Comparable(seed, id.WithShard(0)) % uint64(count)) }
	err := a.listed.Drain(shelf, func(record []byte) error { return cut.listed.Add(sliceOf(parseItem(record).id), record) })
	err = cmp.Or(err, a.named.Drain(shelf, func(record []byte) error {
		ref, items := parseNamed(record)
		return spoolNamed(cut.named, sliceOf, ref, items)
	}))
	for slice := 0; slice < count && err == nil; slice++ {
		err = a.join(ctx, cut, slice, confirming)
	}
	return err
}

func (a *audit) join(ctx context.Context, from spools, bin int, confirming *errgroup.Group) error {
	listed := make([]item, 0, from.listed.Len(bin))
	if err := from.listed.Drain(bin, func(record []byte) error { listed = append(listed, parseItem(record)); return nil }); err != nil {
		return err
	}
	slices.SortFunc(listed, compareItems)
	// A directory that changes while it is read may give a name twice, and the second would seem an orphan.
	listed = slices.CompactFunc(listed, func(a, b item) bool { return compareItems(a, b) == 0 })
	if err := from.named.Drain(bin, func(record []byte) error {
		ref, items := parseNamed(record)
		var suspects []item
		for _, it := range items {
			at, present := slices.BinarySearchFunc(listed, it, compareItems)
			if present {
				listed[at].named = true
			}
			if !it.damaged && (!present || listed[at].damaged) {
				it.damaged = present
				suspects = append(suspects, it)
			}
		}
		if len(suspects) > 0 {
			confirming.Go(func() error { return a.confirm(ctx, ref, suspects) })
		}
		return ctx.Err()
	}); err != nil {
		return err
	}
	return a.sweep(ctx, listed)
}

// confirm looks again at a record and at its chunks that were not listed, since either may have been written afterwards.
func (a *audit) confirm(ctx context.Context, ref records.Ref, suspects []item) error {
	h, err := a.index.Holder(ctx, ref)
	if errors.Is(err, records.ErrNoObject) {
		return nil
	} else if err != nil {
		return err
	}
	var absent []int
	for i, slot := range h.Label().Extent.Slots {
		at := slices.IndexFunc(suspects, func(it item) bool { return it.id == slot.ID && int(it.node) == slot.Node })
		if at >= 0 && !slot.Lost && (suspects[at].damaged || a.isAbsent(ctx, slot)) {
			absent = append(absent, i)
		}
	}
	if len(absent) == 0 {
		return nil
	}
	return a.found.absent(ctx, h, absent)
}

func (a *audit) isAbsent(ctx context.Context, slot records.Slot) bool {
	if !a.covers(slot.Node) {
		return false
	}
	ctx, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	summary, err := a.state.Nodes[slot.Node].Describe(ctx, slot.ID)
	if summary.Damaged || errors.Is(err, chunk.ErrNotFound) || errors.Is(err, chunk.ErrDamaged) {
		return true
	}
	a.exclude(slot.Node, err)
	return false
}

func (a *audit) sweep(ctx context.Context, listed []item) error {
	var orphans []records.Placed
	for _, it := range listed {
		if !it.named && !a.alive[it.id.Session()] && a.covers(int(it.node)) {
			orphans = append(orphans, records.Placed{Node: int(it.node), ID: it.id})
		}
	}
	if len(orphans) == 0 || a.found.orphans == nil || a.damage.Count > 0 {
		return nil
	}
	// Had the index been wiped, restored or held meanwhile, chunks that matter would look like orphans.
	if config, err := a.index.Config(ctx); err != nil || config.Epoch != a.state.Config.Epoch {
		return errors.Join(errors.New("the index may have been replaced during the audit, so nothing is swept"), err)
	}
	a.found.orphans(ctx, orphans)
	return nil
}
