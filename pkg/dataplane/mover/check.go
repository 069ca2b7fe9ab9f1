package mover

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// maxFlaws bounds the flaws that a check lists. It counts them all.
const maxFlaws = 1000

// A Result is what a check found.
type Result struct {
	Objects int64 `json:"objects"`
	Chunks  int64 `json:"chunks"`
	// DownNodes did not answer or have a failed disk, so their chunks count as missing.
	DownNodes []int `json:"downNodes"`
	// FailedDisks says what is wrong with each of those that answered.
	FailedDisks map[int]string `json:"failedDisks,omitempty"`
	// BadRecords is set if some records cannot be decoded. Those of objects count as Unreadable, and no orphan can be told.
	BadRecords string `json:"badRecords,omitempty"`
	// Missing counts chunks that are absent, damaged or out of reach.
	Missing int64 `json:"missingChunks"`
	// Unreadable counts the objects and parts that cannot be read whole.
	Unreadable int64 `json:"unreadable"`
	// Orphans counts chunks that no record names and no writer can still name. The mover sweeps them.
	Orphans int64 `json:"orphanChunks"`
	// Hold is set while the index is held, when orphans may be data that it does not know of.
	Hold *Hold `json:"hold,omitempty"`
	// Flaws lists the first objects that have something missing.
	Flaws []Flaw `json:"flaws"`
}

// A Hold keeps the mover from deleting anything while the index is being recovered.
type Hold struct {
	// Reason is what began it, such as "restore".
	Reason string    `json:"reason"`
	Since  time.Time `json:"since"`
	// Unfinished says that records are still being added, or that this was cut short.
	Unfinished bool `json:"unfinished"`
}

// A Flaw is an object, or a part of one, with something missing.
type Flaw struct {
	Bucket string `json:"bucket"`
	Key    string `json:"key"`
	Part   int    `json:"part,omitempty"`
	// Nodes should hold a chunk of it, and do not.
	Nodes []int `json:"nodes"`
	// Problem says why it cannot be read, or is "" if it can.
	Problem string `json:"problem,omitempty"`
}

// Clean reports whether nothing is missing, nothing has leaked, and the index is not held.
func (r *Result) Clean() bool {
	return len(r.DownNodes) == 0 && r.Missing == 0 && r.Unreadable == 0 && r.Orphans == 0 && r.BadRecords == "" && r.Hold == nil
}

// Check compares the index with the nodes, and changes nothing. It needs no lease
// and may run while the store serves. With deep set it also has every block
// checked, and decodes every object to compare it with its MD5.
func (m *Mover) Check(ctx context.Context, deep bool) (*Result, error) {
	state, err := m.cluster.Refresh(ctx)
	if err != nil {
		return nil, err
	}
	h := newHealth()
	h.poll(ctx, state, 0)
	c := checker{Mover: m, state: state, health: h.snapshot(), deep: deep, absent: map[records.Placed]bool{}, result: &Result{DownNodes: []int{}, FailedDisks: map[int]string{}, Flaws: []Flaw{}}}
	if hold := state.Config.Hold; hold != nil {
		c.result.Hold = &Hold{Reason: hold.Reason, Since: hold.Since.Time(), Unfinished: hold.Unfinished}
	}
	var up []int
	for node := range c.health {
		if c.health.up(node) {
			up = append(up, node)
		} else {
			c.result.DownNodes = append(c.result.DownNodes, node)
		}
		if err := c.health[node].diskErr; err != nil {
			c.result.FailedDisks[node] = err.Error()
		}
	}
	var mu sync.Mutex
	_, err = m.audit(ctx, state, up, findings{
		absent: func(_ context.Context, h records.Holder, slots []int) error {
			mu.Lock()
			defer mu.Unlock()
			for _, i := range slots {
				slot := h.Label().Extent.Slots[i]
				c.absent[records.Placed{Node: slot.Node, ID: slot.ID}] = true
			}
			return nil
		},
		orphans: c.countOrphans,
	})
	var all records.Damage // It includes that of garbage and buckets.
	if err = all.Absorb(err); err == nil {
		err = all.Absorb(m.index.Buckets(ctx, func(*records.Bucket) error { return nil }))
	}
	if err != nil {
		return nil, err
	}
	var partsErr error
	err = m.index.Holders(ctx,
		func(o *records.Object) { partsErr = errors.Join(partsErr, c.checkParts(ctx, o)) },
		func(h records.Holder) error { return c.checkHolder(ctx, h) })
	var damage records.Damage
	err = damage.Absorb(err)
	c.result.Unreadable += damage.Count
	if damage := cmp.Or(all.Err(), damage.Err()); damage != nil {
		c.result.BadRecords = damage.Error()
	}
	return c.result, errors.Join(err, partsErr)
}

type checker struct {
	*Mover
	state  *extent.State
	health nodesHealth
	deep   bool
	absent map[records.Placed]bool
	result *Result
}

// countOrphans lists their shelf again, since garbage that was collected during the audit is named by no record either.
func (c *checker) countOrphans(ctx context.Context, chunks []records.Placed) {
	ctx, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	suspects, shelf := map[int]map[chunk.ID]bool{}, chunks[0].ID.Shelf()
	for _, p := range chunks {
		if suspects[p.Node] == nil {
			suspects[p.Node] = map[chunk.ID]bool{}
		}
		suspects[p.Node][p.ID] = true
	}
	for node, ids := range suspects {
		left := len(ids)
		if entries, _, err := c.state.Nodes[node].List(ctx, shelf, shelf+1); err == nil {
			left = len(slices.DeleteFunc(entries, func(e chunk.Entry) bool { return !ids[e.ID] }))
		}
		c.result.Orphans += int64(left)
	}
}

// note records a flaw, unless its record has changed since it was read.
func (c *checker) note(ctx context.Context, ref records.Ref, revision int64, flaw Flaw) error {
	now, err := c.index.Holder(ctx, ref)
	if errors.Is(err, records.ErrNoObject) || err == nil && now.Revision() != revision {
		return nil
	}
	c.result.Missing += int64(len(flaw.Nodes))
	if flaw.Problem != "" {
		c.result.Unreadable++
	}
	if flaw.Bucket, flaw.Key = ref.Bucket, ref.Key; len(c.result.Flaws) < maxFlaws {
		c.result.Flaws = append(c.result.Flaws, flaw)
	}
	return err
}

func (c *checker) checkParts(ctx context.Context, o *records.Object) error {
	c.result.Objects++
	sizes := map[int]int64{}
	err := c.index.Parts(ctx, o.Version, 0, func(p *records.Part) error { sizes[p.Number] = p.Extent.Size; return nil })
	if err := new(records.Damage).Absorb(err); err != nil { // Such a part shows as absent.
		return err
	}
	for _, part := range o.Parts {
		if size, ok := sizes[part.Number]; !ok || size != part.Size {
			ref := records.Ref{Bucket: o.Bucket, Key: o.Key, Version: o.Version}
			return c.note(ctx, ref, o.Revision, Flaw{Part: part.Number, Nodes: []int{}, Problem: "the index has no record of this part"})
		}
	}
	return nil
}

func (c *checker) checkHolder(ctx context.Context, h records.Holder) error {
	label := h.Label()
	e := &label.Extent
	if label.Part == 0 {
		c.result.Objects++
	}
	if e.Size == 0 {
		return nil
	}
	c.result.Chunks += int64(len(e.Slots))
	flaw := Flaw{Part: label.Part, Nodes: []int{}}
	for _, slot := range e.Slots {
		if !c.health.reachable(slot) || c.absent[records.Placed{Node: slot.Node, ID: slot.ID}] || c.deep && c.rotten(ctx, e, slot) {
			flaw.Nodes = append(flaw.Nodes, slot.Node)
		}
	}
	if c.deep {
		if err := c.decode(ctx, e); err != nil {
			flaw.Problem = err.Error()
		}
	} else if e.Tolerance(func(i int) bool { return !slices.Contains(flaw.Nodes, e.Slots[i].Node) }) < 0 {
		flaw.Problem = fmt.Sprintf("fewer than %d shards are left", e.Code.K)
	}
	if len(flaw.Nodes) == 0 && flaw.Problem == "" {
		return nil
	}
	return c.note(ctx, h.Ref(), h.Revision(), flaw)
}

func (c *checker) rotten(ctx context.Context, e *records.Extent, slot records.Slot) bool {
	ctx, cancel := context.WithTimeout(ctx, verifyTimeout(e.ChunkSize()))
	defer cancel()
	summary, err := c.state.Nodes[slot.Node].Verify(ctx, slot.ID)
	return err != nil || summary.Size != e.ChunkSize()
}

func (c *checker) decode(ctx context.Context, e *records.Extent) error {
	source, err := c.open(ctx, c.health, *e)
	if err != nil {
		return err
	}
	defer source.Close()
	hash := md5.New()
	if _, err := source.WriteTo(hash); err != nil {
		return err
	}
	if !bytes.Equal(hash.Sum(nil), e.MD5[:]) {
		return errWrongBytes
	}
	return nil
}
