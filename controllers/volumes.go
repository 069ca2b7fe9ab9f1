package controllers

import (
	"context"
	"errors"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
)

// asBuilt returns the store with the spec that its workloads must have now.
// Nodes beyond spec.nodes stay until they are drained, and a StatefulSet's claim
// template, which cannot be changed, keeps its first size.
func (r *reconciler) asBuilt(ctx context.Context, store *v1alpha1.CodedStore) (*v1alpha1.CodedStore, error) {
	built := store.DeepCopy()
	built.Spec.Nodes = max(store.Spec.Nodes, int32(len(store.Status.NodeDomains)))
	// A new store adopts every volume of an earlier one, and then drains those that it does not want.
	for ; len(store.Status.NodeDomains) == 0; built.Spec.Nodes++ {
		key := client.ObjectKey{Namespace: store.Namespace, Name: resources.ClaimName(store, resources.Chunk, int(built.Spec.Nodes))}
		claim := new(corev1.PersistentVolumeClaim)
		if err := r.live.Get(ctx, key, claim); apierrors.IsNotFound(err) || err == nil && claim.Spec.VolumeName == "" && claim.Status.Phase == corev1.ClaimPending {
			break // A claim that was never bound holds nothing.
		} else if err != nil {
			return nil, fmt.Errorf("looking for the volumes of an earlier store: %w", err)
		}
	}
	for role, volume := range volumesOf(built) {
		var set appsv1.StatefulSet
		err := r.client.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: resources.Name(store, role)}, &set)
		if client.IgnoreNotFound(err) != nil {
			return nil, err
		}
		for _, template := range set.Spec.VolumeClaimTemplates {
			volume.Size = *template.Spec.Resources.Requests.Storage()
		}
	}
	return built, nil
}

// locateIndex says in status where the index is. Only a migration takes it from etcd to PostgreSQL, so a
// store whose status is new looks for an etcd that it may have had. If that has handed over, the migration ends at once.
func (r *reconciler) locateIndex(ctx context.Context, store *v1alpha1.CodedStore) error {
	switch status := &store.Status; {
	case store.Spec.Postgres() == nil:
		status.IndexEngine = v1alpha1.IndexEtcd
	case status.IndexEngine != "":
	case len(store.Spec.ExternalIndex.Endpoints) > 0:
		status.IndexEngine = v1alpha1.IndexEtcd
	default:
		key := client.ObjectKey{Namespace: store.Namespace, Name: resources.ClaimName(store, resources.Index, 0)}
		if err := r.live.Get(ctx, key, new(corev1.PersistentVolumeClaim)); apierrors.IsNotFound(err) {
			status.IndexEngine = v1alpha1.IndexPostgreSQL
		} else if err != nil {
			return fmt.Errorf("looking for the volumes of an earlier index: %w", err)
		} else {
			status.IndexEngine = v1alpha1.IndexEtcd
		}
	}
	return nil
}

func volumesOf(store *v1alpha1.CodedStore) map[resources.Role]*v1alpha1.Volume {
	return map[resources.Role]*v1alpha1.Volume{resources.Chunk: &store.Spec.Volume, resources.Index: &store.Spec.IndexVolume}
}

// growVolumes raises each bound claim to the spec's size. It stops at the first
// refusal for each role, which is usually that of a storage class that cannot expand.
func (r *reconciler) growVolumes(ctx context.Context, store *v1alpha1.CodedStore) error {
	return errors.Join(
		r.growClaims(ctx, store, resources.Chunk, max(int(store.Spec.Nodes), len(store.Status.NodeDomains)), store.Spec.Volume.Size),
		r.growClaims(ctx, store, resources.Index, resources.IndexMembers, store.Spec.IndexVolume.Size))
}

func (r *reconciler) growClaims(ctx context.Context, store *v1alpha1.CodedStore, role resources.Role, count int, size resource.Quantity) error {
	for i := range count {
		claim := new(corev1.PersistentVolumeClaim)
		err := r.client.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: resources.ClaimName(store, role, i)}, claim)
		if err == nil && claim.Status.Phase == corev1.ClaimBound && claim.Spec.Resources.Requests.Storage().Cmp(size) < 0 {
			patch := client.MergeFrom(claim.DeepCopy())
			claim.Spec.Resources.Requests[corev1.ResourceStorage] = size
			err = r.client.Patch(ctx, claim, patch)
		}
		if client.IgnoreNotFound(err) != nil {
			return fmt.Errorf("growing a %s volume to %s: %w", role, &size, err)
		}
	}
	return nil
}
