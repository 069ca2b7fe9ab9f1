package controllers

import (
	"context"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/utils/ptr"

	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/units"
)

// keepClaims shields the store's claims from pruning, and raises each bound one that is in use to the spec's size.
// A volume that cannot grow is no failure: it is usually a disk, and the next may be larger.
func (r *reconciler) keepClaims(ctx context.Context, s *survey) error {
	sizes := map[string]resource.Quantity{}
	for _, node := range s.nodes {
		sizes[resources.ClaimName(resources.NodeName(s.store, node))] = pools.Find(s.pools, node.Pool).Volume.Size
	}
	for i := range resources.IndexMembers {
		sizes[resources.ClaimName(resources.IndexPod(s.store, i))] = s.store.Spec.IndexVolume.Size
	}
	var small []string
	refusals := map[string]error{} // One for each storage class will do.
	for _, name := range slices.Sorted(maps.Keys(s.claims)) {
		claim, size := s.claims[name], sizes[name]
		if err := r.patch(ctx, claim, func() { annotate(claim, resources.Kept()) }); err != nil {
			return fmt.Errorf("annotating claim %s: %w", name, err)
		}
		if claim.Status.Phase != corev1.ClaimBound || sizeOf(claim) >= size.Value() {
			continue
		}
		class := ptr.Deref(claim.Spec.StorageClassName, "")
		if refusals[class] == nil {
			grown := claim.DeepCopy()
			if refusals[class] = r.patch(ctx, grown, func() { grown.Spec.Resources.Requests[corev1.ResourceStorage] = size }); refusals[class] == nil {
				s.claims[name] = grown
				continue
			}
		}
		if err := refusals[class]; !apierrors.IsForbidden(err) && !apierrors.IsInvalid(err) {
			return fmt.Errorf("growing claim %s to %s: %w", name, &size, err)
		}
		small = append(small, name)
	}
	if len(small) > 0 {
		s.warn("VolumesNotGrown", "The spec's size is beyond %s that cannot grow: %v. New claims have that size. Replace the disks one at a time, or lower it again.",
			units.Count(len(small), "volume"), refusals[ptr.Deref(s.claims[small[0]].Spec.StorageClassName, "")])
	}
	return nil
}

// sizeOf returns what a claim has or is growing to, or zero if it has no volume.
func sizeOf(claim *corev1.PersistentVolumeClaim) int64 {
	if claim == nil || claim.Status.Phase != corev1.ClaimBound {
		return 0
	}
	return max(claim.Status.Capacity.Storage().Value(), claim.Spec.Resources.Requests.Storage().Value())
}
