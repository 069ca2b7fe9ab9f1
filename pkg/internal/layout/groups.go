package layout

import "slices"

// Group is the nodes of one group, by failure domain.
type Group [][]int

// Size returns the number of nodes.
func (g Group) Size() int {
	size := 0
	for _, domain := range g {
		size += len(domain)
	}
	return size
}

// Deal splits nodes into groups like cards, one domain after another, so that
// both the groups and each domain's share of them are as even as can be. A node
// with no entry in domains, or an empty one, is a domain of its own.
func Deal(nodes int, domains []string, groups int) []Group {
	var members [][]int
	index := map[string]int{}
	for node := range nodes {
		i, known := 0, false
		if node < len(domains) && domains[node] != "" {
			if i, known = index[domains[node]]; !known {
				index[domains[node]] = len(members)
			}
		}
		if known {
			members[i] = append(members[i], node)
		} else {
			members = append(members, []int{node})
		}
	}
	dealt := make([]Group, groups)
	next := 0
	for _, domain := range members {
		for first := range min(len(domain), groups) {
			var hand []int
			for i := first; i < len(domain); i += groups {
				hand = append(hand, domain[i])
			}
			group := (next + first) % groups
			dealt[group] = append(dealt[group], hand)
		}
		next += len(domain)
	}
	return dealt
}

// WorstLoss returns, for each number of failed domains from one upward, the most
// chunks that they can hold when n chunks are spread over the group's domains
// as evenly as their sizes allow.
func (g Group) WorstLoss(n int) []int {
	sizes := make([]int, len(g))
	for i, domain := range g {
		sizes[i] = len(domain)
	}
	slices.Sort(sizes)
	held := make([]int, len(sizes))
	for i, size := range sizes {
		held[i] = min(size, n/(len(sizes)-i))
		n -= held[i]
	}
	slices.Sort(held)
	slices.Reverse(held)
	for i := 1; i < len(held); i++ {
		held[i] += held[i-1]
	}
	return held
}

// Spread returns the mean number of an object's n chunks that each of the group's domains holds.
func (g Group) Spread(n int) []float64 {
	held, left := make([]float64, len(g)), float64(n)
	for level := 0; left > 0 && level < g.Size(); level++ {
		open := 0.0
		for _, domain := range g {
			if len(domain) > level {
				open++
			}
		}
		for i, domain := range g {
			if len(domain) > level {
				held[i] += min(left/open, 1)
			}
		}
		left -= open
	}
	return held
}
