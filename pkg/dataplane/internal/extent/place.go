package extent

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A Placer chooses nodes for the chunks of one extent. It never gives a node twice.
type Placer struct {
	state  *State
	groups int
	// scores holds each node's rendezvous hash: adding or removing a node leaves the others' order alone.
	scores []uint64
	// groupOf holds the group of each active node.
	groupOf []int
	taken   []bool
	// crowd counts the chunks of each group in each domain.
	crowd []int16
}

// Placer returns a placer for a part of a version, with no node taken.
func (s *State) Placer(version records.Version, part, groups int) *Placer {
	seed := mix(binary.BigEndian.Uint64(version[8:]) + uint64(part))
	scores := make([]uint64, len(s.domains))
	for node := range scores {
		scores[node] = mix(seed + uint64(node+1)*0x9e3779b97f4a7c15)
	}
	return &Placer{
		state: s, groups: groups, scores: scores, groupOf: s.groupsOf(groups),
		taken: make([]bool, len(scores)), crowd: make([]int16, max(groups, 1)*len(scores)),
	}
}

// mix is the finaliser of SplitMix64. Changing it would have the mover move everything.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// crowdOf returns a group's chunks in each domain.
func (p *Placer) crowdOf(group int) []int16 { return p.crowd[group*len(p.scores):] }

// Take records that a node holds a chunk of a group.
func (p *Placer) Take(group, node int) {
	if node < len(p.taken) {
		p.taken[node] = true
		p.crowdOf(group)[p.state.domains[node]]++
	}
}

// best returns the free node that suits a group's next chunk, or −1. It prefers
// the group's own nodes, then the least crowded domain, then the highest score.
func (p *Placer) best(group int, usable func(node int) bool) int {
	best, bestRank, bestScore := -1, int16(math.MaxInt16), uint64(0)
	crowd := p.crowdOf(group)
	for i, node := range p.state.active {
		rank, score := crowd[p.state.domains[node]], p.scores[node]
		if p.groupOf[i] != group {
			rank += codec.MaxShards
		}
		if (rank < bestRank || rank == bestRank && score > bestScore) && !p.taken[node] && usable(node) {
			best, bestRank, bestScore = node, rank, score
		}
	}
	return best
}

// next takes the best usable node for a group's next chunk, if there is one.
func (p *Placer) next(group int, usable func(node int) bool) (node int, ok bool) {
	if node = p.best(group, usable); node >= 0 {
		p.Take(group, node)
	}
	return node, node >= 0
}

// Home takes and returns the node of each slot when all nodes are well.
func (p *Placer) Home(n int) ([]int, error) {
	if need := n * p.groups; need < 1 || need > len(p.state.active) {
		return nil, fmt.Errorf("%w: %d groups of %d chunks do not fit on %d nodes", ErrTooFewNodes, p.groups, n, len(p.state.active))
	}
	nodes := make([]int, n*p.groups)
	for slot := range nodes {
		nodes[slot], _ = p.next(slot/n, func(int) bool { return true })
	}
	// A small domain is always among the first picks. Sorting keeps it from always holding data shards.
	for group := range slices.Chunk(nodes, n) {
		slices.SortFunc(group, func(a, b int) int { return cmp.Compare(p.scores[b], p.scores[a]) })
	}
	return nodes, nil
}

// Replace takes a spare for a group's chunk that cannot go on node, if there is one.
func (p *Placer) Replace(group, node int, usable func(node int) bool) (spare int, ok bool) {
	if node < len(p.taken) { // The node stays taken, but its chunk stops crowding its domain.
		p.crowdOf(group)[p.state.domains[node]]--
	}
	return p.next(group, usable)
}
