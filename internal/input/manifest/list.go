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
	Append(&list, v1alpha1.KindStore, stores)
	Append(&list, v1alpha1.KindClass, classes)
	return list
}

// Append adds copies of some objects of one kind to a list.
func Append[T runtime.Object](list *List, kind string, objects []T) {
	for _, object := range objects {
		item := object.DeepCopyObject()
		item.GetObjectKind().SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(kind))
		list.Items = append(list.Items, item)
	}
}

// JSON renders the list, indented.
func (l List) JSON() ([]byte, error) {
	data, err := json.MarshalIndent(l, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("render the list: %w", err)
	}
	return append(data, '\n'), nil
}
