package mover

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

var errWrongBytes = errors.New("the bytes that were read do not have the digest that they were written with")

// A rewrite makes the new chunks of a target, and swaps a holder's record. If it is cut short at any point,
// the record names either the old extent or the new, and the chunks that it does not name are swept away later.
type rewrite struct {
	*Mover
	view
	holder records.Holder
	target records.Extent
	// pace may wait. It is told of the work as it goes, in bytes of an object that is re-encoded whole.
	pace func(bytes int64) error
}

func (r *rewrite) run(ctx context.Context) (records.Extent, error) {
	old := r.holder.Label().Extent
	session, release, err := r.cluster.Session(ctx)
	if err != nil {
		return old, err
	}
	defer release()
	if len(r.target.Slots) < len(old.Slots) {
		if err := r.verifyKept(ctx); err != nil {
			return old, err
		}
	}
	id, build := session.NewWrite(), r.decode
	if r.canCopy() {
		build = r.copyChunks
	}
	written, sent, err := build(ctx, id)
	if err != nil && r.canCopy() && ctx.Err() == nil { // The other shards can stand in for a chunk that has rotted.
		id = session.NewWrite()
		written, sent, err = r.decode(ctx, id)
	}
	if err != nil {
		return old, err
	}
	if err := verify(ctx, r.state, &written, sent); err != nil {
		r.cluster.Discard(written, id)
		return old, err
	}
	err = r.index.Swap(context.WithoutCancel(ctx), r.holder, session, written)
	if err != nil && !records.MayHaveChanged(err) {
		r.cluster.Discard(written, id)
	}
	return written, err
}

// charge paces some visits to the disks, each for so many bytes of the object. A whole
// re-encoding reads k chunks, and writes and reads back each of the target's.
func (r *rewrite) charge(bytes int64, visits int) error {
	return r.pace(bytes * int64(visits) / int64(r.target.Code.K+2*len(r.target.Slots)))
}

// verifyKept checks the chunks that stay, before others are given up that might have stood in for them.
func (r *rewrite) verifyKept(ctx context.Context) error {
	for _, slot := range slices.DeleteFunc(slices.Clone(r.target.Slots), isNew) {
		if err := r.charge(r.target.Size, 1); err != nil {
			return err
		}
		if _, err := readBack(ctx, r.state, slot, r.target.ChunkSize()); err != nil {
			return err
		}
	}
	return nil
}

// decode makes the new chunks from the object's bytes.
func (r *rewrite) decode(ctx context.Context, id chunk.ID) (records.Extent, map[int]chunk.Summary, error) {
	label := r.holder.Label()
	old := label.Extent
	source, err := r.open(ctx, r.health, old)
	if err != nil {
		return old, nil, err
	}
	defer source.Close()
	visits := r.target.Code.K + 2*newSlots(&r.target)
	return r.cluster.Write(ctx, extent.Write{
		State: r.state, Body: paced{source, func(bytes int64) error { return r.charge(bytes, visits) }}, Extent: r.target, ID: id,
		Seal: func(e records.Extent) ([]byte, error) {
			// This catches what block checksums cannot: a fault in decoding, or in memory.
			if e.MD5 != old.MD5 {
				return nil, errWrongBytes
			}
			label.Extent = e
			return label.Marshal(), nil
		},
	})
}

// original returns a chunk within reach that has the bytes of one of the target's slots.
func (r *rewrite) original(slot int) (records.Slot, bool) {
	old := r.holder.Label().Extent
	at := slices.IndexFunc(old.Slots, func(s records.Slot) bool { return s.ID.Shard() == slot%r.target.Code.N && r.health.reachable(s) })
	if at < 0 || old.Code.K != r.target.Code.K {
		return records.Slot{}, false
	}
	return old.Slots[at], true
}

// canCopy reports whether each new chunk has an original, and those are less to read than the object.
func (r *rewrite) canCopy() bool {
	for i, slot := range r.target.Slots {
		if _, ok := r.original(i); isNew(slot) && !ok {
			return false
		}
	}
	return newSlots(&r.target) < r.target.Code.K
}

// copyChunks makes each new chunk from its original, with no decoding.
func (r *rewrite) copyChunks(ctx context.Context, id chunk.ID) (records.Extent, map[int]chunk.Summary, error) {
	written, sent := r.target, map[int]chunk.Summary{}
	written.Slots = slices.Clone(written.Slots)
	for i, slot := range written.Slots {
		if !isNew(slot) {
			continue
		}
		var err error
		written.Slots[i].ID = id.WithShard(i % written.Code.N)
		if sent[i], err = r.copyChunk(ctx, i, written.Slots[i]); err != nil {
			r.cluster.Discard(written, id)
			return r.target, nil, err
		}
	}
	return written, sent, nil
}

// copyChunk reads and writes a chunk as if it were an extent of its own, with no parity.
func (r *rewrite) copyChunk(ctx context.Context, slot int, to records.Slot) (chunk.Summary, error) {
	from, _ := r.original(slot)
	limited, cancel := context.WithTimeout(ctx, verifyTimeout(0))
	defer cancel()
	original, err := r.state.Nodes[from.Node].Describe(limited, from.ID)
	if err != nil {
		return original, err
	}
	plain := extent.Blank(r.target.ChunkSize(), codec.Code{N: 1, K: 1}, []int{to.Node})
	whole := plain
	whole.Slots = []records.Slot{from}
	source, err := r.open(ctx, r.health, whole)
	if err != nil {
		return original, err
	}
	defer source.Close()
	label := r.holder.Label()
	label.Extent = r.target
	const visits = 3 // It is read, written and read back.
	_, sent, err := r.cluster.Write(ctx, extent.Write{
		State: r.state, Body: paced{source, func(bytes int64) error { return r.charge(bytes*int64(r.target.Code.K), visits) }}, Extent: plain, ID: to.ID,
		Seal: func(records.Extent) ([]byte, error) { return label.Marshal(), nil },
	})
	if err == nil && sent[0].Checksum != original.Checksum {
		err = errWrongBytes
	}
	return sent[0], err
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
			got, err := readBack(ctx, state, slot, want.Size)
			if err == nil && (got.Size != want.Size || got.Checksum != want.Checksum) {
				err = fmt.Errorf("chunk %v on node %d does not read back as it was written", slot.ID, slot.Node)
			}
			return err
		})
	}
	return group.Wait()
}

func readBack(ctx context.Context, state *extent.State, slot records.Slot, size int64) (chunk.Summary, error) {
	ctx, cancel := context.WithTimeout(ctx, verifyTimeout(size))
	defer cancel()
	return state.Nodes[slot.Node].Verify(ctx, slot.ID)
}

type paced struct {
	io.Reader
	pace func(bytes int64) error
}

func (p paced) Read(b []byte) (int, error) {
	n, err := p.Reader.Read(b)
	if err == nil {
		err = p.pace(int64(n))
	}
	return n, err
}

// verifyTimeout allows for a busy disk, which gives background work about a megabyte a second.
func verifyTimeout(size int64) time.Duration {
	return time.Minute + time.Duration(size)*time.Microsecond
}
