// Package layout holds the facts of the data plane that a prediction depends
// on: how objects are cut up, and how nodes are dealt into groups.
package layout

import (
	"math/bits"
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

// RepairsAtOnce is how many objects of a size each mover repairs at a time. A repair mostly waits for the slowest of
// its disks, so it takes several for each disk to keep them all busy. The bytes in a mover's hands bound that.
func RepairsAtOnce(size int64, nodes, movers int) int {
	const least, most, forEachNode, inHand = 4, 32, 6, 8 * StripeBytes
	return max(min(most, forEachNode*nodes/movers, int(inHand/min(max(size, 1), StripeBytes))), least)
}
