package mover

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

const (
	listTimeout = 30 * time.Second
	// confirmers is how many records with absent chunks are in hand at once, so that etcd can batch their syncs.
	confirmers = 16
)

// findings receives what an audit finds.
type findings struct {
	// absent is told of a record's slots that are damaged or not on their node, from several goroutines.
	absent func(ctx context.Context, h records.Holder, slots []int) error
	// orphans is told of one shelf's chunks that no record names, nor ever can. They may have been collected since they were listed.
	orphans func(ctx context.Context, chunks []records.Placed)
}

// An audit compares nodes with the index, in both directions. It reads each side once, sorts both
// by shelf into scratch files, and joins them a shelf at a time, so it costs the same for each chunk at any size.
//
// It needs no snapshot, but its order matters. The chunks are listed first, so a session that is not alive
// afterwards has ended, and cannot name them later. A name only ever passes from a record to the garbage, which is read last.
type audit struct {
	*Mover
	state         *extent.State
	found         findings
	listed, named *scratch.Spool
	alive         map[uint64]bool
	// damage counts the records that could not be read. They may name any chunk, so none is an orphan.
	damage records.Damage

	mu sync.Mutex
	// covered holds the nodes that are being audited, and have not failed.
	covered map[int]bool
	failure error
}

// audit returns the nodes that it got through, even with an error.
func (m *Mover) audit(ctx context.Context, state *extent.State, nodes []int, found findings) ([]int, error) {
	a := &audit{Mover: m, state: state, found: found, listed: scratch.NewSpool(chunk.Shelves), named: scratch.NewSpool(chunk.Shelves), covered: map[int]bool{}}
	defer a.listed.Close()
	defer a.named.Close()
	for _, node := range nodes {
		a.covered[node] = true
	}
	var listing sync.WaitGroup
	for _, node := range nodes {
		listing.Go(func() { a.exclude(node, a.list(ctx, node)) })
	}
	listing.Wait()
	if err := a.readIndex(ctx); err != nil {
		return nil, err
	}
	confirming, joinCtx := errgroup.WithContext(ctx)
	confirming.SetLimit(confirmers)
	var err error
	for shelf := 0; shelf < chunk.Shelves && err == nil; shelf++ {
		err = cmp.Or(joinCtx.Err(), a.join(joinCtx, shelf, confirming))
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
func (a *audit) readIndex(ctx context.Context) (err error) {
	if a.alive, err = a.index.Sessions(ctx); err != nil {
		return err
	}
	var record []byte
	spool := func(ref records.Ref, slots []records.Slot) error {
		slots = slices.DeleteFunc(slots, func(s records.Slot) bool { return !a.covers(s.Node) })
		for len(slots) > 0 {
			shelf := slots[0].ID.Shelf()
			record = appendRef(record[:0], ref)
			slots = slices.DeleteFunc(slots, func(s records.Slot) bool {
				if s.ID.Shelf() == shelf {
					record = item{id: s.ID, node: uint16(s.Node), damaged: s.Lost}.append(record)
				}
				return s.ID.Shelf() == shelf
			})
			if err := a.named.Add(shelf, record); err != nil {
				return err
			}
		}
		return nil
	}
	err = a.index.Holders(ctx, nil, func(h records.Holder) error { return spool(h.Ref(), h.Label().Extent.Slots) })
	if err := a.damage.Absorb(err); err != nil {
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

// An item is a chunk that a node listed or a record names, and whether that one knows it to be damaged.
type item struct {
	id             chunk.ID
	node           uint16
	damaged, named bool
}

const itemSize = len(chunk.ID{}) + 3

func (it item) append(b []byte) []byte {
	if b = binary.BigEndian.AppendUint16(append(b, it.id[:]...), it.node); it.damaged {
		return append(b, 1)
	}
	return append(b, 0)
}

func parseItem(b []byte) item {
	return item{id: chunk.ID(b), node: binary.BigEndian.Uint16(b[itemSize-3:]), damaged: b[itemSize-1] == 1}
}

func compareItems(a, b item) int {
	return cmp.Or(bytes.Compare(a.id[:], b.id[:]), cmp.Compare(a.node, b.node))
}

func (a *audit) join(ctx context.Context, shelf int, confirming *errgroup.Group) error {
	listed := make([]item, 0, a.listed.Len(shelf))
	if err := a.listed.Drain(shelf, func(record []byte) error { listed = append(listed, parseItem(record)); return nil }); err != nil {
		return err
	}
	slices.SortFunc(listed, compareItems)
	// A directory that changes while it is read may give a name twice, and the second would seem an orphan.
	listed = slices.CompactFunc(listed, func(a, b item) bool { return compareItems(a, b) == 0 })
	if err := a.named.Drain(shelf, func(record []byte) error {
		ref, items := cutRef(record)
		var suspects []item
		for encoded := range slices.Chunk(items, itemSize) {
			it := parseItem(encoded)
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
	if len(orphans) == 0 || a.damage.Count > 0 {
		return nil
	}
	// Had the index been wiped, restored or held meanwhile, chunks that matter would look like orphans.
	if config, err := a.index.Config(ctx); err != nil || config.Epoch != a.state.Config.Epoch {
		return errors.Join(errors.New("the index may have been replaced during the audit, so nothing is swept"), err)
	}
	a.found.orphans(ctx, orphans)
	return nil
}
