package controllers

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/internal/loop/pools"
)

// unlabelledDomain holds every host that lacks the topology key, since nothing
// says that they fail apart. No label can have this value.
const unlabelledDomain = "(unlabelled)"

// placeNodes brings the domains in status up to date. New nodes join together, once
// all have a host: a plan made for some of them would only have to be made again.
// A store that is serving also waits until they are ready, since a wider code could
// not be written without them.
func (r *reconciler) placeNodes(ctx context.Context, s *survey) error {
	known, domains, waiting := pools.DomainsIn(&s.store.Status), pools.Domains{}, false
	for _, node := range s.nodes {
		domain, err := r.domainOf(ctx, s.pod(node), s.store.Spec.TopologyKey)
		if err != nil {
			return err
		}
		_, ready := readySince(s.pod(node))
		domains[node] = cmp.Or(domain, known[node])
		waiting = waiting || known[node] == "" && (domain == "" || len(known) > 0 && !ready)
	}
	maps.DeleteFunc(domains, func(node pools.Node, _ string) bool { return waiting && known[node] == "" })
	domains.Record(&s.store.Status)
	return r.placeIndex(ctx, s, domains)
}

// domainOf returns "" for a pod that has no host.
func (r *reconciler) domainOf(ctx context.Context, pod *corev1.Pod, topologyKey string) (string, error) {
	if pod == nil || pod.Spec.NodeName == "" {
		return "", nil
	}
	host := &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: "Node"}}
	switch err := r.client.Get(ctx, client.ObjectKey{Name: pod.Spec.NodeName}, host); {
	case apierrors.IsNotFound(err):
		return "", nil
	case err != nil:
		return "", fmt.Errorf("reading the host of pod %s: %w", pod.Name, err)
	}
	return cmp.Or(host.Labels[topologyKey], unlabelledDomain), nil
}

// unscheduledMessage names the first chunk pod without a host, and why it has none.
func (s *survey) unscheduledMessage() string {
	for _, node := range s.nodes {
		if pod := s.pod(node); pod == nil || pod.Spec.NodeName == "" {
			return whyNotReady(s.Pod(s.store, node), pod)
		}
	}
	return "The hosts of the chunk pods are not known yet."
}
