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
)

// settleTime is how long every pod must have been ready before another is
// restarted: long enough for DNS to name it and for its peers to dial it again.
const settleTime = 15 * time.Second

// rollout is the next move towards a store whose pods are all current and ready.
// The zero value says that there is nothing left to do.
type rollout struct {
	restart         []*corev1.Pod
	reason, message string
}

// rollOut restarts one outdated pod, or those of one failure domain, and says what is left to do.
func (r *reconciler) rollOut(ctx context.Context, f *family, pods podsByName) (rollout, error) {
	var sets []*appsv1.StatefulSet
	for _, role := range []resources.Role{resources.Index, resources.Chunk} {
		if role == resources.Index && !resources.RunsEtcd(f.store) {
			continue
		}
		set := new(appsv1.StatefulSet)
		if err := r.getWorkload(ctx, f.store, role, set); err != nil {
			return rollout{}, err
		}
		sets = append(sets, set)
	}
	next := nextRestart(sets, pods, meta.IsStatusConditionTrue(f.store.Status.Conditions, v1alpha1.ConditionRedundant), restartDomains(f.store), time.Now())
	for _, role := range []resources.Role{resources.Gateway, resources.Mover} {
		deployment := new(appsv1.Deployment)
		if err := r.getWorkload(ctx, f.store, role, deployment); err != nil {
			return rollout{}, err
		}
		if next.reason == "" && !isRolledOut(deployment) {
			next = rollout{reason: reasonWaitingForPods, message: fmt.Sprintf("Not all pods of Deployment %s are current and ready.", deployment.Name)}
		}
	}
	var restarted bool
	for _, pod := range next.restart {
		// A stale cache picks the same pod again, and the UID then spares its successor.
		err := r.client.Delete(ctx, pod, client.Preconditions{UID: &pod.UID})
		if err != nil && !apierrors.IsNotFound(err) && !apierrors.IsConflict(err) {
			return rollout{}, fmt.Errorf("restarting pod %s: %w", pod.Name, err)
		}
		restarted = restarted || err == nil
	}
	if restarted {
		f.events = append(f.events, control.Event{Reason: reasonPodRestarted, Message: next.message})
	}
	return next, nil
}

// restartDomains returns each chunk pod's failure domain, by name, if those of one may be down together.
func restartDomains(store *v1alpha1.CodedStore) map[string]string {
	if !store.Status.RestartsByDomain {
		return nil
	}
	domains := map[string]string{}
	for node, domain := range store.Status.NodeDomains {
		domains[resources.PodName(store, resources.Chunk, node)] = domain
	}
	return domains
}

// getWorkload reads live if the cache is not known to hold this pass's apply.
func (r *reconciler) getWorkload(ctx context.Context, store *v1alpha1.CodedStore, role resources.Role, into client.Object) error {
	reader := client.Reader(r.client)
	if c := meta.FindStatusCondition(store.Status.Conditions, v1alpha1.ConditionProvisioned); c == nil || c.Status != metav1.ConditionTrue || c.ObservedGeneration != store.Generation {
		reader = r.live
	}
	if err := reader.Get(ctx, client.ObjectKey{Namespace: store.Namespace, Name: resources.Name(store, role)}, into); err != nil {
		return fmt.Errorf("reading the %s workload: %w", role, err)
	}
	return nil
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
func nextRestart(sets []*appsv1.StatefulSet, pods podsByName, redundant bool, domains map[string]string, now time.Time) rollout {
	var outdated []*corev1.Pod
	var notReady string
	settled := true
	for _, set := range sets {
		if set.Status.ObservedGeneration != set.Generation {
			return rollout{reason: reasonWaitingForPods, message: fmt.Sprintf("Kubernetes has not yet acted on StatefulSet %s.", set.Name)}
		}
		for i := range *set.Spec.Replicas {
			name := fmt.Sprintf("%s-%d", set.Name, i)
			pod := pods[name]
			since, ready := readySince(pod)
			if pod != nil && pod.DeletionTimestamp == nil && pod.Labels[appsv1.StatefulSetRevisionLabel] != set.Status.UpdateRevision {
				if !ready {
					return rollout{restart: []*corev1.Pod{pod}, reason: reasonRollingOut, message: fmt.Sprintf("Restarting pod %s, which is outdated and not ready.", name)}
				}
				outdated = append(outdated, pod)
			}
			if !ready && notReady == "" {
				notReady = whyNotReady(name, pod)
			}
			settled = settled && now.Sub(since) >= settleTime
		}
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
	next := rolling(fmt.Sprintf("Restarting pod %s.", first.Name))
	next.restart = []*corev1.Pod{first}
	tried := len(outdated) < len(domains)
	if domain := domains[first.Name]; domain != "" && tried {
		if next.restart = slices.DeleteFunc(slices.Clone(outdated), func(p *corev1.Pod) bool { return domains[p.Name] != domain }); len(next.restart) > 1 {
			next.message = rolling(fmt.Sprintf("Restarting the %d chunk pods in %s.", len(next.restart), domain)).message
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
