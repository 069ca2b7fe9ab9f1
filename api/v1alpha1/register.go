// Package v1alpha1 holds kofn's resources: a CodedStore is a pool of disks behind one
// S3 endpoint, a CodedStorageClass states how fast and how safe some of its objects
// must be, and a CodedBucket and a CodedAccessKey say where they go and who may have them.
//
// The schema is the only validator, online and offline. Whatever it accepts
// must decode into these types, because one object that does not decode stops
// an informer for all of them: durations and quantities therefore have tighter
// rules here than their Go types give them.
//
// +kubebuilder:object:generate=true
// +groupName=kofn.io
package v1alpha1

import (
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
)

// GroupVersion names this API.
var GroupVersion = schema.GroupVersion{Group: "kofn.io", Version: "v1alpha1"}

// The kinds of this API.
const (
	KindStore  = "CodedStore"
	KindClass  = "CodedStorageClass"
	KindBucket = "CodedBucket"
	KindKey    = "CodedAccessKey"
)

// AddToScheme registers the kinds of this API.
func AddToScheme(scheme *runtime.Scheme) error {
	scheme.AddKnownTypes(GroupVersion,
		&CodedStore{}, &CodedStoreList{},
		&CodedStorageClass{}, &CodedStorageClassList{},
		&CodedBucket{}, &CodedBucketList{},
		&CodedAccessKey{}, &CodedAccessKeyList{})
	metav1.AddToGroupVersion(scheme, GroupVersion)
	return nil
}
