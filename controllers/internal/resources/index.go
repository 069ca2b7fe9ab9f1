package resources

import (
	"strings"

	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/pki"
)

// Database returns the one that holds the index now, or nil. An index in etcd stays there until status says that it has moved.
func Database(store *v1alpha1.CodedStore) *v1alpha1.Postgres {
	if store.Status.IndexEngine == v1alpha1.IndexEtcd {
		return nil
	}
	return store.Spec.Postgres()
}

// ExternalEtcd returns the one that holds the index now, or nil.
func ExternalEtcd(store *v1alpha1.CodedStore) *v1alpha1.ExternalIndex {
	if external := store.Spec.ExternalIndex; Database(store) == nil && external != nil && len(external.Endpoints) > 0 {
		return external
	}
	return nil
}

// RunsEtcd reports whether the index is in members of the store's own.
func RunsEtcd(store *v1alpha1.CodedStore) bool {
	return Database(store) == nil && ExternalEtcd(store) == nil
}

// SharedPrefix is the prefix of the store's keys in an external index.
func SharedPrefix(store *v1alpha1.CodedStore) string {
	return "/kofn/" + store.Namespace + "/" + store.Name + "/"
}

// IndexPrefix is SharedPrefix, or "" while the store runs etcd itself.
func IndexPrefix(store *v1alpha1.CodedStore) string {
	if RunsEtcd(store) {
		return ""
	}
	return SharedPrefix(store)
}

// IndexAddresses returns where etcd's members serve their clients. PostgreSQL has none.
func IndexAddresses(store *v1alpha1.CodedStore) []string {
	if external := ExternalEtcd(store); external != nil {
		return external.Endpoints
	} else if Database(store) != nil {
		return nil
	}
	addresses := indexHosts(store)
	for i, host := range addresses {
		addresses[i] = hostPort(host, indexPort)
	}
	return addresses
}

// useIndex points a container at the index, and returns the volumes that its pod needs for that.
func useIndex(store *v1alpha1.CodedStore, c *corev1ac.ContainerApplyConfiguration) []*corev1ac.VolumeApplyConfiguration {
	if database := Database(store); database != nil {
		return useDatabase(database, c.WithArgs("--index-prefix="+IndexPrefix(store)))
	}
	c.WithArgs("--index=" + strings.Join(IndexAddresses(store), ","))
	if RunsEtcd(store) {
		return nil
	}
	forIndexTLS.mount(c.WithArgs("--index-prefix=" + IndexPrefix(store)))
	return []*corev1ac.VolumeApplyConfiguration{forIndexTLS.volume(store.Spec.ExternalIndex.TLSSecret)}
}

// useDatabase mounts one key of each Secret. CloudNativePG keeps its authority's private key beside the certificate.
func useDatabase(database *v1alpha1.Postgres, c *corev1ac.ContainerApplyConfiguration) []*corev1ac.VolumeApplyConfiguration {
	forIndexURL.mountWith(c, "--index-url-file="+forIndexURL.dir()+"/"+URIKey)
	volumes := []*corev1ac.VolumeApplyConfiguration{forIndexURL.volume(database.URISecret, URIKey)}
	if database.CASecret != "" {
		forIndexTLS.mount(c)
		volumes = append(volumes, forIndexTLS.volume(database.CASecret, pki.CACertFile))
	}
	return volumes
}
