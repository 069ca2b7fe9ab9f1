package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// CodedStore is an S3 object store: chunk nodes with one volume each, an index
// and gateways. Its CodedStorageClasses decide how objects are coded. Deleting
// a store keeps its volumes and Secrets, and applying it again adopts them.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=kofn
// +kubebuilder:validation:XValidation:rule="self.metadata.name.size() <= 40 && self.metadata.name.matches('^[a-z]([-a-z0-9]*[a-z0-9])?$')",message="metadata.name must start with a letter and hold at most 40 lower-case letters, digits and dashes, because Services are named after it"
// +kubebuilder:validation:XValidation:rule="self.spec.?externalIndex.endpoints.hasValue() == oldSelf.spec.?externalIndex.endpoints.hasValue() || !self.spec.?externalIndex.endpoints.hasValue() && oldSelf.?status.indexEngine.orValue('none') == 'PostgreSQL'",message="cannot be added with endpoints, nor lose them before the index has moved to PostgreSQL",fieldPath=".spec.externalIndex"
// +kubebuilder:validation:XValidation:rule="self.spec.?externalIndex.postgres.hasValue() || !oldSelf.spec.?externalIndex.postgres.hasValue() || oldSelf.?status.indexEngine.orValue('none') == 'Etcd'",message="cannot be removed once the index is there",fieldPath=".spec.externalIndex.postgres"
// +kubebuilder:validation:XValidation:rule="!has(self.spec.pools) || self.spec.pools.all(p, self.metadata.name.size() + p.name.size() <= 40)",message="a pool's name and the store's must have at most 40 characters together, because pods are named after them",fieldPath=".spec.pools"
// +kubebuilder:validation:XValidation:rule="!oldSelf.?status.pools.hasValue() || !has(oldSelf.spec.pools) || oldSelf.spec.pools.all(old, !oldSelf.status.pools.exists(p, p.name == old.name) || has(self.spec.pools) && self.spec.pools.exists(p, p.name == old.name))",message="a pool can be removed only once its nodes have gone: set its nodes to 0, and wait",fieldPath=".spec.pools"
// +kubebuilder:printcolumn:name="Nodes",type=integer,JSONPath=".status.wantedNodes"
// +kubebuilder:printcolumn:name="Up",type=integer,JSONPath=".status.readyNodes"
// +kubebuilder:printcolumn:name="Endpoint",type=string,JSONPath=".status.endpoint"
// +kubebuilder:printcolumn:name="Redundant",type=string,JSONPath=".status.conditions[?(@.type=='Redundant')].status"
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=".status.conditions[?(@.type=='Ready')].status"
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=".status.conditions[?(@.type=='Ready')].reason",priority=1
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=".metadata.creationTimestamp"
type CodedStore struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// spec is the hardware of the store.
	// +required
	Spec CodedStoreSpec `json:"spec"`

	// status says how to reach the store and how healthy it is.
	// +optional
	Status CodedStoreStatus `json:"status,omitzero"`
}

// PausedAnnotation is set to "true" on a store to hold every class at its code and
// stop re-encoding, rebalancing and lifecycle rules. Repair goes on.
const PausedAnnotation = "kofn.io/paused"

// Paused reports whether the store has the [PausedAnnotation].
func (s *CodedStore) Paused() bool { return s.Annotations[PausedAnnotation] == "true" }

// NoPacksAnnotation is set to "true" on a store to have its nodes keep each new chunk in a file of its own. Set
// before an upgrade, it keeps volumes at format 1, so that the upgrade can be undone. Changing it restarts the nodes.
const NoPacksAnnotation = "kofn.io/no-packs"

// NoPacks reports whether the store has the [NoPacksAnnotation].
func (s *CodedStore) NoPacks() bool { return s.Annotations[NoPacksAnnotation] == "true" }

// CodedStoreSpec is the hardware of a store.
//
// +kubebuilder:validation:XValidation:rule="self.nodes >= 1 || has(self.pools) && self.pools.exists(p, p.nodes >= 1)",message="must be at least 1, unless one of the pools has nodes",fieldPath=".nodes"
// +kubebuilder:validation:XValidation:rule="!has(self.pools) || self.nodes + self.pools.map(p, p.nodes).sum() <= 1024",message="a store has at most 1024 nodes in all",fieldPath=".pools"
type CodedStoreSpec struct {
	// nodes is the number of chunk nodes in the pool "default", each a pod with one volume.
	// When it is lowered, the last nodes go once their chunks have moved to the others.
	// +required
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1024
	Nodes int32 `json:"nodes"`

	// retiredNodes lists the numbers that no node of the pool "default" is to have. Such a node goes once its chunks
	// have moved. Lower nodes in the same edit, or a new one takes its place. The nodes after it restart, one at a time.
	// +optional
	// +listType=set
	// +kubebuilder:validation:MaxItems=1024
	// +kubebuilder:validation:items:Minimum=0
	// +kubebuilder:validation:items:Maximum=2047
	RetiredNodes []int32 `json:"retiredNodes,omitempty"`

	// pools are further chunk nodes, on other hardware. If omitted, all nodes are alike.
	// +optional
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=6
	Pools []Pool `json:"pools,omitempty"`

	// volume is what each node of the pool "default" claims. If omitted, 10Gi
	// of the cluster's default storage class.
	// +optional
	// +kubebuilder:default={}
	Volume Volume `json:"volume,omitzero"`

	// indexVolume is what each of the three index members claims. Every write
	// waits for it, so prefer solid-state storage. The index may fill two fifths
	// of it, and at most 8Gi. If omitted, 10Gi of the same storage class as volume.
	// +optional
	// +kubebuilder:default={}
	IndexVolume Volume `json:"indexVolume,omitzero"`

	// disk says how fast the volumes of the pool "default" are. If omitted, hard disks.
	// +optional
	// +kubebuilder:default={}
	Disk Disk `json:"disk,omitzero"`

	// network says how fast the pods' links are. If omitted, they set no limit.
	// +optional
	Network Network `json:"network,omitzero"`

	// gateways is the number of pods that serve S3. If omitted, 2.
	// +optional
	// +kubebuilder:default=2
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=256
	Gateways int32 `json:"gateways,omitempty"`

	// movers is the number of pods that share repair, re-encoding and audits. Each
	// repairs up to 32 objects at a time, so a large store needs several to rebuild a lost disk at its disks' speed. If omitted, 1.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=64
	Movers int32 `json:"movers,omitempty"`

	// topologyKey is the label of Kubernetes nodes whose values are the failure
	// domains, such as topology.kubernetes.io/zone. Pods, and the chunks of each
	// object, are spread over them. If omitted, each host is a domain.
	// +optional
	// +kubebuilder:default="kubernetes.io/hostname"
	// +kubebuilder:validation:MaxLength=317
	// +kubebuilder:validation:XValidation:rule="self.matches('^([a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*/)?[A-Za-z0-9]([-A-Za-z0-9_.]{0,61}[A-Za-z0-9])?$')",message="must be a label key, such as topology.kubernetes.io/zone"
	TopologyKey string `json:"topologyKey,omitempty"`

	// failureDomains is how many failure domains to assume where there is no
	// cluster to ask, as in "kofn plan" and "kofn dev". The operator uses the real ones. If
	// omitted, each chunk node is a domain.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	FailureDomains int32 `json:"failureDomains,omitempty"`

	// gracePeriod is how long chunks are kept after their object was overwritten,
	// deleted or re-encoded, so that reads under way can finish. If omitted, 1m.
	// +optional
	// +kubebuilder:default="1m"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s')",message="must be at least 1s"
	GracePeriod *metav1.Duration `json:"gracePeriod,omitempty"`

	// repairAfter is how long a chunk node or its disk may be out before its chunks
	// are rebuilt on other nodes. Make it longer than a restart takes. If omitted, 10m.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s')",message="must be at least 1s"
	RepairAfter *metav1.Duration `json:"repairAfter,omitempty"`

	// moveWindows are the times in which re-encoding, rebalancing and the emptying of nodes go on.
	// Repair never waits for one. If omitted, they may at any time.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=16
	MoveWindows []MoveWindow `json:"moveWindows,omitempty"`

	// s3 says how the S3 service is offered. If omitted, in plain HTTP inside the cluster.
	// +optional
	S3 S3 `json:"s3,omitzero"`

	// access says what the store's users may not do. If omitted, nothing is ruled out.
	// +optional
	Access StoreAccess `json:"access,omitzero"`

	// networkPolicy says who may reach S3 and the metrics: Open to all, or Closed but to those whom your own NetworkPolicies
	// let in. If omitted, Closed while one of yours selects the gateways, except in a store that an earlier release left open.
	// +optional
	// +kubebuilder:validation:Enum=Open;Closed
	NetworkPolicy PortAccess `json:"networkPolicy,omitempty"`

	// pods holds labels, placement and resources for the store's pods.
	// +optional
	Pods Pods `json:"pods,omitzero"`

	// externalIndex keeps the index in an etcd or a PostgreSQL database of
	// your own. If omitted, the store runs three members of etcd itself.
	// +optional
	ExternalIndex *ExternalIndex `json:"externalIndex,omitempty"`
}

// PortAccess says whether the store's NetworkPolicy lets everyone reach its public ports.
type PortAccess string

// The kinds of access.
const (
	PortsOpen   PortAccess = "Open"
	PortsClosed PortAccess = "Closed"
)

// StoreAccess says what a store's users may not do.
type StoreAccess struct {
	// publicBuckets is Forbid to keep every bucket private, whatever its policy, its ACLs or its CodedBucket say. If omitted, Allow.
	// +optional
	// +kubebuilder:validation:Enum=Allow;Forbid
	PublicBuckets Permission `json:"publicBuckets,omitempty"`

	// sidecars is Forbid to refuse new pods that ask for a sidecar, whose certificate is subject to no
	// grant, or RequireKey to refuse those that name no CodedAccessKey. If omitted, Allow.
	// +optional
	// +kubebuilder:validation:Enum=Allow;RequireKey;Forbid
	Sidecars Permission `json:"sidecars,omitempty"`
}

// MoveWindow is a time of the week.
type MoveWindow struct {
	// days are those on which it opens. If omitted, all.
	// +optional
	// +listType=set
	// +kubebuilder:validation:MaxItems=7
	// +kubebuilder:validation:items:Enum=Mon;Tue;Wed;Thu;Fri;Sat;Sun
	Days []string `json:"days,omitempty"`

	// start is when it opens, such as "22:00".
	// +required
	// +kubebuilder:validation:Pattern=`^([01][0-9]|2[0-3]):[0-5][0-9]$`
	Start string `json:"start"`

	// end is when it closes, which is on the next day unless it is later than start.
	// +required
	// +kubebuilder:validation:Pattern=`^([01][0-9]|2[0-3]):[0-5][0-9]$`
	End string `json:"end"`

	// timeZone is such as Europe/Paris. If omitted, UTC.
	// +optional
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:XValidation:rule="self.matches('^[A-Z][-+_/A-Za-z0-9]*$') && self != 'Local' && timestamp('2000-01-01T00:00:00Z').getHours(self) >= 0",message="must be a name of the IANA database, such as Europe/Paris"
	TimeZone string `json:"timeZone,omitempty"`
}

// Permission says whether something may be done.
type Permission string

// The permissions.
const (
	PermissionAllow      Permission = "Allow"
	PermissionRequireKey Permission = "RequireKey"
	PermissionForbid     Permission = "Forbid"
)

// CodedStoreList is a list of stores.
//
// +kubebuilder:object:root=true
type CodedStoreList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`

	Items []CodedStore `json:"items"`
}
