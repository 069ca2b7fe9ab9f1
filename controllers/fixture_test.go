package controllers

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/test/expect"
)

const zoneKey = "topology.kubernetes.io/zone"

// fixture is a namespace for a store named media. It plays the parts of
// Kubernetes that the test server lacks: workload controllers, scheduler and kubelet.
type fixture struct {
	testing.TB
	namespace string
}

func newFixture(t *testing.T) fixture {
	t.Parallel()
	f := fixture{t, server.Namespace(t)}
	t.Cleanup(func() {
		if err := server.Client.DeleteAllOf(context.Background(), new(v1alpha1.CodedStore), client.InNamespace(f.namespace)); err != nil {
			t.Error(err)
		}
	})
	return f
}

func (f fixture) meta(name string) metav1.ObjectMeta {
	return metav1.ObjectMeta{Namespace: f.namespace, Name: name}
}

func (f fixture) read(name string, into client.Object) error {
	return server.Client.Get(f.Context(), client.ObjectKey{Namespace: f.namespace, Name: name}, into)
}

// await returns the object once it exists.
func await[T any, P interface {
	*T
	client.Object
}](f fixture, name string) P {
	f.Helper()
	object := P(new(T))
	expect.Success(f, func() error { return f.read(name, object) })
	return object
}

func (f fixture) patch(object client.Object, patch string) {
	f.Helper()
	expect.NoError(f, server.Client.Patch(f.Context(), object, client.RawPatch(types.MergePatchType, []byte(patch))))
}

func (f fixture) patchStatus(object client.Object, format string, args ...any) {
	f.Helper()
	expect.NoError(f, server.Client.Status().Patch(f.Context(), object, client.RawPatch(types.MergePatchType, fmt.Appendf(nil, `{"status":`+format+`}`, args...))))
}

func (f fixture) createStore(nodes int32) *v1alpha1.CodedStore {
	f.Helper()
	store := &v1alpha1.CodedStore{ObjectMeta: f.meta("media"), Spec: v1alpha1.CodedStoreSpec{Nodes: nodes, TopologyKey: zoneKey}}
	expect.NoError(f, server.Client.Create(f.Context(), store))
	return store
}

func (f fixture) createClass(name, store string) *v1alpha1.CodedStorageClass {
	f.Helper()
	class := &v1alpha1.CodedStorageClass{ObjectMeta: f.meta(name), Spec: v1alpha1.CodedStorageClassSpec{
		Store:    store,
		Workload: v1alpha1.Workload{ReadsPerSecond: 1, ObjectSize: resource.MustParse("1Mi")},
		SLO:      v1alpha1.SLO{Latency: &metav1.Duration{Duration: time.Second}},
	}}
	expect.NoError(f, server.Client.Create(f.Context(), class))
	return class
}

// runningStore makes a store with a chunk node in each of the zones, and all its pods ready.
func (f fixture) runningStore(zones ...string) *v1alpha1.CodedStore {
	f.Helper()
	store := f.createStore(int32(len(zones)))
	for i, zone := range zones {
		f.startMember("media-chunk", i, zone)
	}
	for i, zone := range []string{"a", "b", "c"} {
		f.startMember("media-index", i, zone)
	}
	for _, name := range []string{"media-gateway", "media-mover"} {
		d := await[appsv1.Deployment](f, name)
		f.startPod(name+"-x", d.Spec.Template, "a")
		f.patchStatus(d, `{"observedGeneration":%d,"replicas":%d,"updatedReplicas":%[2]d,"readyReplicas":%[2]d}`, d.Generation, *d.Spec.Replicas)
	}
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, metav1.ConditionTrue, "")
	return store
}

// observeSet gives each generation of a StatefulSet a revision of its own.
func (f fixture) observeSet(name string) *appsv1.StatefulSet {
	f.Helper()
	set := await[appsv1.StatefulSet](f, name)
	f.patchStatus(set, `{"observedGeneration":%d,"updateRevision":"r%[1]d"}`, set.Generation)
	return set
}

func (f fixture) startMember(setName string, ordinal int, zone string) {
	f.Helper()
	set := f.observeSet(setName)
	template := set.Spec.Template
	template.Spec.TerminationGracePeriodSeconds = new(int64(0)) // No kubelet would finish a graceful deletion.
	template.Labels[appsv1.StatefulSetRevisionLabel] = set.Status.UpdateRevision
	for _, claim := range set.Spec.VolumeClaimTemplates {
		template.Spec.Volumes = append(template.Spec.Volumes, corev1.Volume{Name: claim.Name})
	}
	f.startPod(fmt.Sprintf("%s-%d", setName, ordinal), template, zone)
}

// startPod also shows that the template is "restricted", which the namespace enforces.
func (f fixture) startPod(name string, template corev1.PodTemplateSpec, zone string) {
	f.Helper()
	host := &corev1.Node{ObjectMeta: metav1.ObjectMeta{GenerateName: "host-"}}
	if zone != "" {
		host.Labels = map[string]string{zoneKey: zone}
	}
	expect.NoError(f, server.Client.Create(f.Context(), host))
	pod := &corev1.Pod{ObjectMeta: f.meta(name), Spec: template.Spec}
	pod.Labels, pod.Spec.NodeName = template.Labels, host.Name
	expect.NoError(f, server.Client.Create(f.Context(), pod))
	f.patchStatus(pod, `{"phase":"Running","podIP":"192.0.2.7","conditions":[{"type":"Ready","status":"True","lastTransitionTime":%q}]}`,
		time.Now().Add(-time.Hour).Format(time.RFC3339))
}

func startOperatorPod(ctx context.Context) error {
	var deployment appsv1.Deployment
	if err := server.Client.Get(ctx, client.ObjectKey{Namespace: operatorNamespace, Name: "kofn-operator"}, &deployment); err != nil {
		return err
	}
	pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Namespace: operatorNamespace, Name: "operator"}, Spec: deployment.Spec.Template.Spec}
	pod.Spec.Containers[0].Image = testImage
	return server.Client.Create(ctx, pod)
}

// awaitCondition waits for a current condition whose "reason: message" holds text, and refreshes object.
func (f fixture) awaitCondition(object client.Object, conditionType string, status metav1.ConditionStatus, text string) {
	f.Helper()
	expect.Success(f, func() error {
		if err := f.read(object.GetName(), object); err != nil {
			return err
		}
		var conditions []metav1.Condition
		switch object := object.(type) {
		case *v1alpha1.CodedStore:
			conditions = object.Status.Conditions
		case *v1alpha1.CodedStorageClass:
			conditions = object.Status.Conditions
		}
		c := meta.FindStatusCondition(conditions, conditionType)
		if c == nil || c.Status != status || c.ObservedGeneration != object.GetGeneration() || !strings.Contains(c.Reason+": "+c.Message, text) {
			return fmt.Errorf("%s has %+v, want %s=%s with %q", object.GetName(), c, conditionType, status, text)
		}
		return nil
	})
}

func (f fixture) activity() activity { return spy.update(f.namespace, func(*activity) {}) }

func (f fixture) onStep(step func(control.Input) ([]control.Event, error)) {
	spy.update(f.namespace, func(a *activity) { a.onStep = step })
}

// awaitPasses returns once the operator has begun and ended n more passes.
func (f fixture) awaitPasses(n int) activity {
	f.Helper()
	want := f.activity().steps + n + 1
	expect.Success(f, func() error {
		if got := f.activity().steps; got < want {
			return fmt.Errorf("%d steps, want %d", got, want)
		}
		return nil
	})
	return f.activity()
}

func (f fixture) awaitDomains(want ...string) {
	f.Helper()
	expect.Success(f, func() error {
		in := f.awaitPasses(1).input
		var got []string
		for _, node := range in.Nodes {
			got = append(got, node.Domain)
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			return fmt.Errorf("the loop sees nodes in %q, want %q", got, want)
		}
		return nil
	})
}
