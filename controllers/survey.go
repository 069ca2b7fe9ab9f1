package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// A survey is what one pass finds of a store in the cluster, and what follows for its objects.
type survey struct {
	resources.Site
	store *v1alpha1.CodedStore
	pools []v1alpha1.Pool
	// nodes are those that run.
	nodes []pools.Node
	// These are by name.
	pods   podsByName
	sets   map[string]*appsv1.StatefulSet
	claims map[string]*corev1.PersistentVolumeClaim
	// fewest holds, by pool, the replicas that its StatefulSet is to come down to.
	fewest   map[string]int
	warnings []v1alpha1.Warning
}

type podsByName map[string]*corev1.Pod

func byName[T any, P interface {
	*T
	client.Object
}](items []T) map[string]P {
	named := map[string]P{}
	for i := range items {
		named[P(&items[i]).GetName()] = &items[i]
	}
	return named
}

func (s *survey) warn(reason, format string, args ...any) {
	s.warnings = append(s.warnings, v1alpha1.Warning{Reason: reason, Message: fmt.Sprintf(format, args...)})
}

func (r *reconciler) survey(ctx context.Context, store *v1alpha1.CodedStore) (*survey, error) {
	var pods corev1.PodList
	var sets appsv1.StatefulSetList
	var claims corev1.PersistentVolumeClaimList
	var policies networkingv1.NetworkPolicyList
	here, ours := client.InNamespace(store.Namespace), client.MatchingLabels(resources.Labels(store))
	// The StatefulSets are read live, since each pass builds on the replicas that the last one left. Others' policies are not cached.
	if err := errors.Join(
		r.client.List(ctx, &pods, here, client.MatchingLabels{resources.MemberLabel: store.Name}), r.client.List(ctx, &claims, here, ours),
		r.live.List(ctx, &sets, here, ours), r.live.List(ctx, &policies, here),
	); err != nil {
		return nil, fmt.Errorf("listing what the store has: %w", err)
	}
	s := &survey{
		Site:  resources.Site{Image: r.options.Image, OperatorNamespace: r.options.Namespace, AssignsUsers: r.assignsUsers, Replicas: map[string]int{}},
		store: store, pools: pools.All(&store.Spec), pods: byName(pods.Items), sets: byName(sets.Items), claims: byName(claims.Items), fewest: map[string]int{},
	}
	var overridden string
	if s.Ports, s.LeftOpen, overridden = resources.Ports(store, policies.Items); overridden != "" {
		s.warn("PortsOpen", "S3 and the metrics are open to all, as in an earlier release, whatever NetworkPolicy %s says. Let your clients in there, and set spec.networkPolicy.", overridden)
	}
	joined := pools.DomainsIn(&store.Status).Nodes()
	for i := range s.pools {
		pool := &s.pools[i]
		nodes := pools.Union(pools.Wanted(*pool), pools.Set{Pools: []string{pool.Name}}.Of(joined))
		if len(joined) == 0 {
			var err error
			if nodes, err = r.adopt(ctx, store, pool, nodes); err != nil {
				return nil, err
			}
		}
		s.nodes = append(s.nodes, nodes...)
		s.size(pool.Name, nodes)
	}
	return s, nil
}

// adopt adds to a new store's nodes those that an earlier store had beyond or between them. They are then drained.
func (r *reconciler) adopt(ctx context.Context, store *v1alpha1.CodedStore, pool *v1alpha1.Pool, nodes []pools.Node) ([]pools.Node, error) {
	var failed error
	addIfBound := func(node pools.Node) bool {
		claim := new(corev1.PersistentVolumeClaim)
		err := r.live.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: resources.ClaimName(resources.NodeName(store, node))}, claim)
		if client.IgnoreNotFound(err) != nil {
			failed = fmt.Errorf("looking for the volumes of an earlier store: %w", err)
		}
		// A claim that was never bound holds nothing.
		if err != nil || claim.Spec.VolumeName == "" && claim.Status.Phase == corev1.ClaimPending {
			return false
		}
		nodes = append(nodes, node)
		return true
	}
	for larger, found := *pool, true; found; {
		larger.Nodes++
		found = addIfBound(pools.Wanted(larger)[len(nodes)])
	}
	for _, ordinal := range pool.RetiredNodes {
		addIfBound(pools.Node{Pool: pool.Name, Ordinal: int(ordinal)})
	}
	return pools.Union(nodes), failed
}

// size gives a pool's StatefulSet the nodes up to the first that is retired or alone. Those that it has
// beyond that serve on, until the rollout takes them from it one at a time.
func (s *survey) size(pool string, nodes []pools.Node) {
	fewest, replicas := 0, 0
	for fewest < len(nodes) && nodes[fewest].Ordinal == fewest && s.sets[resources.NodeName(s.store, nodes[fewest])] == nil {
		fewest++
	}
	if set := s.sets[resources.PoolName(s.store, pool)]; set != nil {
		for replicas = int(*set.Spec.Replicas); replicas > 0 && !slices.Contains(nodes, pools.Node{Pool: pool, Ordinal: replicas - 1}); {
			replicas--
		}
	} else {
		for _, node := range nodes { // It will adopt these pods, and must not end them all at once.
			if pod := s.pods[resources.NodeName(s.store, node)]; pod != nil && pod.DeletionTimestamp == nil {
				replicas = node.Ordinal + 1
			}
		}
	}
	s.fewest[pool], s.Replicas[pool] = fewest, max(replicas, fewest)
}

// handingOver reports whether some node has yet to get a StatefulSet to itself.
func (s *survey) handingOver() bool {
	return slices.ContainsFunc(s.nodes, func(node pools.Node) bool {
		return node.Ordinal >= s.fewest[node.Pool] && s.sets[resources.NodeName(s.store, node)] == nil
	})
}

// pod returns nil if a node has none.
func (s *survey) pod(node pools.Node) *corev1.Pod { return s.pods[s.Pod(s.store, node)] }
