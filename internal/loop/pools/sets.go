package pools

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// A Set is the nodes of some pools, and the classes that use just those.
type Set struct {
	// Pools is sorted. It is nil for all.
	Pools   []string
	Classes []*v1alpha1.CodedStorageClass
}

// Split groups classes by the nodes that they may use, and keeps their order. The first set has all nodes, and may have no class.
func Split(classes []*v1alpha1.CodedStorageClass, nodes []Node) []Set {
	sets := []Set{{}}
	for _, class := range classes {
		own := Set{Pools: slices.Sorted(slices.Values(class.Spec.Pools))}
		at := slices.IndexFunc(sets, func(s Set) bool {
			return !slices.ContainsFunc(nodes, func(n Node) bool { return s.Has(n) != own.Has(n) })
		})
		if at < 0 {
			at, sets = len(sets), append(sets, own)
		}
		sets[at].Classes = append(sets[at].Classes, class)
	}
	return sets
}

// Has reports whether a node is in the set.
func (s Set) Has(node Node) bool { return s.Pools == nil || slices.Contains(s.Pools, node.Pool) }

// Of returns those of some nodes that are in the set.
func (s Set) Of(nodes []Node) []Node {
	return slices.DeleteFunc(slices.Clone(nodes), func(n Node) bool { return !s.Has(n) })
}

// PoolsIn returns those of a spec's pools that give the set some node.
func (s Set) PoolsIn(spec *v1alpha1.CodedStoreSpec) []v1alpha1.Pool {
	return slices.DeleteFunc(All(spec), func(p v1alpha1.Pool) bool { return len(s.Of(Wanted(p))) == 0 })
}

// String returns words such as "pool ssd", or "" for all nodes.
func (s Set) String() string {
	switch len(s.Pools) {
	case 0:
		return ""
	case 1:
		return "pool " + s.Pools[0]
	}
	return "pools " + strings.Join(s.Pools, ", ")
}

// Known returns the disk and the checkpoint that a status has for the set.
func (s Set) Known(status *v1alpha1.CodedStoreStatus) v1alpha1.NodeSetStatus {
	if s.Pools == nil {
		return v1alpha1.NodeSetStatus{Disk: status.Disk, Checkpoint: status.Checkpoint}
	}
	if i := slices.IndexFunc(status.NodeSets, func(n v1alpha1.NodeSetStatus) bool { return slices.Equal(n.Pools, s.Pools) }); i >= 0 {
		return status.NodeSets[i]
	}
	return v1alpha1.NodeSetStatus{Pools: s.Pools}
}

// Unusable says why a class cannot be kept on the pools that it names, given the store's and their nodes, or returns "".
func Unusable(class *v1alpha1.CodedStorageClass, all []v1alpha1.Pool, nodes []Node) string {
	for _, name := range class.Spec.Pools {
		if Find(all, name).Name != name {
			return fmt.Sprintf("the store has no pool %q", name)
		}
	}
	if set := (Set{Pools: class.Spec.Pools}); len(set.Pools) > 0 && len(set.Of(nodes)) == 0 {
		return fmt.Sprintf("there is no node in %v", set)
	}
	return ""
}
