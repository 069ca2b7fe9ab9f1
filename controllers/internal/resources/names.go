// Package resources builds the Kubernetes objects of a store. It uses no client:
// the same store always gives the same objects.
//
// Everything that can be rebuilt is owned by the store and goes with it. Volume claims,
// credentials and certificates are not, so that a store that is applied again finds its data.
package resources

import (
	"fmt"
	"net"
	"strconv"

	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// Role is the job of a pod, and the subcommand that it runs.
type Role string

// The roles of a store.
const (
	Chunk   Role = "chunk"
	Index   Role = "index"
	Gateway Role = "gateway"
	Mover   Role = "mover"
)

// The labels on every object of a store.
const (
	ManagedByLabel = "app.kubernetes.io/managed-by"
	StoreLabel     = "app.kubernetes.io/instance"
	RoleLabel      = "app.kubernetes.io/component"

	// MemberLabel names the store on each of its pods, and on each pod with its sidecar.
	MemberLabel = "kofn.io/store"

	// poolLabel is on the chunk pods of each pool but the default one, and nodeLabel on each that has a StatefulSet to itself.
	poolLabel = "kofn.io/pool"
	nodeLabel = "kofn.io/node"

	// Manager is the value of ManagedByLabel.
	Manager = "kofn-operator"
)

// IndexMembers is the size of a store's own index.
const IndexMembers = 3

const (
	adminPortName = "kofn-admin"

	adminPort = 7180
	chunkPort = 7100
	indexPort = 2379
	peerPort  = 2380
	s3Port    = 9000
)

// Name is the name of a role's workload, and of its headless Service if it has one.
func Name(store *v1alpha1.CodedStore, role Role) string { return store.Name + "-" + string(role) }

// IndexPod is the name of an index member's pod.
func IndexPod(store *v1alpha1.CodedStore, ordinal int) string {
	return Name(store, Index) + "-" + strconv.Itoa(ordinal)
}

// NodeName is the name of a chunk node's pod in its pool's StatefulSet, and of the StatefulSet that it may have to itself.
func NodeName(store *v1alpha1.CodedStore, node pools.Node) string {
	return Name(store, Chunk) + "-" + node.String()
}

// PoolName is the name of a pool's StatefulSet.
func PoolName(store *v1alpha1.CodedStore, pool string) string {
	if pool == v1alpha1.DefaultPool {
		return Name(store, Chunk)
	}
	return Name(store, Chunk) + "-" + pool
}

// ClaimName takes the name that IndexPod or NodeName gives.
func ClaimName(owner string) string { return dataVolume + "-" + owner }

// Endpoint is the URL of the store's S3 service.
func Endpoint(store *v1alpha1.CodedStore) string {
	scheme := "http"
	if store.Spec.S3.TLSSecret != "" {
		scheme = "https"
	}
	return fmt.Sprintf("%s://%s.%s.svc:%d", scheme, s3ServiceName(store), store.Namespace, s3Port)
}

// ChunkAddresses returns where a chunk pod serves chunks and metrics.
func ChunkAddresses(store *v1alpha1.CodedStore, pod string) (data, admin string) {
	host := podHost(store, Chunk, pod)
	return hostPort(host, chunkPort), AdminAddress(host)
}

// AdminAddress is where the pod at host serves metrics.
func AdminAddress(host string) string { return hostPort(host, adminPort) }

func indexHosts(store *v1alpha1.CodedStore) []string {
	hosts := make([]string, IndexMembers)
	for i := range hosts {
		hosts[i] = podHost(store, Index, IndexPod(store, i))
	}
	return hosts
}

// podHost leaves out the cluster's DNS domain, which the resolver's search path supplies.
func podHost(store *v1alpha1.CodedStore, role Role, pod string) string {
	return fmt.Sprintf("%s.%s.%s.svc", pod, Name(store, role), store.Namespace)
}

func hostPort(host string, port int) string { return net.JoinHostPort(host, strconv.Itoa(port)) }

func s3ServiceName(store *v1alpha1.CodedStore) string { return store.Name + "-s3" }

// Labels selects every object of the store.
func Labels(store *v1alpha1.CodedStore) map[string]string {
	return map[string]string{"app.kubernetes.io/name": "kofn", ManagedByLabel: Manager, StoreLabel: store.Name}
}

// Kept returns the annotations of what outlives its store. Argo CD takes StoreLabel for its own, and would prune such an object.
func Kept() map[string]string {
	return map[string]string{"argocd.argoproj.io/sync-options": "Prune=false,Delete=false", "argocd.argoproj.io/compare-options": "IgnoreExtraneous"}
}

func roleLabels(store *v1alpha1.CodedStore, role Role) map[string]string {
	labels := Labels(store)
	labels[RoleLabel] = string(role)
	return labels
}

func selector(store *v1alpha1.CodedStore, role Role) *metav1ac.LabelSelectorApplyConfiguration {
	return metav1ac.LabelSelector().WithMatchLabels(roleLabels(store, role))
}

func owner(store *v1alpha1.CodedStore) *metav1ac.OwnerReferenceApplyConfiguration {
	return metav1ac.OwnerReference().
		WithAPIVersion(v1alpha1.GroupVersion.String()).WithKind(v1alpha1.KindStore).
		WithName(store.Name).WithUID(store.UID).WithController(true).WithBlockOwnerDeletion(true)
}
