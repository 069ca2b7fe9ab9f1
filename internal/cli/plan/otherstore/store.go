package otherstore

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
)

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
