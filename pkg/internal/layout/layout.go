// Package layout holds the facts of the data plane that a prediction depends
// on: how objects are cut up, and how nodes are dealt into groups.
package layout

import (
	"math/bits"
	"slices"
	"strconv"
)

const (
	// StripeBytes is how much of an object is coded and read as one unit.
	StripeBytes = 4 << 20
	// TinyBytes is the largest object that is stored as plain copies in every class.
	TinyBytes = 16 << 10
	// PackedBytes is the largest chunk that shares a file, and a sync, with others.
	PackedBytes = 1 << 20
	// PackedChunkMemory is about what a node needs for each. Garbage adds up to half as much while it writes.
	PackedChunkMemory = 100
	// WriteBytes is the most that a disk writes in one turn.
	WriteBytes = 2 << 20
	// LeastMoveBytes is what the mover charges against its rate for an extent, however small, since each takes seeks and syncs.
	LeastMoveBytes = 64 << 10
)

// AsCopies reports whether an object is tiny, or within a class's own limit for copies.
func AsCopies(copiesUpTo, objectBytes int64) bool { return objectBytes <= max(TinyBytes, copiesUpTo) }

// Stripe returns the code and the shard size of the first stripe of an object in an (n,k) class. Copies survive as many failures.
func Stripe(n, k int, copiesUpTo, objectBytes int64) (stripeN, stripeK int, shardBytes int64) {
	if AsCopies(copiesUpTo, objectBytes) {
		n, k = n-k+1, 1
	}
	return n, k, ShardBytes(min(objectBytes, StripeBytes), k)
}

// ShardBytes returns the size of each of the k data shards of some bytes.
func ShardBytes(bytes int64, k int) int64 { return (bytes + int64(k) - 1) / int64(k) }

// Occupancy returns the time of a whole disk that a request takes, if the disk serves depth requests at once: of its
// turns, or of its bandwidth if that is more. A depth of zero means one.
func Occupancy(setup, transfer float64, depth int) float64 {
	return max((setup+transfer)/float64(max(depth, 1)), transfer)
}

// NodesToWrite returns the fewest nodes that must be up for every write to succeed. Any node can stand
// in for another, and what is written must survive one more loss, if the whole code would.
func NodesToWrite(n, k, groups int) int { return min(groups*(k-1)+2, groups*n) }

// Range returns how many of a stripe's k data shards a read of the given length is likely to
// need, and how much of each. Within one shard it reads only what it needs, and otherwise whole shards.
func Range(k int, shardBytes, length int64) (shards int, spanBytes int64) {
	if length <= shardBytes {
		return 1, length
	}
	return int(min((length+shardBytes-1)/shardBytes+1, int64(k))), shardBytes
}

// SizeLabel is the band of a size in metrics. Bands go by powers of four from 16 KiB, so that setup time and bandwidth can be told apart.
func SizeLabel(bytes int64) string {
	return strconv.Itoa(1 << max(14, (bits.Len64(uint64(bytes))+1)&^1))
}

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

// RepairsAtOnce is how many objects of a size each mover repairs at a time. A repair mostly waits for the slowest of
// its disks, so it takes several for each disk to keep them all busy. The bytes in a mover's hands bound that.
func RepairsAtOnce(size int64, nodes, movers int) int {
	const least, most, forEachNode, inHand = 4, 32, 6, 8 * StripeBytes
	return max(min(most, forEachNode*nodes/movers, int(inHand/min(max(size, 1), StripeBytes))), least)
}
