// Package pools says which chunk nodes a store's spec asks for, and which of them each class may use.
//
// Classes that use the same nodes are planned together, as if those were a store of their own.
package pools

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// A Node is a chunk node as people and Kubernetes know it. Its number in the index may differ.
type Node struct {
	Pool    string
	Ordinal int
}

// String returns a name such as "ssd-2", or in the default pool "2".
func (n Node) String() string {
	if n.Pool == v1alpha1.DefaultPool {
		return strconv.Itoa(n.Ordinal)
	}
	return n.Pool + "-" + strconv.Itoa(n.Ordinal)
}

// Named returns the node that has a number in the index, and a name there, or none if it would be that number.
func Named(number int, name string) Node {
	pool, ordinal, found := strings.Cut(name, "-")
	if !found {
		pool, ordinal = v1alpha1.DefaultPool, name
	}
	if parsed, err := strconv.Atoi(ordinal); err == nil {
		return Node{pool, parsed}
	}
	return Node{v1alpha1.DefaultPool, number}
}

// All returns a store's pools with their defaults, the default pool first.
func All(spec *v1alpha1.CodedStoreSpec) []v1alpha1.Pool {
	spec = spec.DeepCopy()
	spec.SetDefaults()
	own := v1alpha1.Pool{Name: v1alpha1.DefaultPool, Nodes: spec.Nodes, RetiredNodes: spec.RetiredNodes, Volume: spec.Volume, Disk: spec.Disk}
	return append([]v1alpha1.Pool{own}, spec.Pools...)
}

// Find returns the pool of a name, or else the default pool.
func Find(all []v1alpha1.Pool, name string) *v1alpha1.Pool {
	return &all[max(slices.IndexFunc(all, func(p v1alpha1.Pool) bool { return p.Name == name }), 0)]
}

// Wanted returns the nodes that some pools ask for, in order.
func Wanted(all ...v1alpha1.Pool) (nodes []Node) {
	for _, pool := range all {
		for ordinal, left := 0, pool.Nodes; left > 0; ordinal++ {
			if !slices.Contains(pool.RetiredNodes, int32(ordinal)) {
				nodes, left = append(nodes, Node{pool.Name, ordinal}), left-1
			}
		}
	}
	return nodes
}

// WantedBy returns the nodes of all of a store's pools.
func WantedBy(spec *v1alpha1.CodedStoreSpec) []Node { return Wanted(All(spec)...) }

// Domains holds the failure domain of each node that is part of a store.
type Domains map[Node]string

// DomainsIn returns those that a status has.
func DomainsIn(status *v1alpha1.CodedStoreStatus) Domains {
	domains := Domains{}
	for _, pool := range append([]v1alpha1.PoolStatus{{Name: v1alpha1.DefaultPool, NodeDomains: status.NodeDomains}}, status.Pools...) {
		for ordinal, domain := range pool.NodeDomains {
			if domain != "" {
				domains[Node{pool.Name, ordinal}] = domain
			}
		}
	}
	return domains
}

// Record is the inverse of [DomainsIn].
func (d Domains) Record(status *v1alpha1.CodedStoreStatus) {
	status.NodeDomains, status.Pools = nil, nil
	for _, node := range d.Nodes() {
		list := &status.NodeDomains
		if node.Pool != v1alpha1.DefaultPool {
			if last := len(status.Pools) - 1; last < 0 || status.Pools[last].Name != node.Pool {
				status.Pools = append(status.Pools, v1alpha1.PoolStatus{Name: node.Pool})
			}
			list = &status.Pools[len(status.Pools)-1].NodeDomains
		}
		*list = append(append(*list, make([]string, node.Ordinal-len(*list))...), d[node])
	}
}

// Nodes returns them in order.
func (d Domains) Nodes() []Node { return Union(slices.Collect(maps.Keys(d))) }

// Union returns the nodes of some lists once each, by pool and ordinal, with the default pool first.
func Union(lists ...[]Node) []Node {
	nodes, pool := slices.Concat(lists...), func(n Node) string {
		if n.Pool == v1alpha1.DefaultPool {
			return ""
		}
		return n.Pool
	}
	slices.SortFunc(nodes, func(a, b Node) int { return cmp.Or(strings.Compare(pool(a), pool(b)), a.Ordinal-b.Ordinal) })
	return slices.Compact(nodes)
}

// Assumed returns the domain that a node is taken to be in where there is no cluster to ask, or "" for one of its own.
func Assumed(spec *v1alpha1.CodedStoreSpec, node Node) string {
	if spec.FailureDomains == 0 {
		return ""
	}
	return "domain-" + strconv.Itoa(node.Ordinal%int(spec.FailureDomains))
}
