package controllers

import (
	"fmt"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/test/expect"
)

// scaled is the StatefulSet controller's part in a change of replicas, which leaves the revision as it was.
func (f fixture) scaled(name string, replicas int32, gone ...string) {
	f.Helper()
	awaitValue(f, "the replicas of "+name, replicas, func() int32 { return *await[appsv1.StatefulSet](f, name).Spec.Replicas })
	for _, pod := range gone {
		expect.NoError(f, server.Client.Delete(f.Context(), await[corev1.Pod](f, pod)))
	}
	set := await[appsv1.StatefulSet](f, name)
	f.patchStatus(set, `{"observedGeneration":%d}`, set.Generation)
}

func (f fixture) awaitGone(name string, object client.Object) {
	f.Helper()
	awaitValue(f, name+" is gone", true, func() bool { return apierrors.IsNotFound(f.read(name, object)) })
}

func TestAPoolComesAndGoes(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	f.patch(store, `{"spec":{"pools":[{"name":"ssd","nodes":2,"volume":{"size":"1Ti","storageClassName":"fast"}}]}}`)
	f.startMember("media-chunk-ssd", 0, "b")
	f.startMember("media-chunk-ssd", 1, "c")
	f.awaitDomains("a", "b", "c")
	if node := f.activity().input.Nodes[2]; node.ID.String() != "ssd-1" || node.Address != "media-chunk-ssd-1.media-chunk."+f.namespace+".svc:7100" {
		t.Errorf("the loop was given %+v", node)
	}
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isTrue, "")

	remove := func() error {
		return server.Client.Patch(t.Context(), store, client.RawPatch(types.MergePatchType, []byte(`{"spec":{"pools":null}}`)))
	}
	if err := remove(); !strings.Contains(fmt.Sprint(err), "set its nodes to 0") {
		t.Fatalf("removing a pool with its data gave %v", err)
	}
	f.patch(store, `{"spec":{"pools":[{"name":"ssd","nodes":0,"volume":{"size":"1Ti","storageClassName":"fast"}}]}}`)
	f.awaitPasses(2)
	f.scaled("media-chunk-ssd", 2)
	spy.update(f.namespace, func(a *activity) { a.drained = true })
	f.scaled("media-chunk-ssd", 0)
	expect.NoError(f, remove())
	f.awaitGone("media-chunk-ssd", new(appsv1.StatefulSet))
}

func TestTheNodesAfterARetiredOneLeaveTheirStatefulSetOneAtATime(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a", "b", "c", "d")
	f.onStep(func(in control.Input) ([]control.Event, error) { settle(in, isFalse); return nil, nil })
	f.patch(store, `{"spec":{"nodes":3,"retiredNodes":[1]}}`)
	f.awaitDomains("a", "b", "c", "d")
	spy.update(f.namespace, func(a *activity) { a.drained = true })
	f.awaitDomains("a", "c", "d")
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "until the store is Redundant")
	f.scaled("media-chunk", 4)

	first := await[appsv1.StatefulSet](f, "media-chunk")
	expect.NoError(f, server.Client.Delete(t.Context(), first))
	awaitValue(f, "the StatefulSet is back", true, func() bool { return await[appsv1.StatefulSet](f, "media-chunk").UID != first.UID })
	f.scaled("media-chunk", 4)
	f.patchStatus(await[appsv1.StatefulSet](f, "media-chunk"), `{"updateRevision":%q}`, first.Status.UpdateRevision)

	f.onStep(nil)
	f.scaled("media-chunk", 3)
	if f.awaitPasses(3); !apierrors.IsNotFound(f.read("media-chunk-3", new(appsv1.StatefulSet))) {
		t.Fatal("two pods would have one volume")
	}
	evictable := func() int32 { return await[policyv1.PodDisruptionBudget](f, "media-chunk").Spec.MaxUnavailable.IntVal }
	meanwhile := evictable()
	f.scaled("media-chunk", 3, "media-chunk-3")
	f.awaitPasses(3)
	f.scaled("media-chunk", 3)
	f.startMember("media-chunk-3", 0, "d")
	f.scaled("media-chunk", 1, "media-chunk-2", "media-chunk-1")
	f.startMember("media-chunk-2", 0, "c")
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isTrue, "")
	awaitValue(f, "the pods that may be evicted", meanwhile+1, evictable)
	volumes, node := await[corev1.Pod](f, "media-chunk-3-0").Spec.Volumes, f.awaitPasses(1).input.Nodes[2]
	if volumes[len(volumes)-1].PersistentVolumeClaim.ClaimName != "data-media-chunk-3" || node.ID.Ordinal != 3 || !strings.HasPrefix(node.Address, "media-chunk-3-0.media-chunk.") {
		t.Errorf("node 3 is %+v, with the volumes %v", node, volumes)
	}

	f.patch(store, `{"spec":{"nodes":4}}`)
	await[corev1.PersistentVolumeClaim](f, "data-media-chunk-4")
	f.startMember("media-chunk-4", 0, "e")
	f.awaitDomains("a", "c", "d", "e")
	f.patch(store, `{"spec":{"nodes":3,"retiredNodes":[1,2]}}`)
	f.awaitGone("media-chunk-2", new(appsv1.StatefulSet))
	f.awaitDomains("a", "d", "e")
}

func TestARetiredNodeThatWasNotEmptiedIsAdopted(t *testing.T) {
	f := newFixture(t)
	store := &v1alpha1.CodedStore{ObjectMeta: f.meta("media"), Spec: v1alpha1.CodedStoreSpec{Nodes: 2, RetiredNodes: []int32{1}}}
	f.bindClaim(store, 1, "")
	expect.NoError(f, server.Client.Create(t.Context(), store))
	f.scaled("media-chunk", 3)
}

func TestANewIndexMustKeepApartWhereThereAreThreeDomains(t *testing.T) {
	for zones, apart := range map[string]bool{"a,b,c": true, "a,b,b": false, "a,b,": false} {
		t.Run(zones, func(t *testing.T) {
			f := newFixture(t)
			store := f.runningStore(strings.Split(zones, ",")...)
			isApart := func() bool { return resources.IsApart(&await[appsv1.StatefulSet](f, "media-index").Spec.Template.Spec) }
			if isApart() != apart || fmt.Sprint(store.Status.IndexDomains) != "[a b c]" {
				t.Fatalf("it is a rule: %v; the members are in %v", isApart(), store.Status.IndexDomains)
			}
			expect.NoError(f, server.Client.Delete(t.Context(), await[corev1.Pod](f, "media-index-2")))
			f.startMember("media-index", 2, "a")
			awaitValue(f, "the rule, once two share a zone", false, isApart)
			awaitValue(f, "the domains", "[a b a]", func() string { return fmt.Sprint(await[v1alpha1.CodedStore](f, "media").Status.IndexDomains) })
		})
	}
}
