package records

import (
	"crypto/md5"
	"errors"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/codec"
)

// An Extent is a run of bytes, the code that it was written with, and where its
// chunks are. Chunk i holds shard i of each stripe, end to end. An empty extent
// has no code and no chunks.
type Extent struct {
	Size   int64
	MD5    [md5.Size]byte
	Code   codec.Code
	Stripe int64
	// Slots has N slots for each group. Slot group·N+i holds shard i.
	Slots []Slot
}

// A Slot is one chunk's place. No two slots of an extent are on the same node.
type Slot struct {
	Node int
	ID   chunk.ID
	// Lost marks a chunk that was never written, or was found absent or damaged.
	// It waits for repair, and is read only when nothing else will do.
	Lost bool
}

// Groups returns g.
func (e *Extent) Groups() int { return len(e.Slots) / max(e.Code.N, 1) }

// ChunkSize returns the length of each chunk's payload.
func (e *Extent) ChunkSize() int64 {
	if e.Size == 0 {
		return 0
	}
	return e.Size/e.Stripe*e.Code.ShardSize(e.Stripe) + e.Code.ShardSize(e.Size%e.Stripe)
}

// Tolerance returns how many more nodes can fail, in the worst case, with the
// extent still readable from the slots for which present is true. It is negative
// if the extent cannot be read now.
func (e *Extent) Tolerance(present func(slot int) bool) int {
	copies := make([]int, e.Code.N)
	for i := range e.Slots {
		if present(i) {
			copies[i%e.Code.N]++
		}
	}
	// The cheapest way to leave k−1 shards is to destroy the n−k+1 rarest.
	slices.Sort(copies)
	tolerance := -1
	for _, count := range copies[:e.Code.N-e.Code.K+1] {
		tolerance += count
	}
	return tolerance
}

// storedExtent is the compact form: nearly all chunks of an extent come from one
// write, whose ID is stored once.
type storedExtent struct {
	Size   int64          `cbor:"1,keyasint,omitempty"`
	MD5    [md5.Size]byte `cbor:"2,keyasint"`
	N      int            `cbor:"3,keyasint,omitempty"`
	K      int            `cbor:"4,keyasint,omitempty"`
	Stripe int64          `cbor:"5,keyasint,omitempty"`
	Nodes  []uint16       `cbor:"6,keyasint,omitempty"`
	Write  chunk.ID       `cbor:"7,keyasint,omitzero"`
	// Others holds the IDs of the slots that came from other writes.
	Others map[int]chunk.ID `cbor:"8,keyasint,omitempty"`
	Lost   []int            `cbor:"9,keyasint,omitempty"`
}

// maxStripe bounds the memory that a record can make a reader take.
const maxStripe = 16 << 20

// IsZero reports whether the extent is absent from its record.
func (e *Extent) IsZero() bool { return e.Size == 0 && e.MD5 == [md5.Size]byte{} }

// MarshalCBOR implements cbor.Marshaler.
func (e *Extent) MarshalCBOR() ([]byte, error) {
	s := storedExtent{Size: e.Size, MD5: e.MD5, N: e.Code.N, K: e.Code.K, Stripe: e.Stripe, Others: map[int]chunk.ID{}}
	for i, slot := range e.Slots {
		s.Nodes = append(s.Nodes, uint16(slot.Node))
		if i == 0 {
			s.Write = slot.ID
		}
		if slot.ID != s.Write.WithShard(i%s.N) {
			s.Others[i] = slot.ID
		}
		if slot.Lost {
			s.Lost = append(s.Lost, i)
		}
	}
	return encoder.Marshal(s)
}

// UnmarshalCBOR implements cbor.Unmarshaler. It refuses an extent that could not have been written.
func (e *Extent) UnmarshalCBOR(data []byte) error {
	var s storedExtent
	if err := decoder.Unmarshal(data, &s); err != nil {
		return err
	}
	*e = Extent{Size: s.Size, MD5: s.MD5}
	if s.Size == 0 {
		return nil
	}
	e.Code, e.Stripe = codec.Code{N: s.N, K: s.K}, s.Stripe
	if err := e.Code.Validate(); err != nil {
		return err
	}
	if s.Size < 0 || s.Stripe < 1 || s.Stripe > maxStripe || len(s.Nodes)%s.N != 0 {
		return fmt.Errorf("an extent of %d bytes cannot have stripes of %d and %d chunks at code %v", s.Size, s.Stripe, len(s.Nodes), e.Code)
	}
	e.Slots = make([]Slot, len(s.Nodes))
	for i, node := range s.Nodes {
		id, other := s.Others[i]
		if !other {
			id = s.Write.WithShard(i % s.N)
		}
		if id.Shard() != i%s.N {
			return errors.New("a chunk is in another shard's slot")
		}
		e.Slots[i] = Slot{Node: int(node), ID: id, Lost: slices.Contains(s.Lost, i)}
	}
	return nil
}
