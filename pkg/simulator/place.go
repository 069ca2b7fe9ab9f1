package simulator

import (
	"math/rand/v2"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// A group is the nodes that hold one coded copy of each object.
type group struct {
	domains layout.Group
	// rates is nil if all nodes are alike. Otherwise none of them is above fastest, and no domain's sum above fastestDomain.
	rates                  []float64
	fastest, fastestDomain float64
}

func deal(config *Config, count, n int) (groups []group) {
	var rates []float64
	if count = max(count, 1); layout.Uneven(config.Weights) {
		rates = layout.Rates(config.Weights, config.Domains, count*n)
	}
	for _, domains := range layout.Deal(config.Nodes, config.Domains, count) {
		// Where each node is its own domain there is nothing to spread over, and
		// a single domain is quicker to draw from.
		if len(domains) == domains.Size() {
			domains = layout.Group{slices.Concat(domains...)}
		}
		g := group{domains: domains, rates: rates}
		for i := 0; rates != nil && i < len(domains); i++ {
			g.fastest, g.fastestDomain = slices.Max(rates), max(g.fastestDomain, g.rate(domains[i]))
		}
		groups = append(groups, g)
	}
	return groups
}

func (g *group) rate(nodes []int) (sum float64) {
	for _, node := range nodes {
		sum += g.rates[node]
	}
	return sum
}

// place appends n random nodes of the group, taken from its domains in turn, in
// random order. Over many objects, rendezvous hashing does the same.
func (g *group) place(random *rand.Rand, nodes []int, n int) []int {
	first, domains := len(nodes), g.domains
	for round := 0; len(nodes) < first+n; round++ {
		for i := 0; i < len(domains) && len(nodes) < first+n; i++ {
			if rest := len(domains) - i; rest > 1 {
				j := i + random.IntN(rest)
				for g.rates != nil && round < len(domains[j]) && random.Float64()*g.fastestDomain > g.rate(domains[j][round:]) {
					j = i + random.IntN(rest)
				}
				domains[i], domains[j] = domains[j], domains[i]
			}
			if domain := domains[i]; round < len(domain) {
				j := round + random.IntN(len(domain)-round)
				for g.rates != nil && round+1 < len(domain) && random.Float64()*g.fastest > g.rates[domain[j]] {
					j = round + random.IntN(len(domain)-round)
				}
				domain[round], domain[j] = domain[j], domain[round]
				nodes = append(nodes, domain[round])
			}
		}
	}
	if placed := nodes[first:]; len(domains) > 1 || g.rates != nil {
		random.Shuffle(n, func(i, j int) { placed[i], placed[j] = placed[j], placed[i] })
	}
	return nodes
}
