package controllers

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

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
		key := client.ObjectKey{Namespace: store.Namespace, Name: resources.ClaimName(resources.IndexPod(store, 0))}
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

// placeIndex records where the members are, and decides whether they must keep apart. Only those of a new index are made to,
// and only until two have had to share a domain: a rule that they break would strand the next that restarts beside its volume.
func (r *reconciler) placeIndex(ctx context.Context, s *survey, nodes pools.Domains) error {
	status := &s.store.Status
	if !resources.RunsEtcd(s.store) {
		status.IndexDomains = nil
		return nil
	}
	domains, isNew := make([]string, resources.IndexMembers), true
	copy(domains, status.IndexDomains)
	for i := range domains {
		name := resources.IndexPod(s.store, i)
		domain, err := r.domainOf(ctx, s.pods[name], s.store.Spec.TopologyKey)
		if err != nil {
			return err
		}
		domains[i], isNew = cmp.Or(domain, domains[i]), isNew && s.claims[resources.ClaimName(name)] == nil
		s.IndexApart = s.IndexApart || s.pods[name] != nil && resources.IsApart(&s.pods[name].Spec)
	}
	if set := s.sets[resources.Name(s.store, resources.Index)]; set != nil {
		s.IndexApart = resources.IsApart(&set.Spec.Template.Spec)
	} else if isNew {
		s.IndexApart = len(distinct(slices.Collect(maps.Values(nodes)))) >= resources.IndexMembers
	}
	placed := slices.DeleteFunc(slices.Clone(domains), func(domain string) bool { return domain == "" })
	s.IndexApart = s.IndexApart && len(distinct(placed)) == len(placed)
	if len(placed) > 0 {
		status.IndexDomains = domains
	}
	return nil
}

// distinct leaves out the hosts that have no domain.
func distinct(domains []string) []string {
	return slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(domains))), func(domain string) bool { return domain == unlabelledDomain })
}
