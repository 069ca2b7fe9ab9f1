package records

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// A Report is what the movers last counted.
type Report struct {
	// Layout is the Config.Layout that the data was compared with.
	Layout int64 `cbor:"1,keyasint"`
	// Classes includes those that hold data but are not in the configuration.
	Classes map[string]ClassReport `cbor:"2,keyasint"`
	// Missing counts chunks that are lost or on a node that is down.
	Missing int64 `cbor:"3,keyasint"`
	// Unreadable counts extents that have fewer than k shards within reach, and records that cannot be decoded.
	Unreadable int64 `cbor:"4,keyasint"`
	// Misplaced counts extents that have the right code on the wrong nodes.
	Misplaced int64 `cbor:"5,keyasint"`
	// Chunks is the number of chunks that records place on each node.
	Chunks []int64 `cbor:"6,keyasint"`
	// Audited holds, for each node, the chunk.Stats.Boot at which its chunks were
	// last compared with the index, or 0 if it is down or that is still to do.
	Audited []uint64 `cbor:"7,keyasint"`
	// Problem says why work is not getting done, or is "".
	Problem string `cbor:"8,keyasint,omitempty"`
	// Fenced says that Chunks was counted when no write could any longer commit to a draining node.
	Fenced bool `cbor:"9,keyasint,omitempty"`
	// Repairs gives the speed of the present movers' repairs, from those that began while more were waiting.
	Repairs Repairs `cbor:"10,keyasint,omitzero"`
	// OutlastsADomain says that some nodes share a failure domain, and that each extent,
	// as it is placed, and each class's next has a chunk to spare while any one domain is down.
	OutlastsADomain bool `cbor:"11,keyasint,omitempty"`
}

// Repairs is a number of extents that were repaired, their size before coding, and the time that they took together.
type Repairs struct {
	Extents int64         `cbor:"1,keyasint"`
	Bytes   int64         `cbor:"2,keyasint"`
	Took    time.Duration `cbor:"3,keyasint"`
	// Movers is how many shared the work. Zero means one.
	Movers int `cbor:"4,keyasint,omitempty"`
}

// A ClassReport counts the data of one class.
type ClassReport struct {
	Objects int64 `cbor:"1,keyasint"`
	// Codes is sorted by n, k and groups. Empty objects have no code.
	Codes []CodeReport `cbor:"2,keyasint"`
	// Total counts all extents, and Pending those that are not at the class's code.
	Total   Amount `cbor:"3,keyasint"`
	Pending Amount `cbor:"4,keyasint"`
	// Sizes counts at place i the extents of up to 16 KiB × 2^i that no earlier place does. The last has all over 4 MiB.
	Sizes [10]Amount `cbor:"5,keyasint,omitzero"`
	// ToWrite is the bytes of the chunks that the pending extents lack.
	ToWrite int64 `cbor:"6,keyasint,omitempty"`

	// The rest is for a class that has tiering. Heat is its bytes by level, and ColdReads the share of its latest reads that were of cold objects.
	Heat      *tiering.Histogram `cbor:"7,keyasint,omitempty"`
	ColdReads float64            `cbor:"8,keyasint,omitempty"`
	// HeatSettled says that enough reads have been counted for Splits.
	HeatSettled bool            `cbor:"9,keyasint,omitempty"`
	Splits      []tiering.Split `cbor:"10,keyasint,omitempty"`
}

// A CodeReport counts the data at one code.
type CodeReport struct {
	N      int    `cbor:"1,keyasint"`
	K      int    `cbor:"2,keyasint"`
	Groups int    `cbor:"3,keyasint"`
	Amount Amount `cbor:"4,keyasint"`
}

// An Amount is a number of extents, which are objects or parts of them, and their size before coding.
type Amount struct {
	Extents int64 `cbor:"1,keyasint"`
	Bytes   int64 `cbor:"2,keyasint"`
}

// Report returns the mover's report, or nil if no mover has one.
func (x *Index) Report(ctx context.Context) (*Report, error) {
	entry, err := x.get(ctx, x.keys.report())
	if err != nil || !entry.Exists() {
		return nil, err
	}
	return decodeAt[Report](entry)
}

// PutReport replaces the report, which then lasts as long as the session: nobody should trust a count that no mover keeps.
func (x *Index) PutReport(ctx context.Context, s *Session, report *Report) error {
	return x.announce(ctx, s, engine.PutLeased(x.keys.report(), encode(report), s.lease))
}
