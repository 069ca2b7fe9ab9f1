package v1alpha1

import (
	"cmp"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// CodedAccessKey is an S3 key pair that may do only what it is granted. It is delivered with the
// endpoint in a Secret that a pod can take with envFrom. Deleting the resource revokes the pair.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=kofn
// +kubebuilder:validation:XValidation:rule="self.metadata.name.size() <= 63",message="metadata.name may have at most 63 characters, because a label holds it"
// +kubebuilder:printcolumn:name="Store",type=string,JSONPath=".spec.store"
// +kubebuilder:printcolumn:name="Secret",type=string,JSONPath=".status.secretName"
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=".status.conditions[?(@.type=='Ready')].status"
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=".status.conditions[?(@.type=='Ready')].reason"
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=".metadata.creationTimestamp"
type CodedAccessKey struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// spec is what the key may do.
	// +required
	Spec CodedAccessKeySpec `json:"spec"`

	// status says which pairs are in force.
	// +optional
	Status CodedAccessKeyStatus `json:"status,omitzero"`
}

// SecretName returns the name of the Secret that holds the pair.
func (k *CodedAccessKey) SecretName() string { return cmp.Or(k.Spec.SecretName, k.Name) }

// CodedAccessKeySpec is what a key may do.
//
// +kubebuilder:validation:XValidation:rule="has(self.secretName) == has(oldSelf.secretName) && (!has(self.secretName) || self.secretName == oldSelf.secretName)",message="cannot be changed",fieldPath=".secretName"
type CodedAccessKeySpec struct {
	// store is the name of a CodedStore in the same namespace. It cannot be changed.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="cannot be changed"
	Store string `json:"store"`

	// grants are what the key may do. With none, it may do only what bucket policies allow it.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=64
	Grants []Grant `json:"grants,omitempty"`

	// secretName names the Secret to make. It cannot be changed. If omitted, the resource's name.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
	SecretName string `json:"secretName,omitempty"`

	// rotation is a number to change whenever the Secret should get a new pair.
	// +optional
	// +kubebuilder:validation:Minimum=0
	Rotation int64 `json:"rotation,omitempty"`

	// overlap is how long the old pair goes on working after a rotation. A pod
	// that took it with envFrom must restart within that time. If omitted, 24h.
	// +optional
	// +kubebuilder:default="24h"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:Pattern=`^([0-9]{1,5}(\.[0-9]{1,9})?(ns|us|µs|ms|s|m|h))+$`
	Overlap *metav1.Duration `json:"overlap,omitempty"`
}

// Grant gives access to a bucket, or to a part of one.
//
// +kubebuilder:validation:XValidation:rule="self.access != 'Manage' || !has(self.prefix) || self.prefix.size() == 0",message="Manage is for a whole bucket, and takes no prefix"
type Grant struct {
	// bucket is what S3 clients call it, or * for all. It need not exist yet.
	// +required
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:Pattern=`^([*]|[a-z0-9][-.a-z0-9]+[a-z0-9])$`
	Bucket string `json:"bucket"`

	// prefix keeps the grant to keys that begin so, such as public/. It has no
	// wildcards. A listing must ask for this prefix, or a longer one.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Prefix string `json:"prefix,omitempty"`

	// access is Read to list and read objects and their versions, ReadWrite also to write, tag,
	// publish and delete them, or Manage also to create, configure and delete the bucket.
	// +required
	Access Access `json:"access"`
}

// Access is how much a grant allows.
// +kubebuilder:validation:Enum=Read;ReadWrite;Manage
type Access string

// The levels of access.
const (
	AccessRead      Access = "Read"
	AccessReadWrite Access = "ReadWrite"
	AccessManage    Access = "Manage"
)

// CodedAccessKeyStatus says which of a key's pairs are in force.
type CodedAccessKeyStatus struct {
	// conditions has Ready, which is true once gateways take the pair with its grants.
	// +optional
	// +listType=map
	// +listMapKey=type
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// secretName names the Secret that holds the pair.
	// +optional
	SecretName string `json:"secretName,omitempty"`

	// accessKeyID is the half of the pair that is no secret.
	// +optional
	AccessKeyID string `json:"accessKeyID,omitempty"`

	// rotation is the spec's when the pair was made.
	// +optional
	Rotation int64 `json:"rotation,omitempty"`

	// previousAccessKeyID is that of the pair before, while it still works.
	// +optional
	PreviousAccessKeyID string `json:"previousAccessKeyID,omitempty"`

	// rotationTime is when that pair was replaced.
	// +optional
	RotationTime *metav1.Time `json:"rotationTime,omitempty"`
}

// CodedAccessKeyList is a list of keys.
//
// +kubebuilder:object:root=true
type CodedAccessKeyList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`

	Items []CodedAccessKey `json:"items"`
}
