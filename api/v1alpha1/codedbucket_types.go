package v1alpha1

import (
	"cmp"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// CodedBucket is a bucket of a store. It makes the bucket, or adopts one that exists. S3 calls
// cannot change what it sets, nor delete the bucket, and are free to set what it omits.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=kofn
// +kubebuilder:validation:XValidation:rule="has(self.spec.bucketName) || self.metadata.name.size() >= 3 && self.metadata.name.size() <= 63 && !self.metadata.name.matches('^[0-9]+([.][0-9]+){3}$')",message="metadata.name must have 3 to 63 characters and be no IP address, unless spec.bucketName names the bucket"
// +kubebuilder:printcolumn:name="Store",type=string,JSONPath=".spec.store"
// +kubebuilder:printcolumn:name="Objects",type=integer,JSONPath=".status.objects"
// +kubebuilder:printcolumn:name="Bytes",type=integer,JSONPath=".status.bytes"
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=".status.conditions[?(@.type=='Ready')].status"
// +kubebuilder:printcolumn:name="Reason",type=string,JSONPath=".status.conditions[?(@.type=='Ready')].reason"
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=".metadata.creationTimestamp"
type CodedBucket struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// spec is the bucket's settings.
	// +required
	Spec CodedBucketSpec `json:"spec"`

	// status says whether the bucket is so, and what it holds.
	// +optional
	Status CodedBucketStatus `json:"status,omitzero"`
}

// BucketName returns what S3 clients call the bucket.
func (b *CodedBucket) BucketName() string { return cmp.Or(b.Spec.BucketName, b.Name) }

// CodedBucketSpec is the settings of a bucket.
//
// +kubebuilder:validation:XValidation:rule="has(self.bucketName) == has(oldSelf.bucketName) && (!has(self.bucketName) || self.bucketName == oldSelf.bucketName)",message="cannot be changed",fieldPath=".bucketName"
type CodedBucketSpec struct {
	// store is the name of a CodedStore in the same namespace. It cannot be changed.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=40
	// +kubebuilder:validation:XValidation:rule="self == oldSelf",message="cannot be changed"
	Store string `json:"store"`

	// bucketName is what S3 clients call the bucket. It cannot be changed. If omitted, the resource's name.
	// +optional
	// +kubebuilder:validation:MaxLength=63
	// +kubebuilder:validation:XValidation:rule="self.size() >= 3 && self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$') && !self.matches('^[0-9]+([.][0-9]+){3}$')",message="must be 3 to 63 lower-case letters, digits, dots and hyphens, and no IP address"
	BucketName string `json:"bucketName,omitempty"`

	// class is the CodedStorageClass of new objects that name no storage class. If omitted,
	// the class that lists the bucket, or else the default.
	// +optional
	// +kubebuilder:validation:MaxLength=253
	Class string `json:"class,omitempty"`

	// versioning is Enabled to keep each object that is overwritten or deleted, or Suspended to
	// keep no more. Once any bucket has had either, no release from before versioning opens the store.
	// +optional
	// +kubebuilder:validation:Enum=Enabled;Suspended
	Versioning string `json:"versioning,omitempty"`

	// lifecycle holds the rules that expire objects, or move them to other classes. An empty list allows none.
	// +optional
	// +listType=map
	// +listMapKey=id
	// +kubebuilder:validation:MaxItems=100
	Lifecycle []LifecycleRule `json:"lifecycle,omitzero"`

	// cors holds the rules that let web pages of other origins use the bucket. An empty list allows none.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=100
	CORS []CORSRule `json:"cors,omitzero"`

	// publicRead is true to let anyone read the current version of any object, though not list
	// them, and false to block all public access, whatever a policy or an ACL says.
	// +optional
	PublicRead *bool `json:"publicRead,omitempty"`

	// quota bounds what the bucket holds, by the last count of it. If omitted, there is no bound.
	// +optional
	Quota Quota `json:"quota,omitzero"`

	// deletionPolicy is what the deletion of this resource does to the bucket: Retain keeps it
	// with its objects, and Delete destroys it with all their versions. If omitted, Retain.
	// +optional
	// +kubebuilder:default=Retain
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`
}

// DeletionPolicy says whether a bucket outlasts its resource.
// +kubebuilder:validation:Enum=Retain;Delete
type DeletionPolicy string

// The deletion policies.
const (
	DeletionRetain DeletionPolicy = "Retain"
	DeletionDelete DeletionPolicy = "Delete"
)

// Quota bounds what a bucket holds. Old versions count.
type Quota struct {
	// size is the bytes of objects and of open uploads, before coding, such as 100Gi.
	// +optional
	// +kubebuilder:validation:XValidation:rule="(type(self) == int || self.matches('^[0-9]{1,19}([.][0-9]{1,9})?([KMGTPE]i|[mkMGTPE]|e[0-9]{1,2})?$')) && quantity(string(self)).compareTo(quantity('1')) >= 0 && quantity(string(self)).compareTo(quantity('1Ei')) <= 0",message="must be a size from 1 to 1Ei, such as 100Gi"
	Size *resource.Quantity `json:"size,omitempty"`

	// objects is their number.
	// +optional
	// +kubebuilder:validation:Minimum=1
	Objects int64 `json:"objects,omitempty"`
}

// LifecycleRule says what becomes of some objects as they age. Days run to the next midnight in UTC.
//
// +kubebuilder:validation:XValidation:rule="has(self.expireAfterDays) || has(self.transitions) || has(self.noncurrent) || has(self.abortUploadsAfterDays) || self.?expireDeleteMarkers.orValue(false)",message="needs one of expireAfterDays, transitions, noncurrent, expireDeleteMarkers and abortUploadsAfterDays"
// +kubebuilder:validation:XValidation:rule="!(has(self.tags) || has(self.largerThanBytes) || has(self.smallerThanBytes)) || !(has(self.abortUploadsAfterDays) || self.?expireDeleteMarkers.orValue(false))",message="delete markers and uploads cannot be filtered by tag or size; give them a rule of their own"
// +kubebuilder:validation:XValidation:rule="!has(self.largerThanBytes) || !has(self.smallerThanBytes) || self.largerThanBytes < self.smallerThanBytes",message="largerThanBytes must be below smallerThanBytes"
type LifecycleRule struct {
	// id names the rule.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=255
	ID string `json:"id"`

	// prefix keeps the rule to keys that begin so.
	// +optional
	// +kubebuilder:validation:MaxLength=1024
	Prefix string `json:"prefix,omitempty"`

	// tags keep the rule to objects that have all of them.
	// +optional
	// +kubebuilder:validation:MaxProperties=10
	Tags map[string]string `json:"tags,omitempty"`

	// largerThanBytes keeps the rule to objects above a size.
	// +optional
	// +kubebuilder:validation:Minimum=0
	LargerThanBytes *int64 `json:"largerThanBytes,omitempty"`

	// smallerThanBytes keeps the rule to objects below a size.
	// +optional
	// +kubebuilder:validation:Minimum=1
	SmallerThanBytes *int64 `json:"smallerThanBytes,omitempty"`

	// expireAfterDays deletes an object at that age. In a versioned bucket it then becomes noncurrent.
	// +optional
	// +kubebuilder:validation:Minimum=1
	ExpireAfterDays int32 `json:"expireAfterDays,omitempty"`

	// transitions move an object to other classes.
	// +optional
	// +listType=map
	// +listMapKey=class
	// +kubebuilder:validation:MaxItems=8
	Transitions []Transition `json:"transitions,omitempty"`

	// noncurrent is for versions that have been overwritten or deleted, whose days count from then.
	// +optional
	Noncurrent *Noncurrent `json:"noncurrent,omitempty"`

	// expireDeleteMarkers removes a delete marker once its key has no other version.
	// +optional
	ExpireDeleteMarkers bool `json:"expireDeleteMarkers,omitempty"`

	// abortUploadsAfterDays ends a multipart upload that has been open so long. None outlasts a week in any case.
	// +optional
	// +kubebuilder:validation:Minimum=1
	AbortUploadsAfterDays int32 `json:"abortUploadsAfterDays,omitempty"`
}

// Transition moves an object to another class.
type Transition struct {
	// afterDays is the age at which it does.
	// +required
	// +kubebuilder:validation:Minimum=0
	AfterDays int32 `json:"afterDays"`

	// class is the name of a CodedStorageClass of the same store.
	// +required
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=253
	Class string `json:"class"`
}

// Noncurrent says what becomes of old versions.
//
// +kubebuilder:validation:XValidation:rule="has(self.expireAfterDays) || has(self.transitions)",message="needs expireAfterDays or transitions"
type Noncurrent struct {
	// expireAfterDays deletes a version for good.
	// +optional
	// +kubebuilder:validation:Minimum=1
	ExpireAfterDays int32 `json:"expireAfterDays,omitempty"`

	// keep spares so many of each key's newest noncurrent versions from expiry.
	// +optional
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=100
	Keep int32 `json:"keep,omitempty"`

	// transitions move a version to other classes.
	// +optional
	// +listType=map
	// +listMapKey=class
	// +kubebuilder:validation:MaxItems=8
	Transitions []Transition `json:"transitions,omitempty"`
}

// CORSRule lets web pages of some origins make some requests. They still need a signature, or a public bucket.
type CORSRule struct {
	// origins are such as https://app.example.com. Each may have one *.
	// +required
	// +listType=atomic
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MaxLength=255
	// +kubebuilder:validation:items:Pattern=`^([*]|[^*/ ]*[*]?[^*/ ]*://[^*/ ]+|[^*/ ]+://[^*/ ]*[*][^*/ ]*)$`
	Origins []string `json:"origins"`

	// methods are those that a page may use.
	// +required
	// +listType=set
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:items:Enum=GET;HEAD;PUT;POST;DELETE
	Methods []string `json:"methods"`

	// headers are those that a page may send. Each may have one *.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MaxLength=128
	// +kubebuilder:validation:items:Pattern=`^[-_A-Za-z0-9]*[-_A-Za-z0-9*][-_A-Za-z0-9]*$`
	Headers []string `json:"headers,omitempty"`

	// exposeHeaders are those of the answer that a page may read, such as ETag.
	// +optional
	// +listType=atomic
	// +kubebuilder:validation:MaxItems=32
	// +kubebuilder:validation:items:MaxLength=128
	// +kubebuilder:validation:items:Pattern=`^([-_A-Za-z0-9]+|[*])$`
	ExposeHeaders []string `json:"exposeHeaders,omitempty"`

	// maxAgeSeconds is how long a browser may remember that it is allowed.
	// +optional
	// +kubebuilder:validation:Minimum=0
	MaxAgeSeconds *int32 `json:"maxAgeSeconds,omitempty"`
}

// CodedBucketStatus is what is known of a bucket.
type CodedBucketStatus struct {
	// conditions are Ready and, if there is a quota, WithinQuota.
	// +optional
	// +listType=map
	// +listMapKey=type
	Conditions []metav1.Condition `json:"conditions,omitempty"`

	// bucketID is set while this resource decides the bucket, and tells that from any
	// other that has had its name. deletionPolicy: Delete destroys no other.
	// +optional
	BucketID string `json:"bucketID,omitempty"`

	// objects is their number as the movers last counted it, old versions included.
	// +optional
	Objects int64 `json:"objects"`

	// bytes is their size with that of open uploads, before coding.
	// +optional
	Bytes int64 `json:"bytes"`
}

// CodedBucketList is a list of buckets.
//
// +kubebuilder:object:root=true
type CodedBucketList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`

	Items []CodedBucket `json:"items"`
}
