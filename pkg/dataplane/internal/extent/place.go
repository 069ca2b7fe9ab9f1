package extent

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// A scope is the nodes that take the new chunks of a class.
type scope struct {
	nodes []int
	// groupOf holds the group of each, dealt as the planner assumes, and weights its weight, unless they are all alike.
	groupOf []int
	weights []float64
	domains []string
	// rates holds the nodes' layout.Rates, by an object's number of chunks.
	rates sync.Map
}

type scopeKey struct {
	pools  string
	groups int
}

func (s *State) scopeOf(pools []string, groups int) *scope {
	key := scopeKey{strings.Join(pools, ","), groups}
	known, _ := s.scopes.Load(key)
	if sc, ok := known.(*scope); ok {
		return sc
	}
	sc := new(scope)
	for i, node := range s.Config.Nodes {
		if node.Takes(pools) {
			sc.nodes, sc.weights, sc.domains = append(sc.nodes, i), append(sc.weights, float64(node.Weight)), append(sc.domains, node.Domain)
		}
	}
	if !layout.Uneven(sc.weights) {
		sc.weights = nil
	}
	sc.groupOf = make([]int, len(sc.nodes))
	for group, members := range layout.Deal(len(sc.nodes), sc.domains, max(groups, 1)) {
		for _, i := range slices.Concat(members...) {
			sc.groupOf[i] = group
		}
	}
	s.scopes.Store(key, sc)
	return sc
}

// A Placer chooses nodes for the chunks of one extent. It never gives a node twice.
type Placer struct {
	state *State
	*scope
	groups int
	// hashes holds each node's rendezvous hash: adding or removing a node leaves the others' order alone. scores is that with its weight.
	hashes, scores []uint64
	taken          []bool
	// crowd counts the chunks of each group in each domain.
	crowd []int16
}

// Placer returns a placer for a part of a version, with no node taken. Without pools it uses all.
func (s *State) Placer(version records.Version, part, groups int, pools []string) *Placer {
	seed := mix(binary.BigEndian.Uint64(version[8:]) + uint64(part))
	hashes := make([]uint64, len(s.domains))
	for node := range hashes {
		hashes[node] = mix(seed + uint64(node+1)*0x9e3779b97f4a7c15)
	}
	return &Placer{
		state: s, scope: s.scopeOf(pools, groups), groups: groups, hashes: hashes, scores: hashes,
		taken: make([]bool, len(hashes)), crowd: make([]int16, max(groups, 1)*len(hashes)),
	}
}

// weigh turns each hash into an exponential waiting time at the node's rate, and scores the shortest highest.
func (p *Placer) weigh(chunks int) {
	p.scores = make([]uint64, len(p.hashes))
	known, _ := p.rates.Load(chunks)
	rates, ok := known.([]float64)
	if !ok {
		rates = layout.Rates(p.weights, p.domains, chunks)
		p.rates.Store(chunks, rates)
	}
	for i, rate := range rates {
		node := p.nodes[i]
		uniform := (float64(p.hashes[node]>>12) + 0.5) / (1 << 52)
		p.scores[node] = math.Float64bits(rate / -math.Log(uniform)) // Positive numbers sort as their bits do.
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
	for i, node := range p.nodes {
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
	if need := n * p.groups; need < 1 || need > len(p.nodes) {
		return nil, fmt.Errorf("%w: %d groups of %d chunks do not fit on %d nodes", ErrTooFewNodes, p.groups, n, len(p.nodes))
	}
	if p.weights != nil {
		p.weigh(n * p.groups)
	}
	nodes := make([]int, n*p.groups)
	for slot := range nodes {
		nodes[slot], _ = p.next(slot/n, func(int) bool { return true })
	}
	// A small domain is always among the first picks. Sorting keeps it from always holding data shards.
	for group := range slices.Chunk(nodes, n) {
		slices.SortFunc(group, func(a, b int) int { return cmp.Compare(p.hashes[b], p.hashes[a]) })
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
