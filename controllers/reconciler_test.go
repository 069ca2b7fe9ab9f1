package controllers

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"k8s.io/apimachinery/pkg/types"

	"github.com/google/go-cmp/cmp"
	appsv1 "k8s.io/api/apps/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	isTrue  = metav1.ConditionTrue
	isFalse = metav1.ConditionFalse
)

func TestStoreComesUp(t *testing.T) {
	f := newFixture(t)
	hot, stranger := f.createClass("hot", "media"), f.createClass("stranger", "other")
	f.awaitCondition(hot, v1alpha1.ConditionReady, isFalse, `StoreNotFound: There is no CodedStore "media"`)

	store := f.runningStore("a", "b", "")
	f.awaitCondition(hot, v1alpha1.ConditionReady, isTrue, "")
	f.awaitCondition(stranger, v1alpha1.ConditionReady, isFalse, "StoreNotFound")
	f.awaitDomains("a", "b", unlabelledDomain)

	if want := "http://media-s3." + f.namespace + ".svc:9000"; store.Status.Endpoint != want {
		t.Errorf("endpoint = %s, want %s", store.Status.Endpoint, want)
	}
	keys := await[corev1.Secret](f, store.Status.CredentialsSecret).Data
	if len(keys[resources.AccessKey]) != 20 || len(keys[resources.SecretKey]) != 40 {
		t.Errorf("credentials = %q", keys)
	}
	if got := await[appsv1.StatefulSet](f, "media-chunk").Spec.Template.Spec.Containers[0].Image; got != testImage {
		t.Errorf("image = %s, want the operator's own", got)
	}
	in, host := f.activity().input, "media-chunk-1.media-chunk."+f.namespace+".svc"
	if in.Nodes[1].Address != host+":7100" || in.Nodes[1].Admin != host+":7180" || len(in.Index) != 3 || in.TLS == nil ||
		!slices.Equal(in.Gateways, []string{"192.0.2.7:7180"}) {
		t.Errorf("the loop was given %+v", in)
	}
	if lease := await[coordinationv1.Lease](fixture{t, operatorNamespace}, "kofn-operator"); *lease.Spec.HolderIdentity == "" {
		t.Error("nobody holds the lease")
	}
}

func TestNoWriteWhileNothingChanges(t *testing.T) {
	f := newFixture(t)
	f.createClass("hot", "media")
	f.runningStore("a", "b", "c")
	before := f.awaitPasses(2).writes
	if after := f.awaitPasses(8).writes; before == 0 || after != before {
		t.Errorf("writes went from %d to %d", before, after)
	}
}

func TestDriftIsUndone(t *testing.T) {
	f := newFixture(t)
	f.createStore(3)
	gateway, service := await[appsv1.Deployment](f, "media-gateway"), await[corev1.Service](f, "media-s3")
	f.patch(gateway, `{"metadata":{"labels":{"team":"video"}},"spec":{"replicas":7}}`)
	expect.NoError(f, server.Client.Delete(t.Context(), service))
	expect.Success(t, func() error {
		if got := *await[appsv1.Deployment](f, "media-gateway").Spec.Replicas; got != 2 {
			return fmt.Errorf("%d replicas", got)
		}
		return f.read("media-s3", service)
	})
	if await[appsv1.Deployment](f, "media-gateway").Labels["team"] != "video" {
		t.Error("someone else's label was removed")
	}
	args := gateway.Spec.Template.Spec.Containers[0].Args
	expect.NoError(f, server.Client.Patch(t.Context(), gateway, client.RawPatch(types.JSONPatchType, []byte(`[{"op":"add","path":"/spec/template/spec/containers/0/args/-","value":"--quiet"}]`))))
	awaitValue(f, "an appended flag", fmt.Sprint(args), func() string {
		return fmt.Sprint(await[appsv1.Deployment](f, "media-gateway").Spec.Template.Spec.Containers[0].Args)
	})
}

func TestDomainsAreStable(t *testing.T) {
	f := newFixture(t)
	store := f.createStore(2)
	f.startMember("media-chunk", 0, "a")
	f.awaitCondition(store, v1alpha1.ConditionReady, isFalse, "WaitingForPods: Pod media-chunk-1")
	if f.activity().steps != 0 {
		t.Error("the loop ran before every node had a host")
	}
	f.startMember("media-chunk", 1, "b")
	f.awaitDomains("a", "b")

	expect.NoError(f, server.Client.Delete(t.Context(), await[corev1.Pod](f, "media-chunk-1")))
	f.patch(store, `{"spec":{"nodes":4}}`)
	f.startMember("media-chunk", 3, "d")
	f.awaitPasses(2)
	f.awaitDomains("a", "b")

	f.startMember("media-chunk", 2, "c")
	f.awaitDomains("a", "b", "c", "d")
	f.startMember("media-chunk", 1, "moved")
	f.awaitDomains("a", "moved", "c", "d")
}

func TestChunkPodsRestartOneAtATime(t *testing.T) {
	f := newFixture(t)
	store := f.runningStore("a", "b", "c")
	wantGone := func(want ...int) {
		t.Helper()
		f.awaitPasses(3)
		for i := range 3 {
			if gone := apierrors.IsNotFound(f.read(fmt.Sprint("media-chunk-", i), new(corev1.Pod))); gone != slices.Contains(want, i) {
				t.Fatalf("pod %d: gone = %v", i, gone)
			}
		}
	}
	f.onStep(func(in control.Input) ([]control.Event, error) { settle(in, isFalse); return nil, nil })
	f.patch(store, `{"spec":{"disk":{"emulate":true}}}`)
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "not yet acted")
	f.observeSet("media-chunk")
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "until the store is Redundant")
	wantGone()

	f.onStep(nil)
	for i := range 3 {
		f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, fmt.Sprintf("Pod media-chunk-%d does not exist", i))
		wantGone(i)
		f.startMember("media-chunk", i, "a")
	}
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isTrue, "UpToDate")

	// A field that is no longer wanted goes too.
	f.patch(store, `{"spec":{"disk":{"emulate":false}}}`)
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "not yet acted")
	if args := await[appsv1.StatefulSet](f, "media-chunk").Spec.Template.Spec.Containers[0].Args; slices.Contains(args, "--emulate") {
		t.Errorf("args = %q", args)
	}
}

func TestDeletedStoreIsAdoptedAgain(t *testing.T) {
	f := newFixture(t)
	hot, store := f.createClass("hot", "media"), f.runningStore("a", "b", "c")
	f.bindClaim(store, 2, "")
	secrets := []*corev1.Secret{await[corev1.Secret](f, "media-pki"), await[corev1.Secret](f, "media-credentials")}

	expect.NoError(f, server.Client.Delete(t.Context(), store))
	f.awaitCondition(hot, v1alpha1.ConditionReady, isFalse, "StoreNotFound")
	f.awaitCondition(hot, v1alpha1.ConditionFeasible, metav1.ConditionUnknown, "StoreNotFound")
	if closed := f.activity().closed; closed != 1 {
		t.Errorf("the loop was closed %d times", closed)
	}

	store = f.createStore(2)
	f.awaitDomains("a", "b", "c") // The node beyond the spec is kept, to be drained.
	f.awaitCondition(hot, v1alpha1.ConditionReady, isTrue, "")
	for _, before := range secrets {
		if diff := cmp.Diff(before, await[corev1.Secret](f, before.Name)); diff != "" || len(before.OwnerReferences) > 0 {
			t.Errorf("Secret %s has owners %v, or changed: %s", before.Name, before.OwnerReferences, diff)
		}
	}
	if set := await[appsv1.StatefulSet](f, "media-chunk"); !metav1.IsControlledBy(set, store) {
		t.Errorf("the owners are %v", set.OwnerReferences)
	}
}

func TestOtherPeoplesObjectsAreLeftAlone(t *testing.T) {
	f := newFixture(t)
	keys := &corev1.Secret{ObjectMeta: f.meta("media-credentials"), StringData: map[string]string{resources.AccessKey: "mine"}}
	secret := &corev1.Secret{ObjectMeta: f.meta("media-pki")}
	service := &corev1.Service{ObjectMeta: f.meta("media-s3"), Spec: corev1.ServiceSpec{Ports: []corev1.ServicePort{{Port: 80}}}}
	for _, object := range []client.Object{keys, secret, service} {
		expect.NoError(f, server.Client.Create(t.Context(), object))
	}
	store := f.createStore(1)
	// A delete with this precondition shows that the object is as we left it.
	for _, object := range []client.Object{secret, service} {
		f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, object.GetName()+": the name is taken")
		expect.NoError(f, server.Client.Delete(t.Context(), object, client.Preconditions{ResourceVersion: new(object.GetResourceVersion())}))
	}
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "media-credentials has no AWS_SECRET_ACCESS_KEY")
	f.patch(keys, `{"stringData":{"AWS_SECRET_ACCESS_KEY":"mine too"}}`)
	f.awaitCondition(store, v1alpha1.ConditionProvisioned, isFalse, "WaitingForPods")
	if diff := cmp.Diff(keys.Data, await[corev1.Secret](f, keys.Name).Data); diff != "" {
		t.Error(diff)
	}
}

func TestReissuedLeafRestartsTheLoop(t *testing.T) {
	f := newFixture(t)
	f.runningStore("a")
	secret, before := await[corev1.Secret](f, "media-pki"), f.activity().input.TLS
	authority := string(secret.Data["ca.crt"])
	f.patch(secret, `{"data":{"tls.crt":null}}`)
	if after := f.awaitPasses(2); after.closed != 1 || after.input.TLS == before {
		t.Errorf("closed %d loops; same TLS configuration: %v", after.closed, after.input.TLS == before)
	}
	if data := await[corev1.Secret](f, "media-pki").Data; string(data["ca.crt"]) != authority || len(data["tls.crt"]) == 0 {
		t.Error("want a new leaf from the same authority")
	}
}

// A step that takes long holds up no other store, and neither its error nor an
// edit made meanwhile loses what it had to say.
func TestSlowStep(t *testing.T) {
	f := newFixture(t)
	hot := f.createClass("hot", "media")
	f.runningStore("a")
	f.awaitCondition(hot, v1alpha1.ConditionReady, isTrue, "")
	entered, release := make(chan struct{}), make(chan struct{})
	finish := sync.OnceFunc(func() { close(release) })
	defer finish()
	f.onStep(func(in control.Input) ([]control.Event, error) {
		f.onStep(nil)
		close(entered)
		<-release
		in.Classes[0].Status.History = []v1alpha1.Decision{{Time: metav1.Now(), Reason: "Replanned"}}
		return []control.Event{{Class: "hot", Warning: true, Reason: "Replanned", Message: "100%d x" + strings.Repeat("é", 600)}}, errors.New("the index is away")
	})
	<-entered
	other := fixture{t, server.Namespace(t)}
	expect.NoError(f, server.Client.Delete(t.Context(), other.runningStore("a")))
	f.patch(hot, `{"spec":{"objective":"Latency"}}`)
	finish()

	f.awaitCondition(hot, v1alpha1.ConditionReady, isTrue, "")
	if len(hot.Status.History) != 1 {
		t.Errorf("history = %v", hot.Status.History)
	}
	expect.Success(t, func() error {
		var list eventsv1.EventList
		expect.NoError(f, server.Client.List(t.Context(), &list, client.InNamespace(f.namespace)))
		if !slices.ContainsFunc(list.Items, func(e eventsv1.Event) bool {
			return e.Regarding.UID == hot.UID && e.Type == corev1.EventTypeWarning && strings.HasPrefix(e.Note, "100%d xé")
		}) {
			return fmt.Errorf("events = %v", list.Items)
		}
		return nil
	})
}

func TestAdminPort(t *testing.T) {
	f := newFixture(t)
	f.createClass("hot", "media")
	f.runningStore("a")
	labels := fmt.Sprintf(`namespace=%q,status="True",store="media",type="Ready"} 1`, f.namespace)
	for _, test := range []struct{ path, want string }{
		{"/healthz", "ok"},
		{"/readyz", "ok"},
		{"/metrics", `kofn_store_condition{` + labels},
		{"/metrics", `kofn_class_condition{class="hot",` + labels},
		{"/metrics", fmt.Sprintf(`kofn_class_overhead_ratio{class="hot",namespace=%q,store="media"} 1.5`, f.namespace)},
	} {
		expect.Success(t, func() error {
			response, err := http.Get("http://" + admin + test.path)
			if err != nil {
				return err
			}
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			if err == nil && !strings.Contains(string(body), test.want) {
				return fmt.Errorf("%s lacks %s", test.path, test.want)
			}
			return err
		})
	}
}
