package control

import (
	"cmp"
	"crypto/tls"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
)

// A Node is a chunk node.
type Node struct {
	translate.Node
	// Address serves chunks and Admin serves metrics. Both are host:port.
	Address, Admin string
}

// Input is a store as its owner sees it now.
type Input struct {
	// Step edits the status of Store, and of each of Classes, Buckets and Keys, in place.
	Store   *v1alpha1.CodedStore
	Classes []*v1alpha1.CodedStorageClass
	Buckets []*v1alpha1.CodedBucket
	// Keys are all of the store's. One that is being deleted is revoked, and so is any that is not here.
	Keys []*Key

	// Index holds the host:port of each index member, and IndexPrefix the store's key prefix there.
	Index       []string
	IndexPrefix string
	// IndexDatabase is a PostgreSQL database, in place of Index. It holds a password.
	IndexDatabase index.Database
	// MigrateTo, unless nil, is where an index in etcd is to move. When it has, the store's status.indexEngine says so.
	MigrateTo *Destination
	// TLS is for the chunk nodes, and nil for none. It is for the index too, unless IndexTLS is set.
	TLS, IndexTLS *tls.Config

	// Nodes are those that have joined the store. Any that its spec does not ask for are drained.
	Nodes []Node
	// Warnings are the owner's own, for the store's status.
	Warnings []v1alpha1.Warning
	// Gateways and Sidecars are admin addresses. The reads of both count, but only a gateway makes the store Ready.
	Gateways, Sidecars []string

	// Pace is how many times faster than in production the loop's windows and cool-downs run. Zero means 1.
	Pace float64
	// SharesProcessors says that the gateways run on the loop's processors, so that planning and scraping must leave them room.
	SharesProcessors bool
}

// A Destination is a database, and the store's prefix there.
type Destination struct {
	Database index.Database
	Prefix   string
}

func (in *Input) indexOptions() index.Options {
	return index.Options{Endpoints: in.Index, TLS: cmp.Or(in.IndexTLS, in.TLS), Prefix: in.IndexPrefix, Database: in.IndexDatabase}
}

// An Event is something that a step did or found.
type Event struct {
	// Class is "" for the store.
	Class           string
	Warning         bool
	Reason, Message string
}

// CopyAll returns a deep copy of each of some resources.
func CopyAll[T interface{ DeepCopy() T }](resources []T) (copies []T) {
	for _, r := range resources {
		copies = append(copies, r.DeepCopy())
	}
	return copies
}
