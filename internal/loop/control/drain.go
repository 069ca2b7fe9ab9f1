package control

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

func (v *view) leaving() []int { return v.where(func(_ int, m *member) bool { return m.leaving }) }

// refuseDrain says why the store cannot do without the nodes that are leaving, or returns "".
func (p *pass) refuseDrain() string {
	leaving := p.leaving()
	if len(leaving) == 0 {
		return ""
	}
	// Once a drain has begun, chunks that have moved take room twice for a while. If it does run out, it waits and says so.
	begun := !slices.ContainsFunc(leaving, func(number int) bool { return !p.draining(number) })
	staying := p.where(func(_ int, m *member) bool { return !m.leaving })
	if len(staying) == 0 || !begun && len(staying) < len(pools.WantedBy(&p.Store.Spec)) {
		return "the new nodes that are to take their place have not all joined"
	}
	for _, set := range p.sets {
		kept, going := p.within(set.Set, staying), p.within(set.Set, leaving)
		why := ""
		switch {
		case len(going) == 0:
		case len(kept) == 0:
			why = fmt.Sprintf("class %q is limited to %v", set.Classes[0].Name, set.Set)
		case p.config == nil:
		case begun || len(set.Classes) == 0 && !slices.ContainsFunc(going, p.unclaimed):
			why = p.needsMore(set.Set, kept, slices.Concat(kept, going))
		default:
			why = cmp.Or(p.lacksRoom(kept, going), p.needsMore(set.Set, kept, slices.Concat(kept, going)))
		}
		if why != "" {
			return fmt.Sprintf("%d are too few: %s", len(staying), why)
		}
	}
	return ""
}

// unclaimed reports whether no class is planned for a node.
func (p *pass) unclaimed(number int) bool {
	return !slices.ContainsFunc(p.sets, func(s *nodeSet) bool { return len(s.Classes) > 0 && s.Has(p.members[number].ID) })
}

// needsMore says which class of a set cannot do with the nodes that are kept, or returns "".
func (p *pass) needsMore(set pools.Set, kept, all []int) string {
	smaller, err := p.problemOn(nil, kept)
	whole, _ := p.problemOn(nil, all)
	for _, running := range p.config.Classes {
		class, fits := p.class(running.Name), codeOf(&running).FitsOn(len(kept))
		// Such a class keeps the code and the pools that it has.
		frozen := class == nil || !slices.Equal(slices.Sorted(slices.Values(class.Spec.Pools)), running.Pools) || p.unusable(class) != ""
		if frozen && set.Pools == nil && !codeOf(&running).FitsOn(len(p.within(pools.Set{Pools: running.Pools}, kept))) {
			state := "has no plan for its pools"
			if class == nil {
				state = "is gone"
			}
			return fmt.Sprintf("class %q %s, and its objects need %d nodes", running.Name, state, max(running.N*running.Groups, running.Tiering.N*running.Tiering.Groups))
		}
		if err != nil || !slices.Contains(set.Classes, class) {
			continue
		}
		smaller.Classes, whole.Classes = []planner.Class{translate.Class(class)}, []planner.Class{translate.Class(class)}
		if refusal, ok := errors.AsType[*planner.SpecError](planner.Check(smaller)); ok && (!fits || planner.Check(whole) == nil) {
			return fmt.Sprintf("class %q: %s", running.Name, translate.Explain(refusal))
		}
		smaller.Classes[0].Pin = codeOf(&running)
		if (recommends(class) || p.Store.Paused()) && planner.Check(smaller) != nil {
			return fmt.Sprintf("class %q needs another code, and it only recommends or the store is paused", running.Name)
		}
	}
	return ""
}

// room returns the space that some nodes have if each fills in proportion to its size, until the first is full, and how many are down.
func (v *view) room(numbers []int) (free int64, down int) {
	least, all := math.Inf(1), 0.0
	weighed := !slices.ContainsFunc(numbers, func(number int) bool { return v.members[number].Size == 0 })
	for _, number := range numbers {
		m, weight := &v.members[number], 1.0
		if weighed {
			weight = float64(m.Size)
		}
		if all += weight; m.err != nil {
			down++
		} else if v.asked {
			least = min(least, float64(m.Free)/weight)
		}
	}
	return int64(min(least*all, 1<<62)), down
}

// lacksRoom says why the kept nodes cannot take the chunks of those that go, or returns "".
func (v *view) lacksRoom(kept, going []int) string {
	var leaving, fullest, reserve int64
	for _, number := range slices.Concat(kept, going) {
		fullest, reserve = max(fullest, v.members[number].Bytes), max(reserve, chunk.Reserve(v.members[number].Capacity))
	}
	for _, number := range going {
		if leaving += v.members[number].Bytes; v.members[number].err != nil { // Its chunks must be rebuilt, and it is likely to have had as many.
			leaving += fullest
		}
	}
	// The mover leaves free twice what a node reserves.
	if free, _ := v.room(kept); leaving > 0 && leaving > free-2*reserve*int64(len(kept)) {
		return "the others hold " + units.Bytes(units.Round(float64(leaving), 2)) + ", for which these have no room"
	}
	return ""
}

// empty reports whether no record places a chunk on a node, and none will.
func (v *view) empty(number int) bool {
	return v.counted() && v.report.Fenced && len(v.report.Chunks) == len(v.config.Nodes) && v.draining(number) && v.report.Chunks[number] == 0
}

// drained returns the input's nodes that can be stopped for good.
func (v *view) drained() (nodes []pools.Node) {
	for _, number := range v.leaving() {
		// A node that still has files may serve a read that began before its chunks moved.
		if m := &v.members[number]; !m.absent && v.empty(number) && (m.err != nil || m.Chunks == 0) {
			nodes = append(nodes, m.ID)
		}
	}
	return nodes
}

// writeDrain keeps the Draining condition for as long as there are nodes that the spec does not ask for.
func (p *pass) writeDrain() {
	leaving, conditions := p.leaving(), &p.Store.Status.Conditions
	if p.config == nil || len(leaving) == 0 {
		meta.RemoveStatusCondition(conditions, v1alpha1.ConditionDraining)
		return
	}
	f := yes("Moving", "Chunks are leaving these nodes: %s.", p.names(leaving))
	switch {
	case p.drainRefused != "":
		f = no("DrainRefused", "All nodes stay, because %s.", p.drainRefused)
	case !slices.ContainsFunc(leaving, p.draining):
		f = unknown("Planning", "A plan for the nodes that stay is being made.")
	case p.Store.Paused():
		f = no("Paused", "The store is paused.")
	case p.counted() && p.report.Problem != "":
		f = no("Blocked", "%s", p.report.Problem)
	}
	if was := p.set(conditions, p.Store.Generation, v1alpha1.ConditionDraining, f); was != f.Truth && f.Truth != tuner.Unknown {
		p.events = append(p.events, Event{Warning: f.Truth == tuner.False, Reason: f.Reason, Message: f.Message})
	}
}
