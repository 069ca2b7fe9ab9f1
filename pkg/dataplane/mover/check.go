package mover

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// maxFlaws bounds the flaws that a check lists. It counts them all.
const maxFlaws = 1000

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
	c := checker{Mover: m, state: state, health: h.snapshot(), deep: deep, suspects: scratch.NewGroups(), result: &Result{DownNodes: []int{}, FailedDisks: map[int]string{}, Flaws: []Flaw{}}}
	defer c.suspects.Close()
	if hold := state.Config.Hold; hold != nil {
		c.result.Hold = &Hold{Reason: hold.Reason, Since: hold.Since.Time(), Unfinished: hold.Unfinished}
	}
	var up []int
	for node := range c.health {
		if c.health.up(node) {
			up = append(up, node)
		} else if !state.Config.Nodes[node].Retired() {
			c.result.DownNodes = append(c.result.DownNodes, node)
		}
		if err := c.health[node].diskErr; err != nil {
			c.result.FailedDisks[node] = err.Error()
		}
	}
	_, err = m.audit(ctx, state, up, findings{
		absent:  func(_ context.Context, h records.Holder, slots []int) error { return c.suspect(h, slots, "") },
		orphans: c.countOrphans,
	})
	var all records.Damage // It includes that of garbage, buckets and settings.
	if err = all.Absorb(err); err == nil {
		err = all.Absorb(m.index.Buckets(ctx, func(*records.Bucket) error { return nil }))
	}
	if err == nil {
		err = all.Absorb(m.index.AllSettings(ctx, func(*records.Settings) error { return nil }))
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
	if err == nil {
		err = c.suspects.Drain(func(ref string, suspicions [][]byte) error { return c.confirm(ctx, ref, suspicions) })
	}
	c.trimFlaws()
	return c.result, errors.Join(err, partsErr)
}

type checker struct {
	*Mover
	state  *extent.State
	health nodesHealth
	deep   bool
	// suspects holds, by record, what the audit and the walk have found wrong with it.
	suspects *scratch.Groups
	result   *Result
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

// suspect keeps some slots of a holder for confirm, with the reason that it cannot be read, if any.
func (c *checker) suspect(h records.Holder, slots []int, problem string) error {
	value, all := appendText(binary.BigEndian.AppendUint64(nil, uint64(h.Revision())), problem), h.Label().Extent.Slots
	for _, i := range slots {
		value = item{id: all[i].ID, node: uint16(all[i].Node)}.append(value)
	}
	return c.suspects.Add(appendRef(nil, h.Ref()), value)
}

// confirm notes what still holds of the suspicions of one record, which may have been repaired or replaced since.
func (c *checker) confirm(ctx context.Context, name string, suspicions [][]byte) error {
	ref, _ := cutRef([]byte(name))
	h, err := c.index.Holder(ctx, ref)
	if errors.Is(err, records.ErrNoObject) {
		return nil
	} else if err != nil {
		return err
	}
	flaw, bad := Flaw{Bucket: ref.Bucket, Key: ref.Key, Part: ref.Part, Nodes: []int{}}, map[item]bool{}
	for _, value := range suspicions {
		problem, items := cutText(value[8:])
		if int64(binary.BigEndian.Uint64(value)) == h.Revision() {
			flaw.Problem = cmp.Or(flaw.Problem, problem)
		}
		for _, it := range parseItems(items) {
			bad[it] = true
		}
	}
	label := h.Label()
	if label.Named && ref.Part == 0 {
		flaw.VersionID = label.Object().ID()
	}
	e := label.Extent
	for _, slot := range e.Slots {
		if bad[item{id: slot.ID, node: uint16(slot.Node)}] {
			flaw.Nodes = append(flaw.Nodes, slot.Node)
		}
	}
	if !c.deep && e.Tolerance(func(i int) bool { return !slices.Contains(flaw.Nodes, e.Slots[i].Node) }) < 0 {
		flaw.Problem = fmt.Sprintf("fewer than %d shards are left", e.Code.K)
	}
	if len(flaw.Nodes) > 0 || flaw.Problem != "" {
		c.note(flaw)
	}
	return nil
}

func (c *checker) note(flaw Flaw) {
	if c.result.Missing += int64(len(flaw.Nodes)); flaw.Problem != "" {
		c.result.Unreadable++
	}
	if c.result.Flaws = append(c.result.Flaws, flaw); len(c.result.Flaws) >= 2*maxFlaws {
		c.trimFlaws()
	}
}

// trimFlaws keeps the first, by name.
func (c *checker) trimFlaws() {
	flaws := c.result.Flaws
	slices.SortFunc(flaws, func(a, b Flaw) int {
		return cmp.Or(cmp.Compare(a.Bucket, b.Bucket), cmp.Compare(a.Key, b.Key), a.Part-b.Part)
	})
	c.result.Flaws = flaws[:min(len(flaws), maxFlaws)]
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
			now, err := c.index.Holder(ctx, o.Ref(0))
			if err == nil && now.Revision() == o.Revision {
				c.note(Flaw{Bucket: o.Bucket, Key: o.Key, Part: part.Number, Nodes: []int{}, Problem: "the index has no record of this part"})
			} else if errors.Is(err, records.ErrNoObject) {
				return nil
			}
			return err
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
	var bad []int
	for i, slot := range e.Slots {
		if !c.health.reachable(slot) || c.deep && c.rotten(ctx, e, slot) {
			bad = append(bad, i)
		}
	}
	if c.deep {
		if err := c.decode(ctx, e); err != nil {
			return c.suspect(h, bad, err.Error())
		}
	}
	if len(bad) == 0 {
		return nil
	}
	return c.suspect(h, bad, "")
}

func (c *checker) rotten(ctx context.Context, e *records.Extent, slot records.Slot) bool {
	summary, err := readBack(ctx, c.state, slot, e.ChunkSize())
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
