package controllers

import (
	"context"
	"errors"
	"fmt"

	appsv1 "k8s.io/api/apps/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// applySets provides the store's StatefulSets, and deletes those of nodes and pools that have gone.
func (r *reconciler) applySets(ctx context.Context, s *survey) error {
	var errs []error
	wanted := map[string]bool{}
	for i := range s.pools {
		pool := &s.pools[i]
		set := resources.PoolSet(s.store, &s.Site, pool)
		wanted[*set.Name], errs = true, append(errs, r.applySet(ctx, s, set, s.Replicas[pool.Name] == s.fewest[pool.Name]))
	}
	for _, node := range s.nodes {
		name, pool := resources.NodeName(s.store, node), pools.Find(s.pools, node.Pool)
		// Its pod in the pool's StatefulSet must have let go of the volume.
		if wanted[name] = true; !s.Alone(node) || s.pods[name] != nil {
			continue
		}
		if s.claims[resources.ClaimName(name)] == nil {
			if err := r.client.Create(ctx, resources.NodeClaim(s.store, pool, node)); client.IgnoreAlreadyExists(err) != nil {
				errs = append(errs, fmt.Errorf("claiming the volume of %s: %w", name, err))
			}
		}
		errs = append(errs, r.applySet(ctx, s, resources.NodeSet(s.store, &s.Site, pool, node), false))
	}
	// A new index waits until the chunk pods have shown how many domains there are.
	if resources.RunsEtcd(s.store) && (s.sets[resources.Name(s.store, resources.Index)] != nil || len(pools.DomainsIn(&s.store.Status)) > 0) {
		errs = append(errs, r.applySet(ctx, s, resources.IndexSet(s.store, &s.Site), true))
	}
	for name, set := range s.sets {
		if !wanted[name] && set.Labels[resources.RoleLabel] == string(resources.Chunk) {
			errs = append(errs, r.deleteSet(ctx, set, metav1.DeletePropagationBackground))
		}
	}
	return errors.Join(errs...)
}

// applySet cannot change the size that a StatefulSet claims. If it may, it deletes such a one and leaves its pods, which the next adopts.
func (r *reconciler) applySet(ctx context.Context, s *survey, want *appsv1ac.StatefulSetApplyConfiguration, mayReplace bool) error {
	have := s.sets[*want.Name]
	if have != nil && have.DeletionTimestamp != nil {
		return nil
	}
	if have != nil && len(have.Spec.VolumeClaimTemplates) > 0 {
		had, claim := have.Spec.VolumeClaimTemplates[0].Spec.Resources.Requests, want.Spec.VolumeClaimTemplates[0].Spec.Resources
		if !had.Storage().Equal(*claim.Requests.Storage()) && mayReplace {
			return r.deleteSet(ctx, have, metav1.DeletePropagationOrphan)
		}
		claim.Requests = &had
	}
	return r.applyAll(ctx, []runtime.ApplyConfiguration{want})
}

func (r *reconciler) deleteSet(ctx context.Context, set *appsv1.StatefulSet, pods metav1.DeletionPropagation) error {
	if set.DeletionTimestamp != nil {
		return nil
	}
	if err := r.client.Delete(ctx, set, client.Preconditions{UID: &set.UID}, client.PropagationPolicy(pods)); client.IgnoreNotFound(err) != nil {
		return fmt.Errorf("deleting StatefulSet %s: %w", set.Name, err)
	}
	return nil
}
