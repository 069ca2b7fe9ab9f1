package records

import (
	"context"
	"strconv"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// An Assignment is how the leading mover has divided the work. A mover keeps its share for as long as its session lasts.
type Assignment struct {
	// Movers holds their sessions' IDs, the leader's first.
	Movers []uint64 `cbor:"1,keyasint"`
	// Bounds are rising positions of holders. The ranges that they make are dealt to the movers in turn, and so are the nodes.
	Bounds []string `cbor:"2,keyasint,omitempty"`
	// Marks changes after any mover's audit has marked a chunk as lost.
	Marks Version `cbor:"3,keyasint"`
	// Fenced is the layout at which the draining nodes were last fenced.
	Fenced int64 `cbor:"4,keyasint,omitempty"`
	// Gone lists the nodes that have been down for too long.
	Gone []int `cbor:"5,keyasint,omitempty"`
	// Idle counts the movers that need no part of Config.MoveRate.
	Idle int `cbor:"6,keyasint,omitempty"`
}

// Progress is what a mover tells the leader.
type Progress struct {
	// Counted is nil until it has surveyed a share of the holders. Share is a digest of that, and Sample says how the work lies within it.
	Counted *Report   `cbor:"1,keyasint,omitempty"`
	Share   uint64    `cbor:"2,keyasint,omitempty"`
	Sample  []Stretch `cbor:"3,keyasint,omitempty"`
	// Marks is the assignment's as the survey began, or zero if a later survey has failed.
	Marks Version `cbor:"4,keyasint,omitzero"`
	// Audited holds each node's stamp as it was just before this mover last audited it. Marked counts the records that its audits have marked.
	Audited map[int]AuditStamp `cbor:"5,keyasint,omitempty"`
	Marked  int64              `cbor:"6,keyasint,omitempty"`
	// Idle says that it has nothing to re-encode or rebalance.
	Idle bool `cbor:"7,keyasint,omitempty"`
	// Problem says why work is not getting done, or is "".
	Problem string `cbor:"8,keyasint,omitempty"`
	// Usage is what the same survey as Counted found in each declared bucket.
	Usage map[string]Usage `cbor:"9,keyasint,omitempty"`
}

// A Stretch stands for some neighbouring holders: the position of the first, and what moving them all would cost.
type Stretch struct {
	_        struct{} `cbor:",toarray"`
	Position string
	Weight   int64
}

// An AuditStamp changes when a node restarts, perhaps on an empty volume, or finds a fault, and when the index is recovered.
type AuditStamp struct {
	_      struct{} `cbor:",toarray"`
	Boot   uint64
	Faults int64
	Epoch  Version
}

// Assignment returns the last that any leader made, which may be empty, and the session that leads now, or 0.
// A leader of a release that shares no work makes none.
func (x *Index) Assignment(ctx context.Context) (a *Assignment, leader uint64, err error) {
	r, err := x.read(ctx, x.keys.assignment(), x.keys.mover())
	if err != nil {
		return nil, 0, err
	}
	if lease := r.Entries[1]; lease.Exists() {
		if leader, err = strconv.ParseUint(string(lease.Value), 16, 64); err != nil {
			return nil, 0, err
		}
	}
	if a, err = decode[Assignment](r.Entries[0].Value); err != nil { // It holds nothing that a leader cannot make again.
		a = &Assignment{}
	}
	return a, leader, nil
}

// PutAssignment replaces the assignment. That outlasts the session, so that the next leader has its bounds.
func (x *Index) PutAssignment(ctx context.Context, s *Session, a *Assignment) error {
	return x.announce(ctx, s, engine.Put(x.keys.assignment(), encode(a)))
}

// PutProgress makes a session one of the movers that are given work, until it ends.
func (x *Index) PutProgress(ctx context.Context, s *Session, p *Progress) error {
	return x.announce(ctx, s, engine.PutLeased(x.keys.progressOf(s.id), encode(p), s.lease))
}

// Progress returns each mover's, by session. It leaves out one that this binary cannot read, which then gets no work.
func (x *Index) Progress(ctx context.Context) (map[uint64]*Progress, error) {
	all := map[uint64]*Progress{}
	err := x.cursor(x.keys.progress()).each(ctx, func(e engine.Entry) error {
		id, badKey := strconv.ParseUint(e.Key[len(x.keys.progress()):], 16, 64)
		if p, err := decode[Progress](e.Value); err == nil && badKey == nil {
			all[id] = p
		}
		return nil
	})
	return all, err
}
