package planner

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/units"
)

// Code is an erasure code and its copies: each of Groups groups holds N chunks of
// an object, of which any K give it back.
type Code struct {
	N, K, Groups int
	// CopiesUpTo, unless it is zero, gives a class two size bands: objects of up to this many bytes are kept
	// as N−K+1 plain copies, which take one request to read, and only the larger ones are coded.
	CopiesUpTo int64 `json:",omitempty"`
	// Cold, unless it is zero, is another code for the objects that are seldom read.
	Cold Tier `json:",omitzero"`
}

// Overhead returns the raw bytes stored for each byte of an object that is coded.
func (c Code) Overhead() float64 {
	if c.Tiered() {
		return blended(c, Code.Overhead)
	}
	return float64(c.Groups*c.N) / float64(c.K)
}

// ToleratesFailures returns how many nodes can be lost at once. A read can fall
// back to another group, so an object is lost only if every group is.
func (c Code) ToleratesFailures() int {
	if c.Tiered() {
		return weakest(c, Code.ToleratesFailures)
	}
	return c.Groups*(c.N-c.K+1) - 1
}

func (c Code) exists() bool {
	return c.K >= 1 && c.K <= c.N && c.N <= scheduler.MaxShards && c.Groups >= 1
}

// FitsOn reports whether the code exists, and has a node for each chunk of an object among so many.
func (c Code) FitsOn(nodes int) bool {
	return c.exists() && c.Groups <= nodes/c.N && (!c.Tiered() || c.Cold.Code().FitsOn(nodes))
}

// Stripe returns the code and the shard size at which the first stripe of an object
// is stored. Objects of up to 16 KiB, or up to CopiesUpTo, are stored as N−K+1 plain copies.
func (c Code) Stripe(objectBytes int64) (n, k int, shardBytes int64) {
	return layout.Stripe(c.N, c.K, c.CopiesUpTo, objectBytes)
}

// String gives data and parity chunks, such as "8+4", or "2×(4+2)" for two groups.
func (c Code) String() string {
	if c.Tiered() {
		return fmt.Sprintf("%v with the coldest %d%% at %v", c.Hot(), c.Cold.Bytes, c.Cold.Code())
	}
	if c.CopiesUpTo > 0 {
		return fmt.Sprintf("%v with copies up to %s", Code{N: c.N, K: c.K, Groups: c.Groups}, units.Bytes(float64(c.CopiesUpTo)))
	}
	if c.Groups > 1 {
		return fmt.Sprintf("%d×(%d+%d)", c.Groups, c.K, c.N-c.K)
	}
	return fmt.Sprintf("%d+%d", c.K, c.N-c.K)
}

// Plan is everything that the planner sets in a store.
type Plan struct {
	// Classes are in the order of Problem.Classes.
	Classes []ClassPlan
	// Threads and AgeLimit are each gateway's scheduler.Config.
	Threads  int
	AgeLimit float64
	// Discipline is FCFS or Priority: a real disk cannot be preempted.
	Discipline scheduler.Discipline
}

// ClassPlan is how one class is coded and read.
type ClassPlan struct {
	Code     Code
	Strategy scheduler.Strategy
	// Priority is the class's rank at the disks under scheduler.Priority. Zero is first.
	Priority int
}

// Codes returns the code of each class.
func (p Plan) Codes() (codes []Code) {
	for _, class := range p.Classes {
		codes = append(codes, class.Code)
	}
	return codes
}

// matches is the comparison that Problem.Exclude describes.
func (p Plan) matches(other Plan) bool {
	return p.Threads == other.Threads && p.Discipline == other.Discipline &&
		slices.EqualFunc(p.Classes, other.Classes, func(a, b ClassPlan) bool {
			return a.Code.same(b.Code) && a.Strategy.Fanout == b.Strategy.Fanout && a.Strategy.Policy == b.Strategy.Policy
		})
}
