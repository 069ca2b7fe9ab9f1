// Package otherstore is "kofn plan --for": it plans a store's classes for Rook's
// Ceph, MinIO or Swift, and writes that system's configuration.
//
// Each system's file holds all that is assumed of it: what it can be set to do,
// and how it reads. A plan never goes beyond those limits, and never has less
// durability than its class asks. The same input gives the same plan.
package otherstore

import (
	"fmt"
	"maps"
	"slices"

	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/pkg/planner"
)

// A system is another object store, on the hardware of a given store.
type system interface {
	traits() traits
	// check refuses classes and names that the configuration has no place for.
	check() error
	// codes lists the codes that the hardware allows, and limits says the same in words.
	codes() []planner.Code
	limits() string
	// perDomain is the most shards of an object that one failure domain can hold.
	perDomain(code planner.Code) int
	// writeQuorum is the fewest shards that a write must store.
	writeQuorum(code planner.Code) int
	// advice is from the system's own documents, from the last to be given up to the first.
	advice() []advice
	// settings lists the ways to read a code, the plainest first.
	settings(code planner.Code, slo planner.SLO) []setting
	// describe says how a client selects a class, and how its objects are read.
	describe(class int, s setting) (selectedBy, reads string)
	files(plan []setting) []File
}

type traits struct {
	title     string
	placement placement
	// quorumRule words writeQuorum, and standIns says that any disk can take a shard for one that is down.
	quorumRule string
	standIns   bool
	// nearFull, unless it is zero, is the share of a disk from which the system warns.
	nearFull float64
	// noGroups says why spec.code.groups cannot be above one.
	noGroups string
	// leftOut is what the model leaves out of this system in particular.
	leftOut []string
}

// placement is how a system picks the disks of an object.
type placement uint8

const (
	anyDisks placement = iota
	// distinctDomains takes at most setting.perDomain disks of each failure domain.
	distinctDomains
	// erasureSets splits the disks into fixed sets of n. All classes then have the
	// same n, and none has more parity than the default one.
	erasureSets
)

// A setting is how a system keeps and reads one class.
type setting struct {
	planner.Code
	// asks is the number of shards that a read asks for at once. It asks for one more
	// each time that hedge seconds pass without k answers, unless hedge is zero.
	asks  int
	hedge float64
	// An answer is the first opening bytes of a shard. The rest comes from the k
	// that answered first, block bytes of each at a time.
	opening, block int64
	// quorum is the fewest of an object's disks that must be up for it to be read.
	quorum int
	// perDomain is set under distinctDomains.
	perDomain int
}

func (s setting) parity() int { return s.N - s.K }

var systems = map[string]func(*store) system{
	"rook":  newRook,
	"minio": func(s *store) system { return minio{s} },
	"swift": func(s *store) system { return swift{s} },
}

// Systems returns the names that Plan takes.
func Systems() []string { return slices.Sorted(maps.Keys(systems)) }

// CheckSystem refuses a name that is not among Systems.
func CheckSystem(name string) error {
	if systems[name] == nil {
		return fmt.Errorf("unknown system %q%s", name, spelling.Hint(name, Systems()))
	}
	return nil
}
