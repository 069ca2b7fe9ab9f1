package v1alpha1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// CodedStoreStatus says how to reach a store and how healthy it is.
type CodedStoreStatus struct {
	// endpoint is the URL of the S3 service.
	// +optional
	Endpoint string `json:"endpoint,omitempty"`

	// credentialsSecret names the Secret that holds AWS_ACCESS_KEY_ID and
	// AWS_SECRET_ACCESS_KEY for the endpoint.
	// +optional
	CredentialsSecret string `json:"credentialsSecret,omitempty"`

	// wantedNodes is the number of chunk nodes that the spec asks for, in all pools.
	// +optional
	WantedNodes int32 `json:"wantedNodes,omitempty"`

	// readyNodes is the number of chunk nodes that answer, and whose disks work.
	// +optional
	ReadyNodes int32 `json:"readyNodes"`

	// threads is how many chunk reads each gateway keeps in flight, for all classes together.
	// +optional
	Threads int32 `json:"threads,omitempty"`

	// diskDiscipline is the order in which a disk serves the reads that wait for it:
	// FCFS (by arrival) or Priority (by class).
	// +optional
	DiskDiscipline string `json:"diskDiscipline,omitempty"`

	// usedBytes is the space that chunks take on the nodes that answer.
	// +optional
	UsedBytes int64 `json:"usedBytes"`

	// capacityBytes is the total size of the file systems of the nodes that answer.
	// +optional
	CapacityBytes int64 `json:"capacityBytes,omitempty"`

	// indexEngine is where the store's pods look for the index. Only the operator sets it.
	// +optional
	IndexEngine IndexEngine `json:"indexEngine,omitempty"`

	// indexBytes is the room that an index in PostgreSQL takes, to two digits.
	// +optional
	IndexBytes int64 `json:"indexBytes,omitempty"`

	// missingChunks is the number of chunks that should exist and cannot be read.
	// +optional
	MissingChunks int64 `json:"missingChunks"`

	// restartsByDomain says that the chunk pods of one failure domain may restart together: every object, as it
	// is placed, would still have a chunk to spare, and so would new ones. If absent, they restart one at a time.
	// +optional
	RestartsByDomain bool `json:"restartsByDomain,omitempty"`

	// nodes holds the state of each chunk node, in order. It is absent while the
	// index does not answer.
	// +optional
	// +listType=atomic
	Nodes []NodeStatus `json:"nodes,omitempty"`

	// nodeDomains holds the failure domain of each node of the pool "default", in order. A node
	// whose pod is down keeps the domain in which it last ran, and one that is retired has "".
	// +optional
	// +listType=atomic
	NodeDomains []string `json:"nodeDomains,omitempty"`

	// pools holds the same for each other pool that has nodes.
	// +optional
	// +listType=map
	// +listMapKey=name
	// +kubebuilder:validation:MaxItems=8
	Pools []PoolStatus `json:"pools,omitempty"`

	// indexDomains holds the same for each member of the store's own index, or "" for one that has not run.
	// Unless they all differ, the store survives the loss of no domain.
	// +optional
	// +listType=atomic
	IndexDomains []string `json:"indexDomains,omitempty"`

	// nodeSets has an entry for each choice of pools to which some classes are limited. The
	// store's own disk and checkpoint are for the other classes.
	// +optional
	// +listType=atomic
	NodeSets []NodeSetStatus `json:"nodeSets,omitempty"`

	// disk is the speed of the chunk nodes' volumes, as fitted to those that are
	// alike. A new node times its disk, and it is absent until there are enough reads.
	// +optional
	Disk *ObservedDisk `json:"disk,omitempty"`

	// gateways is what the gateways, the index and the network add to a request.
	// It is absent until there have been enough reads.
	// +optional
	Gateways *ObservedGateways `json:"gateways,omitempty"`

	// gatewayOverhead is the mean of the part of that which does not grow with a
	// read's size or fan-out. It is absent until there have been reads.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	GatewayOverhead *metav1.Duration `json:"gatewayOverhead,omitempty"`

	// readers is the number of gateways and sidecars that served reads in about
	// the last minute.
	// +optional
	Readers int32 `json:"readers,omitempty"`

	// repairs is what the store has seen of failures and rebuilds, which corrects each class's nines.
	// +optional
	Repairs *ObservedRepairs `json:"repairs,omitempty"`

	// warnings names the limits that the classes would run into, and what would help.
	// +optional
	// +listType=atomic
	Warnings []Warning `json:"warnings,omitempty"`

	// updateTime is when the control loop last wrote this status. It does so at
	// least twice a minute while there are readers, and otherwise once a minute.
	// +optional
	UpdateTime *metav1.Time `json:"updateTime,omitempty"`

	// checkpoint is what the tuner must remember across a restart, such as the
	// plans that it rolled back. Its format is not part of the API.
	// +optional
	Checkpoint string `json:"checkpoint,omitempty"`

	// conditions are Ready (the store serves reads and writes), Redundant (no
	// chunk is missing), Provisioned (its pods are as the spec says), with PostgreSQL
	// IndexDurable (a crash or failover of the database loses no write) and, while
	// there are more nodes than the spec asks for, Draining (chunks are leaving them).
	// IndexMigrating is there from adding externalIndex.postgres until the index has moved.
	// Monitored says that a Prometheus loads the store's alerts, and scrapes what they need.
	// +optional
	// +listType=map
	// +listMapKey=type
	Conditions []metav1.Condition `json:"conditions,omitempty"`
}

// PoolStatus says where the nodes of a pool are.
type PoolStatus struct {
	// name is the pool's.
	// +kubebuilder:validation:MaxLength=20
	Name string `json:"name"`

	// nodeDomains holds the failure domain of each node, in order.
	// +listType=atomic
	NodeDomains []string `json:"nodeDomains"`
}

// NodeSetStatus is what is known of the nodes that some classes are limited to.
type NodeSetStatus struct {
	// pools are those of the nodes.
	// +listType=atomic
	Pools []string `json:"pools"`

	// disk is the speed of their volumes.
	// +optional
	Disk *ObservedDisk `json:"disk,omitempty"`

	// checkpoint is that of those classes' tuner.
	// +optional
	Checkpoint string `json:"checkpoint,omitempty"`
}

// NodeStatus is the state of one chunk node. One that is not Up has no figures.
type NodeStatus struct {
	// name is what follows STORE-chunk- in the name of its pod, such as ssd-2. It is absent if that is
	// the node's place in this list, which is its number in logs.
	// +optional
	Name string `json:"name,omitempty"`

	// health is Up, Down (it does not answer), DiskFailed (its disk fails, hangs
	// or is read-only), ForeignVolume (it has the volume of another store
	// or node, and leaves it untouched) or Retired (no node has this number now).
	Health NodeHealth `json:"health"`

	// draining says that the node's chunks are moving to the others.
	// +optional
	Draining bool `json:"draining,omitempty"`

	// usedBytes is the space that its chunks take.
	// +optional
	UsedBytes int64 `json:"usedBytes,omitempty"`

	// capacityBytes is the size of the file system that holds them.
	// +optional
	CapacityBytes int64 `json:"capacityBytes,omitempty"`

	// fullPercent is the share of that file system that is not free, whatever
	// fills it: of its bytes, or of its inodes if that is more.
	// +optional
	FullPercent int32 `json:"fullPercent,omitempty"`

	// readsPerSecond is the rate of chunk reads that it served lately, from its disk or its cache.
	// +optional
	ReadsPerSecond float64 `json:"readsPerSecond,omitempty"`

	// readTime is the mean time that its disk took for the latest reads, waiting
	// apart. It is absent until there have been some.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	ReadTime *metav1.Duration `json:"readTime,omitempty"`

	// slowdown is how many times as long as a typical disk this one takes. It is
	// absent if the disk is typical.
	// +optional
	Slowdown float64 `json:"slowdown,omitempty"`

	// faults is the number of chunks found damaged or absent since the node started.
	// +optional
	Faults int64 `json:"faults,omitempty"`
}

// NodeHealth says whether a chunk node serves.
type NodeHealth string

// The states of a chunk node's health.
const (
	NodeUp            NodeHealth = "Up"
	NodeDown          NodeHealth = "Down"
	NodeDiskFailed    NodeHealth = "DiskFailed"
	NodeForeignVolume NodeHealth = "ForeignVolume"
	NodeRetired       NodeHealth = "Retired"
)

// ObservedDisk is a disk as measured. A read takes a random setup time, and then
// moves its bytes at a fixed rate.
type ObservedDisk struct {
	// setupTime is the mean setup time.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	SetupTime metav1.Duration `json:"setupTime"`

	// bytesPerSecond is the rate. It is that of the store's preset if the reads
	// were too alike in size to show it.
	BytesPerSecond int64 `json:"bytesPerSecond"`

	// reads is the number of chunk reads that these figures rest on.
	Reads int64 `json:"reads"`

	// setupProfile is the distribution of the setup time, for "kofn plan
	// --from-cluster". Its format is not part of the API.
	SetupProfile string `json:"setupProfile"`

	// writes is the same for a synced write of a chunk. It is absent until there have been enough.
	// +optional
	Writes *ObservedTime `json:"writes,omitempty"`
}

// ObservedRepairs is a store's record of failures and rebuilds.
type ObservedRepairs struct {
	// since is when the record begins.
	Since metav1.Time `json:"since"`

	// failures lists the disks that have failed or come back empty, oldest first. A node counts again only after a week without either.
	// +optional
	// +listType=atomic
	Failures []DiskFailure `json:"failures,omitempty"`

	// bytesPerSecond is the rate at which the movers have repaired objects while more were
	// waiting, by their size before coding. It is absent until there have been enough.
	// +optional
	BytesPerSecond int64 `json:"bytesPerSecond,omitempty"`

	// movers is how many shared those repairs. Plans go by that rate only while the store has as many. If absent, 1.
	// +optional
	Movers int32 `json:"movers,omitempty"`
}

// DiskFailure is the loss of one chunk node's disk.
type DiskFailure struct {
	// node is the chunk node's number.
	Node int32 `json:"node"`

	// time is when it was first seen.
	Time metav1.Time `json:"time"`

	// lastSeen is when the disk was last failing or mostly empty, to within an hour.
	LastSeen metav1.Time `json:"lastSeen"`
}

// ObservedTime is a random time, and one that grows with a request's size.
type ObservedTime struct {
	// mean is that of the random time.
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	Mean metav1.Duration `json:"mean"`

	// bytesPerSecond is the rate of the other. It is absent if size costs nothing.
	// +optional
	BytesPerSecond int64 `json:"bytesPerSecond,omitempty"`

	// profile is the distribution of the random time. Its format is not part of the API.
	Profile string `json:"profile"`
}

// ObservedGateways is what the gateways, the index and the network add to a
// request. Its bytes are work: the request's own, 64Ki for each chunk, and 128Ki more.
type ObservedGateways struct {
	// read is the time that a read spends elsewhere than at a disk or waiting for a thread.
	Read ObservedTime `json:"read"`

	// readWork is the mean work of the reads that were measured.
	// +optional
	ReadWork int64 `json:"readWork,omitempty"`

	// commit is the time in which the index takes the record of a write.
	// +optional
	Commit *ObservedTime `json:"commit,omitempty"`

	// capacity is the bytes of work a second that would fill all gateways' processors.
	// +optional
	Capacity int64 `json:"capacity,omitempty"`

	// busyPercent is the share of that which was in use while read was measured.
	// +optional
	BusyPercent float64 `json:"busyPercent,omitempty"`
}
