package v1alpha1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// DefaultPool names the nodes that a store's spec.nodes counts.
const DefaultPool = "default"

// A store's pools multiply the estimated cost of the rules on Volume and Disk, so those parse each quantity
// only once. They first rule out a long exponent, which would keep the API server busy.

// Pool is chunk nodes that are alike. A node gets chunks in proportion to the size of its volume.
type Pool struct {
	// name is that by which classes choose the pool. Its pods are STORE-chunk-NAME-0, and so on.
	// +required
	// +kubebuilder:validation:MaxLength=20
	// +kubebuilder:validation:Pattern=`^[a-z][a-z0-9]*$`
	// +kubebuilder:validation:XValidation:rule="self != 'default'",message="is taken by the nodes that spec.nodes counts"
	Name string `json:"name"`

	// nodes is their number. Set it to 0 to empty the pool.
	// +required
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=1024
	Nodes int32 `json:"nodes"`

	// retiredNodes is as the store's own.
	// +optional
	// +listType=set
	// +kubebuilder:validation:MaxItems=1024
	// +kubebuilder:validation:items:Minimum=0
	// +kubebuilder:validation:items:Maximum=2047
	RetiredNodes []int32 `json:"retiredNodes,omitempty"`

	// volume is what each node claims. If omitted, 10Gi of the cluster's default storage class.
	// +optional
	// +kubebuilder:default={}
	Volume Volume `json:"volume,omitzero"`

	// disk says how fast those volumes are. If omitted, hard disks.
	// +optional
	// +kubebuilder:default={}
	Disk Disk `json:"disk,omitzero"`

	// nodeSelector keeps the pool's pods to hosts with these labels. If omitted, spec.pods.nodeSelector does.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// tolerations are added to those of spec.pods.
	// +optional
	// +listType=atomic
	Tolerations []Toleration `json:"tolerations,omitempty"`
}

// Volume describes a persistent volume claim.
//
// +kubebuilder:validation:XValidation:rule="has(self.storageClassName) == has(oldSelf.storageClassName) && (!has(self.storageClassName) || self.storageClassName == oldSelf.storageClassName)",message="cannot be changed",fieldPath=".storageClassName"
type Volume struct {
	// size is the capacity to claim, such as 100Gi. Smaller volumes grow to it if their storage
	// class allows that, and none shrinks. If omitted, 10Gi.
	// +optional
	// +kubebuilder:default="10Gi"
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.size() <= 32 && !self.matches('[eE]...')) && [quantity(string(self))].all(q, q.compareTo(quantity('1Mi')) >= 0 && q.compareTo(quantity('1Pi')) <= 0)",message="must be a size from 1Mi to 1Pi, such as 100Gi"
	Size resource.Quantity `json:"size,omitzero"`

	// storageClassName is the Kubernetes StorageClass to claim from. kofn makes
	// its own redundancy, so local disks suit it best. It cannot be changed.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^([a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*)?$`
	StorageClassName *string `json:"storageClassName,omitempty"`
}

// DiskPreset names a kind of disk.
// +kubebuilder:validation:Enum=hdd;hdd-7200;ssd;nvme;cloud-ssd;cloud-hdd
type DiskPreset string

// The kinds of disk.
const (
	DiskHDD  DiskPreset = "hdd"
	DiskSSD  DiskPreset = "ssd"
	DiskNVMe DiskPreset = "nvme"

	DiskHDD7200  DiskPreset = "hdd-7200"
	DiskCloudSSD DiskPreset = "cloud-ssd"
	DiskCloudHDD DiskPreset = "cloud-hdd"
)

// Disk says how fast a chunk node's volume is, and how often one fails.
type Disk struct {
	// preset is the kind of disk that plans assume until disks are measured: hdd (a fast one,
	// of 4ms a read), hdd-7200 (12ms), ssd, nvme, or a throttled cloud-ssd or cloud-hdd. If omitted, hdd.
	// +optional
	// +kubebuilder:default=hdd
	Preset DiskPreset `json:"preset,omitempty"`

	// readTime is the mean time of a small random read, such as 12ms. If omitted, the preset's.
	// +optional
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	// +kubebuilder:validation:XValidation:rule="duration(self) >= duration('1us') && duration(self) <= duration('1s')",message="must be from 1us to 1s, such as 12ms"
	ReadTime *metav1.Duration `json:"readTime,omitempty"`

	// bandwidth is the bytes a second of a long read, such as 200M. If omitted, the preset's.
	// +optional
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.size() <= 32 && !self.matches('[eE]...')) && [quantity(string(self))].all(q, q.compareTo(quantity('1M')) >= 0 && q.compareTo(quantity('1T')) <= 0)",message="must be from 1M to 1T bytes a second, such as 200M"
	Bandwidth *resource.Quantity `json:"bandwidth,omitempty"`

	// annualFailureRate is the share of the disks that fail in a year: 0.02 is 2%. Failures
	// that the store sees correct it. If omitted, 0.02.
	// +optional
	// +kubebuilder:validation:XValidation:rule="self > 0.0 && self <= 1.0",message="must be a share above 0 and at most 1, such as 0.02 for 2%"
	AnnualFailureRate float64 `json:"annualFailureRate,omitempty"`

	// emulate delays each read and write so that a node really is as slow as these figures.
	// It is for trials on one machine, never for production.
	// +optional
	Emulate bool `json:"emulate,omitempty"`
}

// Network says how fast the pods' links are.
type Network struct {
	// bandwidth is the bytes a second that one pod can send, and receive, such as
	// 1250M for 10 Gb/s. Plans allow for the time that requests share a gateway's link.
	// +optional
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$')) && quantity(string(self)).compareTo(quantity('1M')) >= 0 && quantity(string(self)).compareTo(quantity('1T')) <= 0",message="must be from 1M to 1T bytes a second, such as 1250M"
	Bandwidth *resource.Quantity `json:"bandwidth,omitempty"`
}
