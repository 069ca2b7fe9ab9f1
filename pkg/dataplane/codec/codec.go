// Package codec turns stripes of an object into shards and back.
//
// The code is systematic Reed-Solomon over GF(2⁸): shards 0 to k−1 are the
// stripe itself, cut into equal pieces and padded with zeros, and any k of the
// n shards give them back. Stored data depends on the parity bytes, so they
// must never change; a test pins them. They depend on k, and not on n.
package codec

import (
	"fmt"
	"sync"

	"github.com/klauspost/reedsolomon"

	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// MaxShards is the largest n.
const MaxShards = 64

// A Code keeps data as N shards, of which any K suffice.
type Code struct {
	N, K int
}

// String returns the code as "(n,k)".
func (c Code) String() string { return fmt.Sprintf("(%d,%d)", c.N, c.K) }

// Validate reports whether the code exists.
func (c Code) Validate() error {
	if c.K < 1 || c.K > c.N || c.N > MaxShards {
		return fmt.Errorf("code %v: need 1 ≤ k ≤ n ≤ %d", c, MaxShards)
	}
	return nil
}

// ShardSize returns the length of each shard of a stripe of the given length.
func (c Code) ShardSize(stripe int64) int64 { return layout.ShardBytes(stripe, c.K) }

// Encode fills shards K to N−1 from those before them. All have the same length.
func (c Code) Encode(shards [][]byte) error {
	encoder, err := c.encoder()
	if err != nil || c.N == c.K {
		return err
	}
	return encoder.Encode(shards)
}

// Decode rebuilds the data shards from first to last, inclusive, out of any K
// shards. A shard of length zero is absent; if it is rebuilt, its capacity is used.
func (c Code) Decode(shards [][]byte, first, last int) error {
	encoder, err := c.encoder()
	if err != nil {
		return err
	}
	if first < 0 || last >= c.K {
		return fmt.Errorf("code %v has no data shards %d to %d", c, first, last)
	}
	required := make([]bool, c.N)
	for i := first; i <= last; i++ {
		required[i] = true
	}
	return encoder.ReconstructSome(shards, required)
}

var encoders sync.Map // Code to reedsolomon.Encoder

func (c Code) encoder() (reedsolomon.Encoder, error) {
	known, _ := encoders.Load(c)
	if encoder, ok := known.(reedsolomon.Encoder); ok {
		return encoder, nil
	}
	if err := c.Validate(); err != nil {
		return nil, err
	}
	// The cache keeps a matrix for each set of k shards that it sees. Up to
	// n = 16 there are at most 12,870 such sets; beyond, it would be a leak.
	// Requests already run in parallel, so one stripe stays on one goroutine.
	encoder, err := reedsolomon.New(c.K, c.N-c.K, reedsolomon.WithInversionCache(c.N <= 16), reedsolomon.WithMaxGoroutines(1))
	if err != nil {
		return nil, fmt.Errorf("code %v: %w", c, err)
	}
	encoders.Store(c, encoder)
	return encoder, nil
}
