package planner

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// topology knows what the store's failure domains let a code survive.
type topology struct {
	problem *Problem
	sizes   []int
	groups  map[int][]layout.Group
	losses  map[[2]int][][]int // by groups and n: each group's layout.WorstLoss
}

func newTopology(p *Problem) *topology {
	return &topology{problem: p, groups: map[int][]layout.Group{}, losses: map[[2]int][][]int{}}
}

func (t *topology) deal(groups int) []layout.Group {
	if t.groups[groups] == nil {
		t.groups[groups] = layout.Deal(t.problem.Nodes, t.problem.Domains, groups)
	}
	return t.groups[groups]
}

// domainTolerance returns a number of domains whose loss the code is sure to
// survive. The same domains can take out every group, so it counts only on the
// sturdiest one, and on the domains being too small to hold enough nodes.
func (t *topology) domainTolerance(code Code) int {
	if code.Tiered() {
		return weakest(code, t.domainTolerance)
	}
	if len(t.problem.Domains) == 0 {
		return code.ToleratesFailures()
	}
	survives := func(losses []int, spare int) int {
		count, _ := slices.BinarySearch(losses, spare+1)
		return count
	}
	tolerance := survives(t.worstLosses(1, t.problem.Nodes)[0], code.ToleratesFailures())
	for _, losses := range t.worstLosses(code.Groups, code.N) {
		tolerance = max(tolerance, survives(losses, code.N-code.K))
	}
	return tolerance
}

func (t *topology) worstLosses(groups, n int) [][]int {
	key := [2]int{groups, n}
	if t.losses[key] == nil {
		for _, group := range t.deal(groups) {
			t.losses[key] = append(t.losses[key], group.WorstLoss(n))
		}
	}
	return t.losses[key]
}

// domainSizes returns the number of nodes in each domain, largest first.
func (t *topology) domainSizes() []int {
	if t.sizes == nil {
		for _, domain := range t.deal(1)[0] {
			t.sizes = append(t.sizes, len(domain))
		}
		slices.SortFunc(t.sizes, func(a, b int) int { return b - a })
	}
	return t.sizes
}

// idle returns how many nodes writes can do without.
func (t *topology) idle(code Code) int {
	return t.problem.Nodes - layout.NodesToWrite(code.N, code.K, code.Groups)
}

func (t *topology) writable(code Code) int { return min(t.idle(code), code.ToleratesFailures()) }

func (t *topology) domainsWritable(code Code) (count int) {
	for idle, sizes := t.idle(code), t.domainSizes(); count < len(sizes) && sizes[count] <= idle; count++ {
		idle -= sizes[count]
	}
	return min(count, t.domainTolerance(code))
}

// crowding returns how many times its even share of the chunks the fullest disk holds. Chunks are
// spread over domains before disks, so the disks of a small domain fill first.
func (t *topology) crowding(code Code) (most float64) {
	weights, total := t.problem.Weights, 0.0
	if !layout.Uneven(weights) {
		weights = slices.Repeat([]float64{1}, t.problem.Nodes)
	}
	for _, group := range t.deal(code.Groups) {
		for i, held := range group.Held(code.N, weights) {
			for j, node := range group[i] {
				most, total = max(most, held[j]/weights[node]), total+weights[node]
			}
		}
	}
	return most * total / float64(code.Groups*code.N)
}

// logFatalSets returns the logarithm of the number of sets of disks that could hold all copies of n−k+1 shards of one object.
func (t *topology) logFatalSets(code Code) (logSets float64) {
	lost := code.N - code.K + 1
	for _, group := range t.deal(code.Groups) {
		ways := make([]float64, lost+1) // to choose that many disks from the domains so far
		ways[0] = 1
		for i, chunks := range group.Spread(code.N) {
			for total := lost; total > 0; total-- {
				for here := 1; here <= min(total, int(math.Ceil(chunks))); here++ {
					ways[total] += ways[total-here] * combin.GeneralizedBinomial(float64(len(group[i])), float64(here))
				}
			}
		}
		logSets += math.Log(ways[lost])
	}
	return logSets
}
