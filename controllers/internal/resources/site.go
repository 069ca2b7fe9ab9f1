package resources

import (
	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// Site is what a store's objects depend on beside its spec: the operator, the cluster, and what has been built so far.
type Site struct {
	Image, OperatorNamespace string
	// AssignsUsers says that the cluster gives each pod its user and groups, as OpenShift does.
	AssignsUsers bool
	// Ports is never empty. LeftOpen says that they are open only because an earlier release had them so.
	Ports    v1alpha1.PortAccess
	LeftOpen bool

	// Replicas has the number of nodes that each pool's StatefulSet has room for. That cannot
	// leave out an ordinal, so each node beyond a retired one has a StatefulSet to itself.
	Replicas map[string]int
	// IndexApart makes it a rule, and not just a wish, that the index's members are spread over the domains.
	IndexApart bool
}

// Alone reports whether a node has a StatefulSet to itself.
func (s *Site) Alone(node pools.Node) bool { return node.Ordinal >= s.Replicas[node.Pool] }

// Pod returns the name of a node's pod.
func (s *Site) Pod(store *v1alpha1.CodedStore, node pools.Node) string {
	if s.Alone(node) {
		return NodeName(store, node) + "-0"
	}
	return NodeName(store, node)
}
