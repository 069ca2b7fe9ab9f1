package controllers

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/test/expect"
)

func (f fixture) bindClaim(store *v1alpha1.CodedStore, ordinal int, storageClass string) {
	f.Helper()
	f.patchStatus(f.createClaim(store, ordinal, storageClass), `{"phase":"Bound"}`)
}

func (f fixture) createClaim(store *v1alpha1.CodedStore, ordinal int, storageClass string) *corev1.PersistentVolumeClaim {
	f.Helper()
	size := corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("10Gi")}
	claim := &corev1.PersistentVolumeClaim{
		ObjectMeta: f.meta(fmt.Sprint("data-media-chunk-", ordinal)),
		Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce}, StorageClassName: &storageClass,
			Resources: corev1.VolumeResourceRequirements{Requests: size},
		},
	}
	claim.Labels = resources.Labels(store)
	expect.NoError(f, server.Client.Create(f.Context(), claim))
	return claim
}

func awaitValue[T comparable](f fixture, what string, want T, get func() T) {
	f.Helper()
	expect.Success(f, func() error {
		if got := get(); got != want {
			return fmt.Errorf("%s is %v, want %v", what, got, want)
		}
		return nil
	})
}

func (f fixture) chunkReplicas() int32 {
	return *await[appsv1.StatefulSet](f, "media-chunk").Spec.Replicas
}

// holding makes each class report objects at a code of 4+2.
func holding(objects int64, redundant metav1.ConditionStatus) func(control.Input) ([]control.Event, error) {
	return func(in control.Input) ([]control.Event, error) {
		settle(in, redundant)
		in.Store.Status.ReadyNodes, in.Store.Status.UsedBytes = in.Store.Spec.Nodes, objects
		for _, class := range in.Classes {
			class.Status.Progress, class.Status.Codes = &v1alpha1.Progress{Objects: objects}, nil
			if objects > 0 {
				class.Status.Codes = []v1alpha1.CodeUsage{{TotalChunks: 6, DataChunks: 4, Groups: 1, Objects: objects}}
			}
		}
		return nil, nil
	}
}

func TestNodesGoOnlyOnceDrained(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a", "b", "c")
	f.patch(store, `{"spec":{"nodes":2}}`)
	if in := f.awaitPasses(3).input; in.Store.Spec.Nodes != 2 || len(in.Nodes) != 3 || f.chunkReplicas() != 3 {
		t.Fatalf("the loop keeps %d of %d nodes, and there are %d replicas", in.Store.Spec.Nodes, len(in.Nodes), f.chunkReplicas())
	}
	spy.update(f.namespace, func(a *activity) { a.drained = true })
	awaitValue(f, "replicas", 2, f.chunkReplicas)
	f.awaitDomains("a", "b")
}

func TestClaimsThatNeverBoundAreNotWaitedFor(t *testing.T) {
	f := newFixture(t)
	earlier := &v1alpha1.CodedStore{ObjectMeta: f.meta("media")}
	f.bindClaim(earlier, 1, "")
	f.createClaim(earlier, 2, "")
	store := f.createStore(1)
	if got := f.chunkReplicas(); got != 2 {
		t.Fatalf("%d nodes were started, for the two claims that can hold data", got)
	}
	f.startMember("media-chunk", 0, "a")
	f.startMember("media-chunk", 1, "b")
	f.awaitDomains("a", "b")

	// The node that was asked for never gets its volume, and goes again with no drain.
	f.patch(store, `{"spec":{"nodes":3}}`)
	awaitValue(f, "replicas", 3, f.chunkReplicas)
	f.awaitDomains("a", "b")
	f.patch(store, `{"spec":{"nodes":2}}`)
	awaitValue(f, "replicas", 2, f.chunkReplicas)
}

// replaceSet is the garbage collector's part in the deletion of a StatefulSet that leaves its pods.
func (f fixture) replaceSet(name string) *appsv1.StatefulSet {
	f.Helper()
	old := await[appsv1.StatefulSet](f, name)
	awaitValue(f, "the finalizers", "[orphan]", func() string { return fmt.Sprint(await[appsv1.StatefulSet](f, name).Finalizers) })
	f.patch(old, `{"metadata":{"finalizers":null}}`)
	return f.observeSet(name)
}

func TestVolumesGrowOrAreLeftAsTheyAre(t *testing.T) {
	f := newFixture(t)
	storageClass := &storagev1.StorageClass{ObjectMeta: metav1.ObjectMeta{Name: f.namespace}, Provisioner: "example.com/disks"}
	expect.NoError(f, server.Client.Create(t.Context(), storageClass))
	store := f.runningStore("a", "b")
	f.bindClaim(store, 0, storageClass.Name)
	f.patchStatus(f.createClaim(store, 1, storageClass.Name), `{"phase":"Bound","capacity":{"storage":"40Gi"}}`)
	resize := func(size, warning string) {
		t.Helper()
		f.patch(store, fmt.Sprintf(`{"spec":{"volume":{"size":%q}}}`, size))
		if got := f.replaceSet("media-chunk").Spec.VolumeClaimTemplates[0].Spec.Resources.Requests.Storage().String(); got != size {
			t.Errorf("new claims would have %s", got)
		}
		f.awaitCondition(store, v1alpha1.ConditionProvisioned, isTrue, "")
		if got := f.awaitPasses(1).input.Warnings; (len(got) > 0) != (warning != "") || !strings.Contains(fmt.Sprint(got), warning) {
			t.Errorf("at %s the warnings are %v", size, got)
		}
	}
	resize("20Gi", "beyond 1 volume that cannot grow")
	resize("10Gi", "")
	f.patch(storageClass, `{"allowVolumeExpansion":true}`)
	awaitValue(f, "the API server has seen that", true, func() bool {
		return server.Client.Patch(t.Context(), await[corev1.PersistentVolumeClaim](f, "data-media-chunk-0"), client.RawPatch(types.MergePatchType, []byte(`{"spec":{"resources":{"requests":{"storage":"11Gi"}}}}`))) == nil
	})
	resize("20Gi", "")
	if nodes := f.activity().input.Nodes; nodes[0].Size != 20<<30 || nodes[1].Size != 40<<30 {
		t.Errorf("the loop was given %+v", nodes)
	}
}

func TestWhatOutlivesAStoreIsShieldedFromPruning(t *testing.T) {
	f := newFixture(t)
	f.bindClaim(f.runningStore("a"), 7, "")
	for name, object := range map[string]client.Object{"media-pki": new(corev1.Secret), "media-credentials": new(corev1.Secret), "data-media-chunk-7": new(corev1.PersistentVolumeClaim)} {
		expect.NoError(f, f.read(name, object))
		f.patch(object, `{"metadata":{"annotations":null}}`) // As an earlier release left it.
		awaitValue(f, name, "Prune=false,Delete=false", func() string {
			expect.NoError(f, f.read(name, object))
			return object.GetAnnotations()["argocd.argoproj.io/sync-options"]
		})
	}
}

func TestBudgetFollowsTheData(t *testing.T) {
	f := newFixture(t)
	f.createClass("hot", "media")
	f.runningStore("a", "b", "c")
	budget := func() int32 { return await[policyv1.PodDisruptionBudget](f, "media-chunk").Spec.MaxUnavailable.IntVal }
	f.onStep(holding(0, isTrue))
	awaitValue(f, "the budget when empty", 3, budget)
	f.onStep(holding(5, isTrue))
	awaitValue(f, "the budget at 4+2", 2, budget)
	f.onStep(holding(5, isFalse))
	awaitValue(f, "the budget when degraded", 0, budget)
}

func TestClassWithObjectsStays(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	for _, release := range []func(){
		func() { f.onStep(holding(0, isTrue)) },
		func() { expect.NoError(f, server.Client.Delete(t.Context(), store)) },
	} {
		f.onStep(holding(5, isTrue))
		hot := f.createClass("hot", "media")
		awaitValue(f, "the finalizer", true, func() bool {
			return slices.Contains(await[v1alpha1.CodedStorageClass](f, "hot").Finalizers, holdsObjects)
		})
		expect.NoError(f, server.Client.Delete(t.Context(), hot))
		f.awaitCondition(hot, v1alpha1.ConditionDeleting, isFalse, "its 5 objects")
		release()
		awaitValue(f, "gone", true, func() bool { return apierrors.IsNotFound(f.read("hot", hot)) })
	}
}

func TestExternalIndex(t *testing.T) {
	f := newFixture(t)
	store := &v1alpha1.CodedStore{ObjectMeta: f.meta("media"), Spec: v1alpha1.CodedStoreSpec{
		Nodes: 1, ExternalIndex: &v1alpha1.ExternalIndex{Endpoints: []string{"etcd.example:2379"}, TLSSecret: "etcd"},
	}}
	expect.NoError(f, server.Client.Create(t.Context(), store))
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "spec.externalIndex.tlsSecret")
	bundle, _, err := pki.Ensure(pki.Bundle{}, nil, store.CreationTimestamp.Time)
	expect.NoError(f, err)
	expect.NoError(f, server.Client.Create(t.Context(), &corev1.Secret{ObjectMeta: f.meta("etcd"), Data: resources.BundleData(bundle)}))
	f.startMember("media-chunk", 0, "a")
	in := f.awaitPasses(1).input
	if in.Index[0] != "etcd.example:2379" || in.IndexPrefix != "/kofn/"+f.namespace+"/media/" || in.IndexTLS.RootCAs.Equal(in.TLS.RootCAs) {
		t.Errorf("the loop was given %+v", in)
	}
	if err := f.read("media-index", new(appsv1.StatefulSet)); !apierrors.IsNotFound(err) {
		t.Errorf("the store has an index of its own: %v", err)
	}
}

func TestAnIndexInPostgreSQL(t *testing.T) {
	f := newFixture(t)
	store := &v1alpha1.CodedStore{ObjectMeta: f.meta("media"), Spec: v1alpha1.CodedStoreSpec{
		Nodes: 1, ExternalIndex: &v1alpha1.ExternalIndex{Postgres: &v1alpha1.Postgres{URISecret: "db-app", CASecret: "db-ca"}},
	}}
	expect.NoError(f, server.Client.Create(t.Context(), store))
	refused := func(cause string) {
		f.Helper()
		f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, cause)
		if status := fmt.Sprint(store.Status); strings.Contains(status, "hunter") {
			t.Errorf("the status shows the password: %s", status)
		}
	}
	app := &corev1.Secret{ObjectMeta: f.meta("db-app")}
	setURI := func(uri string) {
		f.patch(app, fmt.Sprintf(`{"stringData": {"uri": %q}}`, uri))
		f.patch(store, fmt.Sprintf(`{"metadata": {"annotations": {"edit": %q}}}`, app.ResourceVersion)) // It cuts the back-off short.
	}
	refused("spec.externalIndex.postgres.uriSecret")
	expect.NoError(f, server.Client.Create(t.Context(), app))
	refused("the Secret db-app has no uri")
	setURI("postgresql://app:hunter2@db-rw.example:5432/app?sslkey=/no/such/key")
	refused("spec.externalIndex.postgres.caSecret")
	bundle, _, err := pki.Ensure(pki.Bundle{}, nil, store.CreationTimestamp.Time)
	expect.NoError(f, err)
	expect.NoError(f, server.Client.Create(t.Context(), &corev1.Secret{ObjectMeta: f.meta("db-ca"), Data: resources.BundleData(bundle)}))
	refused("sslkey")

	const uri = "postgresql://app:hunter2@db-rw.example:5432/app"
	setURI(uri)
	f.startMember("media-chunk", 0, "a")
	in := f.awaitPasses(1).input
	if got := in.IndexDatabase; got.URL != uri || got.Authority != string(bundle.CACert) || !got.Untrusted || len(in.Index) > 0 || in.IndexPrefix != "/kofn/"+f.namespace+"/media/" {
		t.Errorf("the loop was given %+v", in)
	}
	if err := f.read("media-index", new(appsv1.StatefulSet)); !apierrors.IsNotFound(err) {
		t.Errorf("the store has an index of its own: %v", err)
	}
	setURI(strings.Replace(uri, "hunter2", "hunter3", 1))
	awaitValue(f, "the loop has the new password", true, func() bool { return strings.Contains(f.awaitPasses(1).input.IndexDatabase.URL, "hunter3") })
}

func TestPodsLeaveEtcdOnlyOnceTheIndexHasMoved(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	onEtcd := func() bool {
		args := await[appsv1.Deployment](f, "media-gateway").Spec.Template.Spec.Containers[0].Args
		return slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, "--index=") })
	}
	f.patch(store, `{"spec": {"externalIndex": {"postgres": {"uriSecret": "db-app"}}}}`)
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "spec.externalIndex.postgres.uriSecret")
	if in := f.awaitPasses(2).input; in.MigrateTo != nil || len(in.Index) != 3 {
		t.Errorf("with no Secret the loop was given %+v", in)
	}
	const uri = "postgresql://app:hunter2@db-rw.example:5432/app"
	expect.NoError(f, server.Client.Create(t.Context(), &corev1.Secret{ObjectMeta: f.meta("db-app"), StringData: map[string]string{"uri": uri}}))
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, metav1.ConditionTrue, "")
	in := f.awaitPasses(1).input
	if to := in.MigrateTo; to == nil || to.Database.URL != uri || to.Prefix != "/kofn/"+f.namespace+"/media/" || len(in.Index) != 3 || in.IndexPrefix != "" || !onEtcd() {
		t.Errorf("during the move the loop was given %+v", in)
	}

	expect.Eventually(f, "the gateways use the database", func() bool {
		f.patchStatus(store, `{"indexEngine": "PostgreSQL"}`) // It is the loop's part.
		return !onEtcd()
	})
	if in := f.awaitPasses(2).input; in.MigrateTo != nil || in.IndexDatabase.URL != uri || len(in.Index) > 0 {
		t.Errorf("after the move the loop was given %+v", in)
	}
	await[appsv1.StatefulSet](f, "media-index") // Sidecars that restart find the way through it.
}

func TestNewNodesJoinOnlyOnceReady(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a")
	f.patch(store, `{"spec":{"nodes":3}}`)
	awaitValue(f, "the replicas", 3, f.chunkReplicas)
	f.startMember("media-chunk", 1, "b")
	starting := await[corev1.Pod](f, "media-chunk-1")
	f.patchStatus(starting, `{"conditions":[{"type":"Ready","status":"False"}]}`)
	f.startMember("media-chunk", 2, "c")
	f.awaitPasses(3)
	f.awaitDomains("a")
	f.patchStatus(starting, `{"conditions":[{"type":"Ready","status":"True"}]}`)
	f.awaitDomains("a", "b", "c")
}
