package controllers

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"sync"

	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/controllers/internal/resources"
)

// appliedAnnotation holds a hash of what was last applied. Comparing fields
// finds those that someone changed; the hash finds those that we no longer want.
const appliedAnnotation = "kofn.io/applied"

// applyAll passes over kinds that the cluster does not have, such as the Prometheus Operator's.
func (r *reconciler) applyAll(ctx context.Context, configurations []runtime.ApplyConfiguration) error {
	for _, configuration := range configurations {
		want, err := stamp(configuration)
		if err != nil {
			return err
		}
		if err := r.apply(ctx, want); err != nil && !meta.IsNoMatchError(err) {
			return fmt.Errorf("applying %s %s: %w", want.GetKind(), want.GetName(), err)
		}
	}
	return nil
}

func stamp(configuration runtime.ApplyConfiguration) (*unstructured.Unstructured, error) {
	data, err := json.Marshal(configuration)
	if err != nil {
		return nil, err
	}
	want := new(unstructured.Unstructured)
	if err := want.UnmarshalJSON(data); err != nil {
		return nil, err
	}
	return want, unstructured.SetNestedField(want.Object, fmt.Sprintf("%.8x", sha256.Sum256(data)), "metadata", "annotations", appliedAnnotation)
}

// apply sends want to the server unless the object there already holds all of it.
func (r *reconciler) apply(ctx context.Context, want *unstructured.Unstructured) error {
	have, err := r.current(ctx, want)
	if client.IgnoreNotFound(err) != nil {
		return err
	}
	if err == nil {
		if err := checkOurs(have, want.GetLabels()); err != nil {
			return err
		}
		fields, err := runtime.DefaultUnstructuredConverter.ToUnstructured(have)
		if err != nil {
			return err
		}
		fields["apiVersion"], fields["kind"] = want.GetAPIVersion(), want.GetKind()
		if equality.Semantic.DeepDerivative(want.Object, fields) && !r.applied.isEdited(want, have) {
			return nil
		}
	}
	if err := r.client.Apply(ctx, client.ApplyConfigurationFromUnstructured(want), client.ForceOwnership); err != nil {
		return err
	}
	r.applied.note(want)
	return nil
}

// generations holds that of each object as it was last applied. A comparison of fields misses what someone has appended to a list.
type generations struct {
	mu     sync.Mutex
	byName map[appliedName]int64
}

type appliedName struct {
	store      client.ObjectKey
	kind, name string
}

func nameOf(object *unstructured.Unstructured) appliedName {
	store := client.ObjectKey{Namespace: object.GetNamespace(), Name: object.GetLabels()[resources.StoreLabel]}
	return appliedName{store, object.GetKind(), object.GetName()}
}

func (g *generations) note(object *unstructured.Unstructured) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.byName[nameOf(object)] = object.GetGeneration()
}

// isEdited allows for a cache that has not seen the last apply.
func (g *generations) isEdited(want *unstructured.Unstructured, have client.Object) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return have.GetGeneration() > g.byName[nameOf(want)]
}

// forget drops the objects of a store that has gone.
func (g *generations) forget(store client.ObjectKey) {
	g.mu.Lock()
	defer g.mu.Unlock()
	maps.DeleteFunc(g.byName, func(name appliedName, _ int64) bool { return name.store == store })
}

// patch makes an edit of an object, and sends it if that changes anything.
func (r *reconciler) patch(ctx context.Context, object client.Object, edit func()) error {
	before := object.DeepCopyObject().(client.Object)
	if edit(); equality.Semantic.DeepEqual(before, object) {
		return nil
	}
	return client.IgnoreNotFound(r.client.Patch(ctx, object, client.MergeFrom(before)))
}

// annotate adds the annotations that an object lacks, and reports whether there were any.
func annotate(object client.Object, annotations map[string]string) bool {
	had := object.GetAnnotations()
	object.SetAnnotations(labels.Merge(annotations, had))
	return len(object.GetAnnotations()) > len(had)
}

// current looks past the cache for an object that is not in it, since the cache
// holds only ours and the name may be someone else's.
func (r *reconciler) current(ctx context.Context, want *unstructured.Unstructured) (client.Object, error) {
	key := client.ObjectKeyFromObject(want)
	empty, err := r.client.Scheme().New(want.GroupVersionKind())
	if err != nil { // A kind without a Go type here is not cached.
		have := new(unstructured.Unstructured)
		have.SetGroupVersionKind(want.GroupVersionKind())
		return have, r.live.Get(ctx, key, have)
	}
	have := empty.(client.Object)
	if err = r.client.Get(ctx, key, have); apierrors.IsNotFound(err) {
		err = r.live.Get(ctx, key, have)
	}
	return have, err
}

func checkOurs(have client.Object, wantLabels map[string]string) error {
	for _, key := range []string{resources.ManagedByLabel, resources.StoreLabel} {
		if have.GetLabels()[key] != wantLabels[key] {
			return fmt.Errorf("the name is taken by an object without the label %s=%s", key, wantLabels[key])
		}
	}
	return nil
}
