package v1alpha1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// CodedStorageClass states how fast and how safe some of a store's objects must
// be. kofn finds the erasure code and read policy that meet both, and moves the
// stored objects to that code while it serves them.
//
// +kubebuilder:validation:XValidation:rule="!has(self.spec.tiering) || self.spec.tiering.to != self.metadata.name",message="must name another class",fieldPath=".spec.tiering.to"
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:shortName=csc,categories=kofn
// +kubebuilder:validation:XValidation:rule="self.metadata.name.size() <= 63",message="metadata.name must have at most 63 characters"
// +kubebuilder:printcolumn:name="Store",type=string,JSONPath=".spec.store"
// +kubebuilder:printcolumn:name="Code",type=string,JSONPath=".status.plan.code"
// +kubebuilder:printcolumn:name="Groups",type=integer,JSONPath=".status.plan.groups"
// +kubebuilder:printcolumn:name="Policy",type=string,JSONPath=".status.plan.readPolicy"
// +kubebuilder:printcolumn:name="Overhead",type=number,JSONPath=".status.plan.overhead"
// +kubebuilder:printcolumn:name="SLO",type=string,JSONPath=".spec.slo.latency"
// +kubebuilder:printcolumn:name="Predicted",type=string,JSONPath=".status.predicted.latency"
// +kubebuilder:printcolumn:name="Observed",type=string,JSONPath=".status.observed.latency"
// +kubebuilder:printcolumn:name="Feasible",type=string,JSONPath=".status.conditions[?(@.type=='Feasible')].status"
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=".status.conditions[?(@.type=='Ready')].status"
// +kubebuilder:printcolumn:name="SLO-Met",type=string,JSONPath=".status.conditions[?(@.type=='SLOMet')].status",priority=1
// +kubebuilder:printcolumn:name="Converged",type=string,JSONPath=".status.conditions[?(@.type=='Converged')].status",priority=1
// +kubebuilder:printcolumn:name="Percent-Done",type=integer,JSONPath=".status.progress.percent",priority=1
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=".metadata.creationTimestamp"
type CodedStorageClass struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// spec is what the class must achieve.
	// +required
	Spec CodedStorageClassSpec `json:"spec"`

	// status is the plan that kofn chose, and how well it works.
	// +optional
	Status CodedStorageClassStatus `json:"status,omitzero"`
}

// BelongsTo reports whether the class is one of a store's.
func (c *CodedStorageClass) BelongsTo(store *CodedStore) bool {
	return c.Namespace == store.Namespace && c.Spec.Store == store.Name
}

// CodedStorageClassSpec is what a class must achieve.
type CodedStorageClassSpec struct {
	// store names the CodedStore, in the same namespace, that holds the objects.
	// It cannot be changed.
	// +required
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:Pattern=`^[a-z]([-a-z0-9]*[a-z0-9])?$`
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="cannot be changed"
	Store string `json:"store"`

	// default gives this class the objects that no s3StorageClass or buckets
	// rule claims. Set it on one class of each store.
	// +optional
	Default bool `json:"default,omitempty"`

	// s3StorageClass gives this class the objects that are written with this
	// x-amz-storage-class header, such as STANDARD_IA.
	// +optional
	// +kubebuilder:validation:MaxLength=64
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9][-A-Za-z0-9_]*$`
	S3StorageClass string `json:"s3StorageClass,omitempty"`

	// buckets gives this class the objects that are written to these buckets,
	// unless their x-amz-storage-class, other than STANDARD, names another class.
	// +optional
	// +listType=set
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MaxLength=63
	// +kubebuilder:validation:items:Pattern=`^[a-z0-9][-a-z0-9.]+[a-z0-9]$`
	Buckets []string `json:"buckets,omitempty"`

	// pools limits the class to the nodes of these pools of the store, of which "default" is those that its
	// spec.nodes counts. A change moves the objects. If omitted, the class uses all nodes.
	// +optional
	// +listType=set
	// +kubebuilder:validation:MaxItems=7
	// +kubebuilder:validation:items:MaxLength=20
	// +kubebuilder:validation:items:Pattern=`^[a-z][a-z0-9]*$`
	Pools []string `json:"pools,omitempty"`

	// workload is the traffic to plan for, until measurements show that it differs.
	// If omitted, one read a second of 4Mi.
	// +optional
	// +kubebuilder:default={readsPerSecond: 1, objectSize: "4Mi"}
	Workload Workload `json:"workload,omitzero"`

	// slo is how fast reads must be. If omitted, 99% within 1s, which leaves
	// the choice of code to durability and cost.
	// +optional
	// +kubebuilder:default={latency: "1s"}
	SLO SLO `json:"slo,omitzero"`

	// durability is what every object must survive. It is never traded for
	// latency. If omitted, the loss of any 2 chunk nodes, and the defaults below.
	// +optional
	// +kubebuilder:default={}
	Durability Durability `json:"durability,omitzero"`

	// code pins parts of the erasure code. kofn chooses whatever is omitted. Unless
	// dataChunks is pinned, that includes keeping small objects as copies.
	// +optional
	Code Code `json:"code,omitzero"`

	// maxOverhead is the most raw bytes that a plan may store for each byte of an
	// object: 1.5 allows a code of 8+4. If omitted, there is no limit.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	MaxOverhead float64 `json:"maxOverhead,omitempty"`

	// objective is what to minimise among the plans that meet the SLO: Storage
	// (raw bytes), Latency (within maxOverhead and the volumes' space) or Energy
	// (the time for which reads keep disks active). If omitted, Storage.
	// +optional
	// +kubebuilder:default=Storage
	Objective Objective `json:"objective,omitempty"`

	// tiering keeps the objects that are seldom read at another class's code, and brings them back when they are
	// read often. They stay in this class, and its SLO covers their reads. If omitted, all objects have one code.
	// +optional
	Tiering *Tiering `json:"tiering,omitempty"`

	// updateMode is Auto, to apply each new plan, or Recommend, to publish it in
	// status.recommended and move no data. Recommend still applies the first plan,
	// and changes to how objects are read. If omitted, Auto.
	// +optional
	// +kubebuilder:default=Auto
	UpdateMode UpdateMode `json:"updateMode,omitempty"`
}

// Tiering splits a class by how often its objects are read.
type Tiering struct {
	// to names another class on the same pools, whose code the cold objects take, or a narrower
	// one with as much parity if the SLO needs that. Both classes are planned for the stricter of their two durabilities.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	To string `json:"to"`

	// halfLife is the time after which a read counts half as much. No object goes cold sooner after it is written. A longer
	// one tells seldom-read objects apart better, and follows a change more slowly. If omitted, 24h.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1s')",message="must be at least 1s"
	HalfLife *metav1.Duration `json:"halfLife,omitempty"`

	// dailyBytes bounds the bytes of objects that go cold or come back in a day. If omitted, from an eighth to a quarter of the class's, and at least 1Gi.
	// +optional
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$')) && quantity(string(self)).compareTo(quantity('1')) >= 0 && quantity(string(self)).compareTo(quantity('1Ei')) <= 0",message="must be a size from 1 to 1Ei, such as 100Gi"
	DailyBytes *resource.Quantity `json:"dailyBytes,omitempty"`
}

// Workload is the traffic of a class.
type Workload struct {
	// readsPerSecond is the mean rate of GETs over all gateways, such as 200 or 0.5.
	// +required
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:ExclusiveMinimum=true
	// +kubebuilder:validation:Maximum=10000000
	ReadsPerSecond float64 `json:"readsPerSecond"`

	// writesPerSecond is the mean rate of PUTs and uploaded parts. Each loads every
	// disk that holds a chunk, so writes favour narrow codes. If omitted, none.
	// +optional
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=10000000
	WritesPerSecond float64 `json:"writesPerSecond,omitempty"`

	// objectSize is the size of a typical object, such as 1Mi.
	// +required
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$')) && quantity(string(self)).compareTo(quantity('1')) >= 0 && quantity(string(self)).compareTo(quantity('5Ti')) <= 0",message="must be a size from 1 to 5Ti, such as 1Mi"
	ObjectSize resource.Quantity `json:"objectSize"`

	// storedBytes is how much the class will hold, before coding, such as 10Ti.
	// Plans that would not fit on the store's volumes are ruled out. If omitted,
	// the class counts as taking no space, but its durability is planned for full volumes.
	// +optional
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$')) && quantity(string(self)).compareTo(quantity('0')) >= 0 && quantity(string(self)).compareTo(quantity('1Ei')) <= 0",message="must be a size from 0 to 1Ei, such as 10Ti"
	StoredBytes *resource.Quantity `json:"storedBytes,omitempty"`

	// burstiness is the squared coefficient of variation of the gaps between
	// reads: 0 is clockwork, 1 is independent clients (Poisson), and more is
	// bursts. If omitted, 1.
	// +optional
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=100
	Burstiness *float64 `json:"burstiness,omitempty"`
}

// SLO is how fast reads must be. A read's latency runs from its arrival at a
// gateway until the gateway holds the object, or its first 4Mi if it is longer.
//
// +kubebuilder:validation:XValidation:rule="has(self.latency) || has(self.mean)",message="set latency, mean or both"
type SLO struct {
	// percentile is the share of reads, in percent, that must be within latency,
	// such as 99 or 99.9. If omitted, 99.
	// +optional
	// +kubebuilder:default=99
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=99.99
	Percentile float64 `json:"percentile,omitempty"`

	// latency is the limit at that percentile, such as 50ms.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) > duration('0s')",message="must be more than zero"
	Latency *metav1.Duration `json:"latency,omitempty"`

	// mean is the limit on the mean latency, such as 20ms.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) > duration('0s')",message="must be more than zero"
	Mean *metav1.Duration `json:"mean,omitempty"`

	// writeLatency is the limit on writes at the same percentile, from the end of
	// the body until the object is durable. If omitted, there is none.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) > duration('0s')",message="must be more than zero"
	WriteLatency *metav1.Duration `json:"writeLatency,omitempty"`

	// headroomPercent is the extra load, beyond the workload's reads and writes, under
	// which the SLO must still hold. If omitted, 20.
	// +optional
	// +kubebuilder:default=20
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1000
	HeadroomPercent *int32 `json:"headroomPercent,omitempty"`

	// holdsWith is the worst state of the store in which the SLO must hold:
	// AllNodes, OneNodeDown or OneNodeSlow (ten times as slow). If omitted, AllNodes.
	// +optional
	// +kubebuilder:default=AllNodes
	HoldsWith HoldsWith `json:"holdsWith,omitempty"`
}

// HoldsWith is a state of the store in which an SLO must hold.
// +kubebuilder:validation:Enum=AllNodes;OneNodeDown;OneNodeSlow
type HoldsWith string

// The states in which an SLO can be required to hold.
const (
	HoldsWithAllNodes    HoldsWith = "AllNodes"
	HoldsWithOneNodeDown HoldsWith = "OneNodeDown"
	HoldsWithOneNodeSlow HoldsWith = "OneNodeSlow"
)

// Code pins parts of an erasure code. The planner chooses those that are omitted.
//
// +kubebuilder:validation:XValidation:rule="!has(self.dataChunks) || !has(self.totalChunks) || self.dataChunks <= self.totalChunks",message="must not be more than totalChunks",fieldPath=".dataChunks"
// +kubebuilder:validation:XValidation:rule="!has(self.maxTotalChunks) || ((!has(self.totalChunks) || self.totalChunks <= self.maxTotalChunks) && (!has(self.dataChunks) || self.dataChunks <= self.maxTotalChunks))",message="must not be less than the pinned chunks",fieldPath=".maxTotalChunks"
type Code struct {
	// totalChunks is n, the number of chunks of an object in each group.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=64
	TotalChunks int32 `json:"totalChunks,omitempty"`

	// dataChunks is k: any k of the n chunks give the object back.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=64
	DataChunks int32 `json:"dataChunks,omitempty"`

	// groups is the number of groups that the nodes are split into. Each holds a
	// full coded copy of every object, and a read goes to one of them.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1024
	Groups int32 `json:"groups,omitempty"`

	// maxTotalChunks is the greatest n to choose. A wider code saves little, and
	// takes longer to rebuild. If omitted, 16, unless only a wider code is feasible.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=64
	MaxTotalChunks int32 `json:"maxTotalChunks,omitempty"`
}

// Objective is what the planner minimises.
// +kubebuilder:validation:Enum=Storage;Latency;Energy
type Objective string

// The objectives.
const (
	ObjectiveStorage Objective = "Storage"
	ObjectiveLatency Objective = "Latency"
	ObjectiveEnergy  Objective = "Energy"
)

// UpdateMode says whether new plans are applied.
// +kubebuilder:validation:Enum=Auto;Recommend
type UpdateMode string

// The update modes.
const (
	UpdateAuto      UpdateMode = "Auto"
	UpdateRecommend UpdateMode = "Recommend"
)

// CodedStorageClassList is a list of classes.
//
// +kubebuilder:object:root=true
type CodedStorageClassList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`

	Items []CodedStorageClass `json:"items"`
}
