package recovery

import (
	"cmp"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// width returns the coding's n. Chunks keep their labels when their object gives up parity, so
// shards that are absent beyond what its class asks for are not taken for lost.
func (c *coding) width(config *records.Config) int {
	code := c.label.Extent.Code
	n := code.N
	if class := config.Class(c.label.Class); class != nil {
		for _, tier := range []*records.Class{class, cmp.Or(class.Cold(), class)} {
			if wanted := extent.CodeFor(tier, c.label.Extent.Size); wanted.K == code.K {
				n = min(n, wanted.N)
			}
		}
	}
	for _, found := range c.chunks {
		n = max(n, found.ID.Shard()+1)
	}
	return min(n, len(config.Nodes))
}

// arrange returns the coding's label with its chunks in slots. A slot for which there is no chunk is marked as lost.
//
// A node may hold two chunks of a coding, one of them left over from a move, and
// an extent may use only one. So this is a bipartite matching of slots to nodes,
// by augmenting paths. It never empties a slot, and fills the first group first.
func (c *coding) arrange(config *records.Config) records.Label {
	label, n, nodes := *c.label, c.width(config), len(config.Nodes)
	if n < label.Extent.Code.K {
		return label
	}
	label.Extent.Code.N = n
	groups := min(max((len(c.chunks)+n/2)/n, 1), nodes/n)
	slots := make([]records.Slot, groups*n)
	owner := map[int]int{} // from node to slot
	var fill func(slot int, tried map[int]bool) bool
	fill = func(slot int, tried map[int]bool) bool {
		for _, candidate := range c.chunks {
			if candidate.ID.Shard() != slot%n || tried[candidate.Node] {
				continue
			}
			tried[candidate.Node] = true
			if other, taken := owner[candidate.Node]; !taken || fill(other, tried) {
				owner[candidate.Node], slots[slot] = slot, records.Slot{Node: candidate.Node, ID: candidate.ID}
				return true
			}
		}
		return false
	}
	for slot := range slots {
		if !fill(slot, map[int]bool{}) {
			slots[slot] = records.Slot{ID: c.chunks[0].ID.WithShard(slot % n), Lost: true}
		}
	}
	free := 0
	for slot := range slots {
		for slots[slot].Lost {
			if _, taken := owner[free]; !taken {
				owner[free], slots[slot].Node = slot, free
				break
			}
			free++
		}
	}
	label.Extent.Slots = slots
	return label
}

// tolerance is how many more nodes an extent can lose, by the chunks that the scan found. It is negative if it cannot be read.
func tolerance(e *records.Extent, codings []*coding) int {
	if len(e.Slots) == 0 {
		return -1
	}
	return e.Tolerance(func(i int) bool {
		at := records.Placed{Node: e.Slots[i].Node, ID: e.Slots[i].ID}
		return slices.ContainsFunc(codings, func(c *coding) bool { return slices.Contains(c.chunks, at) })
	})
}
