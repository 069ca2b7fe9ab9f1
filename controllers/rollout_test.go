package controllers

import (
	"fmt"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

func TestNextRestart(t *testing.T) {
	now := time.Now()
	for _, test := range []struct {
		// One entry for each pod: new or old, and then down, fresh or leaving unless it has long been ready.
		pods     string
		degraded bool
		// domains has a letter for each pod, if they may restart by domain.
		domains          string
		restart, message string
	}{
		{pods: "new, new", degraded: true},
		{pods: "new, new down", message: "set-1 is not ready"},
		{pods: "new, old, old", restart: "set-1", message: "Outdated pods: 2"},
		{pods: "old, new down", message: "set-1 is not ready"},
		{pods: "old leaving, old", message: "set-0 is not ready"},
		{pods: "new fresh, old", message: "ready for 15s"},
		{pods: "new, old", degraded: true, message: "Redundant"},
		{pods: "old, old, old, old", domains: "abab", restart: "set-0", message: "pod set-0"},
		{pods: "new, old, old, old", domains: "abab", restart: "set-1 set-3", message: "the 2 chunk pods in b"},
		{pods: "new, new, old, new", domains: "abab", restart: "set-2", message: "pod set-2"},
		{pods: "new, old, old, old", domains: "abab", degraded: true, message: "Redundant"},
		{pods: "new, old leaving, old, old", domains: "abab", message: "set-1 is not ready"},
		{pods: "old, new down, old down", degraded: true, restart: "set-2", message: "outdated and not ready"},
	} {
		pods := podsByName{}
		for i, state := range strings.Split(test.pods, ", ") {
			revision, health, _ := strings.Cut(state, " ")
			ready := corev1.PodCondition{Type: corev1.PodReady, Status: corev1.ConditionTrue, LastTransitionTime: metav1.NewTime(now.Add(-time.Hour))}
			pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprint("set-", i), Labels: map[string]string{appsv1.StatefulSetRevisionLabel: revision}}}
			switch health {
			case "down":
				ready.Status = corev1.ConditionFalse
			case "fresh":
				ready.LastTransitionTime.Time = now
			case "leaving":
				pod.DeletionTimestamp = &metav1.Time{Time: now}
			}
			pod.Status.Conditions = []corev1.PodCondition{ready}
			pods[pod.Name] = pod
		}
		set := &appsv1.StatefulSet{
			ObjectMeta: metav1.ObjectMeta{Name: "set"},
			Spec:       appsv1.StatefulSetSpec{Replicas: new(int32(len(pods)))},
			Status:     appsv1.StatefulSetStatus{UpdateRevision: "new"},
		}
		var holders []holder
		for i := range len(pods) {
			h := holder{name: fmt.Sprint("set-", i), set: set}
			if h.pod = pods[h.name]; test.domains != "" {
				h.domain = test.domains[i : i+1]
			}
			holders = append(holders, h)
		}
		got := nextRestart(holders, !test.degraded, now)
		var names []string
		for _, h := range got.restart {
			names = append(names, h.name)
		}
		if strings.Join(names, " ") != test.restart || !strings.Contains(got.message, test.message) || (got.reason == "") != (test.message == "") {
			t.Errorf("%s: got %+v, want to restart %q and say %q", test.pods, got, test.restart, test.message)
		}
	}
}
