package controllers

import (
	"context"
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// settleTime is how long every pod must have been ready before another is
// restarted: long enough for DNS to name it and for its peers to dial it again.
const settleTime = 15 * time.Second

// A holder is a pod that holds data: a member of the index, or a chunk node.
type holder struct {
	name string
	// pod and set are nil if they do not exist.
	pod *corev1.Pod
	set *appsv1.StatefulSet
	// domain is set if the chunk pods of one may be down together.
	domain string
	// handedOver says that it is the last of its pool's StatefulSet, and is to have one to itself.
	handedOver bool
}

// rollout is the next move towards a store whose pods are all current and ready.
// The zero value says that there is nothing left to do.
type rollout struct {
	restart         []holder
	reason, message string
}

// holders returns them in the order of their restarts.
func (s *survey) holders() (holders []holder) {
	for i := 0; i < resources.IndexMembers && resources.RunsEtcd(s.store); i++ {
		name := resources.IndexPod(s.store, i)
		holders = append(holders, holder{name: name, pod: s.pods[name], set: s.sets[resources.Name(s.store, resources.Index)]})
	}
	domains := pools.DomainsIn(&s.store.Status)
	for _, node := range s.nodes {
		h := holder{name: s.Pod(s.store, node), pod: s.pod(node), set: s.sets[resources.PoolName(s.store, node.Pool)]}
		if s.Alone(node) {
			h.set = s.sets[resources.NodeName(s.store, node)]
		}
		if h.handedOver = node.Ordinal+1 == s.Replicas[node.Pool] && node.Ordinal >= s.fewest[node.Pool]; s.store.Status.RestartsByDomain {
			h.domain = domains[node]
		}
		holders = append(holders, h)
	}
	return holders
}

// restart reports whether it was this call that took the pod down.
func (r *reconciler) restart(ctx context.Context, h holder) (bool, error) {
	if h.handedOver {
		err := r.patch(ctx, h.set, func() { *h.set.Spec.Replicas-- })
		return err == nil, err
	}
	// A stale cache picks the same pod again, and the UID then spares its successor.
	err := r.client.Delete(ctx, h.pod, client.Preconditions{UID: &h.pod.UID})
	if apierrors.IsNotFound(err) || apierrors.IsConflict(err) {
		return false, nil
	}
	return err == nil, err
}

// rollOut restarts one outdated pod, or those of one failure domain, and says what is left to do.
func (r *reconciler) rollOut(ctx context.Context, f *family, s *survey) (rollout, error) {
	var sets appsv1.StatefulSetList // This pass may have changed them.
	if err := r.live.List(ctx, &sets, client.InNamespace(f.store.Namespace), client.MatchingLabels(resources.Labels(f.store))); err != nil {
		return rollout{}, fmt.Errorf("listing StatefulSets: %w", err)
	}
	s.sets = byName(sets.Items)
	next := nextRestart(s.holders(), meta.IsStatusConditionTrue(f.store.Status.Conditions, v1alpha1.ConditionRedundant), time.Now())
	for _, role := range []resources.Role{resources.Gateway, resources.Mover} {
		deployment, err := r.deployment(ctx, f.store, role)
		if err != nil {
			return rollout{}, err
		}
		if next.reason == "" && !isRolledOut(deployment) {
			next = rollout{reason: reasonWaitingForPods, message: fmt.Sprintf("Not all pods of Deployment %s are current and ready.", deployment.Name)}
		}
	}
	var restarted bool
	for _, h := range next.restart {
		done, err := r.restart(ctx, h)
		if err != nil {
			return rollout{}, fmt.Errorf("restarting pod %s: %w", h.name, err)
		}
		restarted = restarted || done
	}
	if restarted {
		f.events = append(f.events, control.Event{Reason: reasonPodRestarted, Message: next.message})
	}
	return next, nil
}

// deployment reads live if the cache is not known to hold this pass's apply.
func (r *reconciler) deployment(ctx context.Context, store *v1alpha1.CodedStore, role resources.Role) (*appsv1.Deployment, error) {
	reader := client.Reader(r.client)
	if c := meta.FindStatusCondition(store.Status.Conditions, v1alpha1.ConditionProvisioned); c == nil || c.Status != metav1.ConditionTrue || c.ObservedGeneration != store.Generation {
		reader = r.live
	}
	deployment := new(appsv1.Deployment)
	if err := reader.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: resources.Name(store, role)}, deployment); err != nil {
		return nil, fmt.Errorf("reading the %s workload: %w", role, err)
	}
	return deployment, nil
}

func isRolledOut(d *appsv1.Deployment) bool {
	want := *d.Spec.Replicas
	return d.Status.ObservedGeneration == d.Generation &&
		d.Status.Replicas == want && d.Status.UpdatedReplicas == want && d.Status.ReadyReplicas == want
}

// nextRestart takes a serving pod down only while every other pod serves and no
// chunk is missing. An outdated pod that is down already goes at once: that
// costs nothing, and is how a bad image is undone. Pods that share one of the
// domains go together, once one of theirs has shown that the new version starts.
func nextRestart(holders []holder, redundant bool, now time.Time) rollout {
	var outdated []holder
	var notReady string
	settled, tried := true, false
	for _, h := range holders {
		if set := h.set; set != nil && (set.Status.ObservedGeneration != set.Generation || set.DeletionTimestamp != nil) {
			return rollout{reason: reasonWaitingForPods, message: fmt.Sprintf("Kubernetes has not yet acted on StatefulSet %s.", set.Name)}
		}
		since, ready := readySince(h.pod)
		switch {
		case h.set == nil:
			ready = false
		case h.pod == nil || h.pod.DeletionTimestamp != nil:
		case !h.handedOver && h.pod.Labels[appsv1.StatefulSetRevisionLabel] == h.set.Status.UpdateRevision:
			tried = tried || h.domain != ""
		case !ready:
			return rollout{restart: []holder{h}, reason: reasonRollingOut, message: fmt.Sprintf("Restarting pod %s, which is outdated and not ready.", h.name)}
		default:
			outdated = append(outdated, h)
		}
		if !ready && notReady == "" {
			notReady = whyNotReady(h.name, h.pod)
		}
		settled = settled && now.Sub(since) >= settleTime
	}
	rolling := func(detail string) rollout {
		return rollout{reason: reasonRollingOut, message: fmt.Sprintf("Outdated pods: %d. %s", len(outdated), detail)}
	}
	switch {
	case len(outdated) == 0 && notReady == "":
		return rollout{}
	case len(outdated) == 0:
		return rollout{reason: reasonWaitingForPods, message: notReady}
	case notReady != "":
		return rolling(notReady)
	case !settled:
		return rolling(fmt.Sprintf("The next restart waits until all have been ready for %v.", settleTime))
	case !redundant:
		return rolling("The next restart waits until the store is Redundant.")
	}
	first := outdated[0]
	next := rolling(fmt.Sprintf("Restarting pod %s.", first.name))
	if next.restart = []holder{first}; first.domain != "" && tried {
		if next.restart = slices.DeleteFunc(slices.Clone(outdated), func(h holder) bool { return h.domain != first.domain }); len(next.restart) > 1 {
			next.message = rolling(fmt.Sprintf("Restarting the %d chunk pods in %s.", len(next.restart), first.domain)).message
		}
	}
	return next
}

func readySince(pod *corev1.Pod) (since time.Time, ready bool) {
	if pod == nil || pod.DeletionTimestamp != nil {
		return time.Time{}, false
	}
	for _, c := range pod.Status.Conditions {
		if c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue {
			return c.LastTransitionTime.Time, true
		}
	}
	return time.Time{}, false
}

func whyNotReady(name string, pod *corev1.Pod) string {
	if pod == nil {
		return fmt.Sprintf("Pod %s does not exist yet; its StatefulSet's events say why.", name)
	}
	for _, c := range pod.Status.Conditions {
		if c.Type == corev1.PodScheduled && c.Status == corev1.ConditionFalse {
			return fmt.Sprintf("Pod %s has no host: %s", name, c.Message)
		}
	}
	return fmt.Sprintf("Pod %s is not ready.", name)
}
