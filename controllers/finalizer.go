package controllers

import (
	"context"
	"errors"
	"fmt"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
)

// holdsObjects is on a class for as long as it has objects and its store exists.
// Without the store nothing could empty the class, and the objects stay on the volumes.
const holdsObjects = "kofn.io/holds-objects"

// explainDeletions says in status why a deleted class is still there.
func (f *family) explainDeletions() {
	for _, class := range f.classes {
		if progress := class.Status.Progress; class.DeletionTimestamp != nil && progress != nil && progress.Objects > 0 {
			meta.SetStatusCondition(&class.Status.Conditions, metav1.Condition{
				Type: v1alpha1.ConditionDeleting, Status: metav1.ConditionFalse, Reason: "HoldsObjects", ObservedGeneration: class.Generation,
				Message: fmt.Sprintf("The class goes once its %d objects are deleted or copied over with another class, or once the store is deleted.", progress.Objects),
			})
		}
	}
}

func (r *reconciler) guardClasses(ctx context.Context, f *family) (err error) {
	for _, class := range f.classes {
		if progress := class.Status.Progress; f.store == nil || progress != nil {
			err = errors.Join(err, r.setFinalizer(ctx, class, holdsObjects, f.store != nil && progress.Objects > 0))
		}
	}
	return err
}

const (
	// deletesData is on a bucket whose deletion must wait for that of its data. Without the store nothing could delete that, and it stays on the volumes.
	deletesData = "kofn.io/deletes-data"
	// revokesKey keeps a deleted key in sight for as long as its pair works.
	revokesKey = "kofn.io/revokes-key"
)

func (r *reconciler) guardDeclared(ctx context.Context, f *family) (err error) {
	for _, bucket := range f.buckets {
		wanted := f.store != nil && bucket.Spec.DeletionPolicy == v1alpha1.DeletionDelete && !control.Released(bucket, bucket.Status.Conditions)
		err = errors.Join(err, r.setFinalizer(ctx, bucket, deletesData, wanted))
	}
	for _, key := range f.keys {
		hasWorked := controllerutil.ContainsFinalizer(key, revokesKey) || meta.IsStatusConditionTrue(key.Status.Conditions, v1alpha1.ConditionReady)
		err = errors.Join(err, r.setFinalizer(ctx, key, revokesKey, f.store != nil && hasWorked && !control.Released(key, key.Status.Conditions)))
	}
	return err
}

func (r *reconciler) setFinalizer(ctx context.Context, object client.Object, finalizer string, wanted bool) error {
	patch := client.MergeFromWithOptions(object.DeepCopyObject().(client.Object), client.MergeFromWithOptimisticLock{})
	changed := !wanted && controllerutil.RemoveFinalizer(object, finalizer) ||
		wanted && object.GetDeletionTimestamp() == nil && controllerutil.AddFinalizer(object, finalizer)
	if !changed {
		return nil
	}
	if err := r.client.Patch(ctx, object, patch); client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("setting the finalizers of %s: %w", object.GetName(), err)
	}
	return nil
}
