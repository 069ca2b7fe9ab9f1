package manifest

import (
	"encoding/json"
	"fmt"

	"k8s.io/apimachinery/pkg/runtime"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// List is a Kubernetes List.
type List struct {
	APIVersion string           `json:"apiVersion"`
	Kind       string           `json:"kind"`
	Items      []runtime.Object `json:"items"`
}

// NewList returns copies of stores and then of classes, each with its apiVersion and kind.
func NewList(stores []*v1alpha1.CodedStore, classes []*v1alpha1.CodedStorageClass) List {
	list := List{APIVersion: "v1", Kind: "List", Items: []runtime.Object{}}
	add := func(item runtime.Object, kind string) {
		item.GetObjectKind().SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind))
		list.Items = append(list.Items, item)
	}
	for _, store := range stores {
		add(store.DeepCopy(), v1alpha1.KindStore)
	}
	for _, class := range classes {
		add(class.DeepCopy(), v1alpha1.KindClass)
	}
	return list
}

// MarshalList renders a [NewList] as indented JSON.
func MarshalList(stores []*v1alpha1.CodedStore, classes []*v1alpha1.CodedStorageClass) ([]byte, error) {
	data, err := json.MarshalIndent(NewList(stores, classes), "", "  ")
	if err != nil {
		return nil, fmt.Errorf("render the list: %w", err)
	}
	return append(data, '\n'), nil
}
