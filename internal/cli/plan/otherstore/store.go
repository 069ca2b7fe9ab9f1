// Package otherstore is "kofn plan --for": it plans a store's classes for Rook's
// Ceph, MinIO or Swift, and writes that system's configuration.
//
// Each system's file holds all that is assumed of it: what it can be set to do,
// and how it reads. A plan never goes beyond those limits, and never has less
// durability than its class asks. The same input gives the same plan.
package otherstore

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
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

// store is the hardware and the classes to plan for.
type store struct {
	planner.Problem
	name, topologyKey string
	// domains is the number of failure domains. Node i is in domain i%domains.
	domains int
	// objects are in the order of Classes: the default class, and then the rest by name.
	objects []*v1alpha1.CodedStorageClass
	// leansOn holds, for a class, the others that keep a part of its objects.
	leansOn map[int][]int
}

func newStore(set *manifest.Set, reads []latencymodel.Measurement) (*store, error) {
	switch {
	case len(set.Stores) != 1:
		return nil, fmt.Errorf("--for writes the configuration of one store, and there are %d", len(set.Stores))
	case len(set.Stores[0].Spec.Pools) > 0:
		return nil, errors.New("--for plans for disks that are all alike, and the store has spec.pools")
	case len(set.Classes) == 0:
		return nil, fmt.Errorf("there is no %s to plan", v1alpha1.KindClass)
	case len(set.Classes) > planner.MaxClasses:
		return nil, fmt.Errorf("there are %d classes, and the limit is %d", len(set.Classes), planner.MaxClasses)
	}
	object := set.Stores[0]
	s := &store{name: object.Name, topologyKey: object.Spec.TopologyKey, objects: defaultFirst(set.Classes)}
	var err error
	if s.Problem, err = translate.Problem(object, nil, nil); err != nil {
		return nil, err
	}
	for _, class := range s.objects {
		s.Classes = append(s.Classes, translate.Class(class))
	}
	s.domains = min(cmp.Or(int(object.Spec.FailureDomains), s.Nodes), s.Nodes)
	if len(reads) > 0 {
		fit, err := latencymodel.FitDisk(reads, s.Disk.Bandwidth)
		if err != nil {
			return nil, err
		}
		s.Disk = fit.Disk
	}
	return s, nil
}

// standard is the S3 storage class of an object that names none.
const standard = "STANDARD"

// defaultFirst orders classes by name, after the default one. Every system needs a
// default, so if no class says that it is, the likeliest is taken.
func defaultFirst(classes []*v1alpha1.CodedStorageClass) []*v1alpha1.CodedStorageClass {
	rank := func(c *v1alpha1.CodedStorageClass) int {
		return slices.Index([]bool{c.Spec.Default, c.Spec.S3StorageClass == standard, c.Spec.S3StorageClass == "", true}, true)
	}
	classes = slices.SortedFunc(slices.Values(classes), func(a, b *v1alpha1.CodedStorageClass) int { return cmp.Compare(a.Name, b.Name) })
	first := slices.MinFunc(classes, func(a, b *v1alpha1.CodedStorageClass) int { return cmp.Compare(rank(a), rank(b)) })
	i := slices.Index(classes, first)
	return slices.Concat(classes[i:i+1], classes[:i], classes[i+1:])
}

// checkStandard refuses a class that claims STANDARD from the default one.
func (s *store) checkStandard(title string) error {
	for _, class := range s.objects[1:] {
		if class.Spec.S3StorageClass == standard {
			return fmt.Errorf("class %q: spec.s3StorageClass: in %s, %s is always the default class, which is %q", class.Name, title, standard, s.objects[0].Name)
		}
	}
	return nil
}

// suchAs names a class's buckets, to follow a phrase about buckets.
func (s *store) suchAs(class int) string {
	const few = 3
	buckets := s.objects[class].Spec.Buckets
	if len(buckets) == 0 {
		return ""
	}
	return ", such as " + strings.Join(buckets[:min(len(buckets), few)], ", ")
}

// copiesAndCodes lists plain copies and erasure codes within the given limits, none wider than widest.
func copiesAndCodes(widest, fewestCopies, mostCopies, mostData, mostParity int) []planner.Code {
	var codes []planner.Code
	for n := fewestCopies; n <= min(mostCopies, widest); n++ {
		codes = append(codes, planner.Code{N: n, K: 1, Groups: 1})
	}
	for k := 2; k <= mostData; k++ {
		for n := k + 1; n <= min(k+mostParity, widest); n++ {
			codes = append(codes, planner.Code{N: n, K: k, Groups: 1})
		}
	}
	return codes
}

func divideUp[T int | int64](a, b T) T { return (a + b - 1) / b }

func count(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprint(n, " ", many)
}
