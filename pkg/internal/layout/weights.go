package layout

import (
	"math"
	"slices"
)

// Uneven reports whether nodes differ enough in weight for placement to go by it. None may be unknown.
func Uneven(weights []float64) bool {
	const alike = 1.05
	return len(weights) > 0 && slices.Min(weights) > 0 && slices.Max(weights) > alike*slices.Min(weights)
}

// apportion deals out some chunks of an object in proportion to weights, and no more than one to each.
func apportion(weights []float64, chunks float64) []float64 {
	shares := make([]float64, len(weights))
	for capped := true; capped; {
		left, total := chunks, 0.0
		for i, weight := range weights {
			if shares[i] >= 1 {
				left--
			} else {
				total += weight
			}
		}
		capped = false
		for i, weight := range weights {
			if shares[i] < 1 {
				shares[i] = min(weight*left/total, 1)
				capped = capped || shares[i] == 1
			}
		}
	}
	return shares
}

// Rates returns the rates at which nodes must be drawn, one after another, for an object's chunks to reach them in proportion
// to their weights. The weights themselves would not do, since a heavy node can be drawn only once (Rosén, "On Sampling with Probability Proportional to Size").
// While there are domains enough, the same holds for a domain. Without domains, each node is its own.
func Rates(weights []float64, domains []string, chunks int) []float64 {
	const surest = 0.999
	units := Deal(len(weights), domains, 1)[0]
	if len(units) < chunks {
		units = Deal(len(weights), nil, 1)[0]
	}
	totals, rates := make([]float64, len(units)), make([]float64, len(weights))
	for i, unit := range units {
		for _, node := range unit {
			totals[i] += weights[node]
		}
	}
	for i, share := range apportion(totals, float64(chunks)) {
		for _, node := range units[i] {
			rates[node] = -math.Log1p(-min(share, surest)) * weights[node] / totals[i]
		}
	}
	return rates
}

// Held returns the mean number of an object's n chunks that each of the group's nodes holds, by domain.
// Chunks are spread over the domains first, so weights decide only which get the odd ones, and which nodes within each.
func (g Group) Held(n int, weights []float64) [][]float64 {
	counts, within := g.Spread(n), make([][]float64, len(g))
	var open []int
	var openWeights []float64
	odd := 0.0
	for i, domain := range g {
		total := 0.0
		for _, node := range domain {
			within[i], total = append(within[i], weights[node]), total+weights[node]
		}
		if whole, part := math.Modf(counts[i]); part > 0 {
			open, openWeights, odd, counts[i] = append(open, i), append(openWeights, total), odd+part, whole
		}
	}
	for i, share := range apportion(openWeights, odd) {
		counts[open[i]] += share
	}
	for i := range g {
		within[i] = apportion(within[i], counts[i])
	}
	return within
}
