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

// A find is one version of a key, as far as it can be read.
type find struct {
	version records.Version
	// written is when its last piece was.
	written records.Timestamp
	// order is as in its record, if its bucket keeps versions.
	order records.Version
	// pieces has the newest readable bytes of each part, by number, in their safest
	// coding. An object written in one piece has part 0 alone.
	pieces []records.Label
	// broken says that the newest bytes of some part cannot be read.
	broken bool
	// codings are those of the version.
	codings []*coding
}

// finds sorts the codings of one key into versions, the newest first.
func finds(codings []*coding, config *records.Config) []*find {
	var all []*find
	for _, c := range codings {
		at := slices.IndexFunc(all, func(f *find) bool { return f.version == c.label.Version })
		if at < 0 {
			at, all = len(all), append(all, &find{version: c.label.Version})
		}
		all[at].written, all[at].codings = max(all[at].written, c.label.Modified), append(all[at].codings, c)
	}
	for _, f := range all {
		f.choosePieces(config)
	}
	slices.SortFunc(all, func(a, b *find) int {
		return cmp.Or(cmp.Compare(b.written, a.written), slices.Compare(b.version[:], a.version[:]))
	})
	return all
}

func (f *find) choosePieces(config *records.Config) {
	type choice struct {
		label     records.Label
		tolerance int
	}
	best, newest := map[int]choice{}, map[int]records.Timestamp{}
	for _, c := range f.codings {
		label := c.arrange(config)
		newest[label.Part] = max(newest[label.Part], label.Modified)
		next := choice{label, tolerance(&label.Extent, []*coding{c})}
		old, known := best[label.Part]
		better := label.Modified > old.label.Modified || label.Modified == old.label.Modified && next.tolerance > old.tolerance
		if next.tolerance >= 0 && (!known || better) {
			best[label.Part] = next
		}
	}
	for part, modified := range newest {
		chosen, readable := best[part]
		if f.broken = f.broken || !readable || chosen.label.Modified < modified; readable {
			f.pieces = append(f.pieces, chosen.label)
		}
	}
	slices.SortFunc(f.pieces, func(a, b records.Label) int { return a.Part - b.Part })
}

func (f *find) multipart() bool { return f.codings[0].label.Part != 0 }

// gapless reports whether an upload has each part from 1 to its last.
func (f *find) gapless() bool {
	return !f.broken && f.pieces[len(f.pieces)-1].Part == len(f.pieces)
}

// attributes returns those that the upload began with, if any chunk still says.
func (f *find) attributes() records.Attributes {
	for _, c := range f.codings {
		if hasAttributes(c.label) {
			return c.label.Attributes
		}
	}
	return records.Attributes{}
}
