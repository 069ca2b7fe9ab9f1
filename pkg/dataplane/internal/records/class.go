package records

import (
	"encoding/binary"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A Class is how one storage class is written and read.
type Class struct {
	Name string `cbor:"1,keyasint"`
	// StorageClass is its name in x-amz-storage-class, or "".
	StorageClass string   `cbor:"2,keyasint"`
	Default      bool     `cbor:"3,keyasint"`
	Buckets      []string `cbor:"4,keyasint"`

	N      int `cbor:"5,keyasint"`
	K      int `cbor:"6,keyasint"`
	Groups int `cbor:"7,keyasint"`

	// Policy and GroupChoice are the scheduler's names. Fanout is out of N.
	Policy      string        `cbor:"8,keyasint"`
	GroupChoice string        `cbor:"9,keyasint"`
	Fanout      int           `cbor:"10,keyasint"`
	HedgeDelay  time.Duration `cbor:"11,keyasint"`
	// Level is the class's place in the disks' queues. With one level for all, disks serve in order of arrival.
	Level scheduler.Level `cbor:"12,keyasint"`
	// Latency is the SLO's bound, against which gateways count reads.
	Latency time.Duration `cbor:"13,keyasint"`
	// WriteLatency is the same for writes, or zero for none.
	WriteLatency time.Duration `cbor:"14,keyasint,omitempty"`
	// CopiesUpTo is the largest extent that is kept as plain copies. Tiny ones always are.
	CopiesUpTo int64 `cbor:"15,keyasint,omitempty"`
	// Sample, unless it is zero, is another code that some of the objects are to have.
	Sample Sample `cbor:"16,keyasint,omitzero"`
	// HedgeTiny has a read of a tiny extent ask for one copy, whatever Fanout is, and for another after HedgeDelay.
	HedgeTiny bool    `cbor:"17,keyasint,omitempty"`
	Tiering   Tiering `cbor:"18,keyasint,omitzero"`
	// Pools, unless it is empty, limits the class to the nodes of those pools.
	Pools []string `cbor:"19,keyasint,omitempty"`
	// DomainFailures is how many failure domains each object must be able to lose. See Config.NodesMoved.
	DomainFailures int `cbor:"20,keyasint,omitempty"`
}

// A Sample tries a code on Percent of a class's objects. The other fields are as in Class.
type Sample struct {
	Percent    int   `cbor:"1,keyasint"`
	N          int   `cbor:"2,keyasint"`
	K          int   `cbor:"3,keyasint"`
	Groups     int   `cbor:"4,keyasint"`
	CopiesUpTo int64 `cbor:"5,keyasint"`
	Fanout     int   `cbor:"6,keyasint"`
}

// Holds reports whether an object is in the sample.
func (s Sample) Holds(v Version) bool {
	return s.Percent > 0 && int(binary.BigEndian.Uint32(v[len(v)-4:])%100) < s.Percent
}

// Sampled returns the class as it is for the objects of its sample.
func (c *Class) Sampled() *Class {
	sampled, s := *c, c.Sample
	sampled.N, sampled.K, sampled.Groups, sampled.CopiesUpTo, sampled.Fanout, sampled.Sample = s.N, s.K, s.Groups, s.CopiesUpTo, s.Fanout, Sample{}
	return &sampled
}

// For returns the class as it is for one object.
func (c *Class) For(v Version) *Class {
	if c.Sample.Holds(v) {
		return c.Sampled()
	}
	return c
}

// Code returns the class's code.
func (c *Class) Code() codec.Code { return codec.Code{N: c.N, K: c.K} }

// Tiering has a class's reads counted, and its coldest objects kept at another code.
type Tiering struct {
	// HalfLife is that of a read's heat. It is also the age below which no object goes cold.
	HalfLife time.Duration `cbor:"1,keyasint"`
	// DailyBytes bounds the bytes of objects that change tier in a day.
	DailyBytes int64 `cbor:"2,keyasint,omitempty"`
	// N, K and Groups are the cold code, or zero while the class has only one.
	N      int `cbor:"3,keyasint,omitempty"`
	K      int `cbor:"4,keyasint,omitempty"`
	Groups int `cbor:"5,keyasint,omitempty"`
	// Reads is the percentage of them that cold objects may get, and Bytes theirs as it was planned.
	Reads int `cbor:"6,keyasint,omitempty"`
	Bytes int `cbor:"7,keyasint,omitempty"`
}

// Period is how often heat is brought up to date. Each time costs a pass over the sketch and a survey, so a short half-life has fewer.
func (t Tiering) Period() time.Duration {
	return max(t.HalfLife/96, min(t.HalfLife/16, 15*time.Second))
}

// Cold returns the class as it is for its cold objects, or nil if it has none.
func (c *Class) Cold() *Class {
	if c.Tiering.N == 0 {
		return nil
	}
	cold := *c
	cold.N, cold.K, cold.Groups, cold.Sample, cold.Tiering = c.Tiering.N, c.Tiering.K, c.Tiering.Groups, Sample{}, Tiering{}
	return &cold
}
