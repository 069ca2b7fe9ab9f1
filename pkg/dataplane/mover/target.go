package mover

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A reason is why an extent moves.
type reason string

const (
	repair    reason = "repair"
	reencode  reason = "reencode"
	rebalance reason = "rebalance"
	promote   reason = "promote"
	demote    reason = "demote"
)

// A verdict compares an extent with what it should be.
type verdict struct {
	// wrongCode, wrongPool and misplaced say how it differs, whether or not that can be helped now.
	wrongCode, wrongPool, misplaced bool
	// tolerance is how many more nodes it can lose now.
	tolerance int
	// reason is "" if there is nothing that can be done.
	reason reason
	// target is the extent to write. Its slots with a zero ID are new.
	target records.Extent
	// blocked says why an extent that should move cannot.
	blocked string
	// detours says that a re-encoding would use spares, which may crowd a domain. A change of tier can wait instead.
	detours bool
	// excess is as in tierChoice.
	excess int
}

func (v *verdict) changesTier() bool { return v.reason == promote || v.reason == demote }

// paused reports whether the mover is to do nothing but repair.
func paused(config *records.Config) bool { return config.Paused || config.Hold != nil }

// judge decides what to do with an extent. It does no I/O.
func judge(now view, label *records.Label) verdict {
	e, j := &label.Extent, now.judgement(label)
	if e.Size == 0 {
		return verdict{}
	}
	class := now.state.Config.Class(label.Class)
	if class == nil { // It keeps its code, and is still repaired.
		return j.at(e.Code, e.Groups())
	}
	tier := chooseTier(class.For(label.Version), now.heats[class.Name], label)
	v := j.at(extent.CodeFor(tier.now, e.Size), tier.now.Groups)
	if tier.next != nil && v.reason == "" {
		if moved := j.at(extent.CodeFor(tier.next, e.Size), tier.next.Groups); moved.reason == reencode && !moved.detours {
			v.reason, v.target, v.excess = tier.why, moved.target, tier.excess
		}
	}
	return v
}

// at compares the extent with what it would be at a code.
func (j judgement) at(code codec.Code, groups int) verdict {
	e, state, health := &j.label.Extent, j.state, j.health
	v := verdict{tolerance: e.Tolerance(func(i int) bool { return health.reachable(e.Slots[i]) })}
	damaged := slices.ContainsFunc(e.Slots, func(s records.Slot) bool { return !health.sound(s) })
	v.wrongCode = code != e.Code || groups != e.Groups()
	v.wrongPool = slices.ContainsFunc(e.Slots, func(s records.Slot) bool { return j.leaving(s) && !state.Config.Nodes[s.Node].Draining })
	placer := j.placer(groups)
	home, err := placer.Home(code.N)
	if err == nil && !v.wrongCode && state.Config.NodesMoved {
		home = j.nearer(home)
	}
	if err != nil {
		v.blocked = err.Error()
	} else if v.wrongCode {
		if v.target = extent.Blank(e.Size, code, home); code.K == e.Code.K {
			v.target, _ = j.homeward(code, home, health.reachable)
		}
		v.detours = !j.fits(&v.target)
		if v.blocked = j.avoidUnfit(placer, &v.target); v.blocked == "" {
			v.reason = reencode
		}
	} else if v.target, v.misplaced = j.homeward(code, home, health.sound); (v.misplaced || damaged) && j.fits(&v.target) {
		v.reason = rebalance
	}
	if paused(state.Config) {
		v.reason, v.blocked = "", ""
	}
	switch {
	case damaged && v.reason != "":
		v.reason = repair
	case damaged || v.reason == "" && !paused(state.Config) && slices.ContainsFunc(e.Slots, j.leaving):
		var ok bool
		if v.target, ok = j.patched(); !ok {
			v.blocked = "no node has room for a chunk that must be rebuilt"
		} else if v.reason = rebalance; damaged {
			v.reason = repair
		}
	}
	return v
}

type judgement struct {
	state  *extent.State
	health nodesHealth
	label  *records.Label
	// These are the class's.
	pools          []string
	domainFailures int
}

func (v view) judgement(label *records.Label) judgement {
	j := judgement{state: v.state, health: v.health, label: label}
	if class := v.state.Config.Class(label.Class); class != nil {
		j.pools, j.domainFailures = class.Pools, class.DomainFailures
	}
	return j
}

// nearer returns the nodes that the extent is on, if it is safe enough there and no other node needs it, or else its home.
// A node that changes its domain changes most homes, though every disk holds what it did.
func (j judgement) nearer(home []int) []int {
	e, nodes := &j.label.Extent, make([]int, len(home))
	for i, slot := range e.Slots {
		if nodes[i] = slot.Node; slot.Node >= len(j.state.Config.Nodes) || j.leaving(slot) {
			return home
		}
	}
	needed := slices.ContainsFunc(home, func(node int) bool { return j.health.short(node) && !slices.Contains(nodes, node) })
	if has := j.state.DomainTolerance(e.Code, nodes); needed || has < j.domainFailures && has < j.state.DomainTolerance(e.Code, home) {
		return home
	}
	return nodes
}

func (j judgement) placer(groups int) *extent.Placer {
	return j.state.Placer(j.label.Version, j.label.Part, groups, j.pools)
}

func (j judgement) takes(e *records.Extent) func(node int) bool {
	return func(node int) bool { return j.health.takes(node, e.ChunkSize()) }
}

// leaving reports whether a chunk's node is draining, or outside its class's pools.
func (j judgement) leaving(s records.Slot) bool {
	return s.Node < len(j.state.Config.Nodes) && !j.state.Config.Nodes[s.Node].Takes(j.pools)
}

func isNew(s records.Slot) bool { return s.ID == chunk.ID{} }

func newSlots(target *records.Extent) (count int) {
	for _, slot := range target.Slots {
		if isNew(slot) {
			count++
		}
	}
	return count
}

// newBytes is what a move to a target writes.
func newBytes(target *records.Extent) int64 { return int64(newSlots(target)) * target.ChunkSize() }

// fits reports whether each new chunk's node can take it.
func (j judgement) fits(target *records.Extent) bool {
	takes := j.takes(target)
	return !slices.ContainsFunc(target.Slots, func(s records.Slot) bool { return isNew(s) && !takes(s.Node) })
}

// avoidUnfit moves new chunks to spares. A re-encode is all or nothing, so that
// it never leaves an object less safe; if it must wait, the result says why.
func (j judgement) avoidUnfit(placer *extent.Placer, target *records.Extent) string {
	takes := j.takes(target)
	for i, slot := range target.Slots {
		if !isNew(slot) || takes(slot.Node) {
			continue
		}
		spare, ok := placer.Replace(i/target.Code.N, slot.Node, takes)
		if !ok {
			return fmt.Sprintf("code %v needs %d nodes, and node %d is down or full", target.Code, len(target.Slots), slot.Node)
		}
		target.Slots[i].Node = spare
	}
	return ""
}

// homeward returns the extent at a code of the same k, with each group on its home nodes. At one k each shard has the same
// bytes whatever n is. So a good chunk on any home node stays, if the code has its shard and that group lacks it:
// a new node moves one chunk, and more parity is all that a wider code writes.
func (j judgement) homeward(code codec.Code, home []int, good func(records.Slot) bool) (target records.Extent, misplaced bool) {
	target = j.label.Extent
	old, n := target.Slots, code.N
	target.Code, target.Slots = code, make([]records.Slot, len(home))
	free := slices.Clone(home)
	const taken = -1
	for i, slot := range old {
		at, shard := slices.Index(home, slot.Node), slot.ID.Shard()
		misplaced = misplaced || at < 0 || at/n != i/n
		if at >= 0 && shard < n && good(slot) && isNew(target.Slots[at/n*n+shard]) {
			target.Slots[at/n*n+shard], free[at] = slot, taken
		}
	}
	for i := range target.Slots {
		if isNew(target.Slots[i]) {
			group := free[i/n*n:][:n]
			at := slices.IndexFunc(group, func(node int) bool { return node != taken })
			target.Slots[i].Node, group[at] = group[at], taken
		}
	}
	return target, misplaced
}

// patched returns the extent with as many of its unsound and leaving chunks
// replaced as there are nodes for, and whether that is any.
func (j judgement) patched() (target records.Extent, changed bool) {
	target = j.label.Extent
	target.Slots = slices.Clone(target.Slots)
	n, takes := target.Code.N, j.takes(&target)
	leaves := func(s records.Slot) bool { return !j.health.sound(s) || j.leaving(s) && !paused(j.state.Config) }
	placer := j.placer(target.Groups())
	// A lost chunk is rebuilt where it was, if it can be. That keeps it out of the way of the others.
	for i, slot := range target.Slots {
		if leaves(slot) && !j.leaving(slot) && takes(slot.Node) {
			target.Slots[i], changed = records.Slot{Node: slot.Node}, true
		}
		placer.Take(i/n, slot.Node)
	}
	for _, urgent := range []bool{true, false} { // Spares go to repair before draining.
		for i, slot := range target.Slots {
			if isNew(slot) || !leaves(slot) || j.health.sound(slot) == urgent {
				continue
			}
			if spare, ok := placer.Replace(i/n, slot.Node, takes); ok {
				target.Slots[i], changed = records.Slot{Node: spare}, true
			}
		}
	}
	return target, changed
}
