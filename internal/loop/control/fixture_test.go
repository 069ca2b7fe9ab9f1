package control_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/internal/testkit/teststore"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

// A fixture is a loop over a real data plane of five nodes, with a default class "hot".
type fixture struct {
	t *testing.T
	*teststore.Store
	stopMover func()
	loop      *control.Loop
	in        control.Input
	hot       *v1alpha1.CodedStorageClass
	events    []control.Event
}

func newFixture(t *testing.T) *fixture { return newFixtureOf(t, 5) }

func newFixtureOf(t *testing.T, nodes int32) *fixture {
	t.Parallel()
	f := &fixture{t: t, Store: teststore.Start(t, int(nodes))}
	f.stopMover = f.StartMover()
	gateway := httptest.NewServer(promhttp.HandlerFor(f.Metrics, promhttp.HandlerOpts{}))
	t.Cleanup(gateway.Close)
	f.in = control.Input{
		Store: &v1alpha1.CodedStore{
			ObjectMeta: metav1.ObjectMeta{Name: "media", Generation: 1},
			Spec:       v1alpha1.CodedStoreSpec{Nodes: nodes, Gateways: 1, GracePeriod: &metav1.Duration{Duration: time.Second}},
		},
		Index: []string{f.IndexAddress}, Gateways: []string{gateway.Listener.Addr().String()},
	}
	for i, node := range f.Nodes {
		f.in.Nodes = append(f.in.Nodes, control.Node{Node: translate.Node{ID: pools.Named(i, "")}, Address: node.Address})
	}
	f.hot = f.addClass("hot")
	f.hot.Spec.Default = true
	f.loop = control.NewLoop(f.Log)
	t.Cleanup(func() { f.loop.Close() })
	expect.NoError(t, f.Objects.CreateBucket(t.Context(), "bucket"))
	return f
}

func (f *fixture) addClass(name string) *v1alpha1.CodedStorageClass {
	class := &v1alpha1.CodedStorageClass{
		ObjectMeta: metav1.ObjectMeta{Name: name, Generation: 1},
		Spec: v1alpha1.CodedStorageClassSpec{
			Store:    "media",
			Workload: v1alpha1.Workload{ReadsPerSecond: 10, ObjectSize: resource.MustParse("64Ki")},
			SLO:      v1alpha1.SLO{Latency: &metav1.Duration{Duration: time.Minute}},
		},
	}
	f.in.Classes = append(f.in.Classes, class)
	return class
}

func (f *fixture) step() error {
	events, err := f.loop.Step(f.t.Context(), f.in)
	f.events = append(f.events, events...)
	return err
}

// await steps until each condition, such as "Ready=True" or "Ready=False/Conflict", holds at the object's generation.
func (f *fixture) await(of metav1.Object, wanted ...string) {
	f.t.Helper()
	expect.Eventually(f.t, fmt.Sprint(of.GetName(), " has ", wanted), func() bool {
		_ = f.step() // A step that fails says so in the conditions.
		for _, want := range wanted {
			kind, state, _ := strings.Cut(want, "=")
			if c := condition(of, kind); c.ObservedGeneration != of.GetGeneration() || !strings.HasPrefix(string(c.Status)+"/"+c.Reason, state) {
				return false
			}
		}
		return true
	})
}

func condition(of metav1.Object, kind string) metav1.Condition {
	var conditions []metav1.Condition
	switch o := of.(type) {
	case *v1alpha1.CodedStore:
		conditions = o.Status.Conditions
	case *v1alpha1.CodedStorageClass:
		conditions = o.Status.Conditions
	case *v1alpha1.CodedBucket:
		conditions = o.Status.Conditions
	case *v1alpha1.CodedAccessKey:
		conditions = o.Status.Conditions
	}
	if c := meta.FindStatusCondition(conditions, kind); c != nil {
		return *c
	}
	return metav1.Condition{}
}

// fill waits for the first plan, and stores four objects.
func (f *fixture) fill() {
	f.t.Helper()
	f.await(f.hot, "Ready=True")
	for i := range 4 {
		data := bytes.Repeat([]byte{byte(i)}, 64<<10)
		_, err := f.Objects.Put(f.t.Context(), object.PutRequest{
			Bucket: "bucket", Key: fmt.Sprint(i), Body: object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))},
		})
		expect.NoError(f.t, err)
	}
}

func (f *fixture) awaitCount() {
	f.t.Helper()
	expect.Eventually(f.t, "the objects are counted", func() bool {
		r, err := f.Index.Report(f.t.Context())
		return err == nil && r != nil && r.Layout == f.Config().Layout && r.Classes["hot"].Objects == 4
	})
	f.await(f.hot, "Converged=True")
}

func (f *fixture) read(i int) {
	f.t.Helper()
	o, err := f.Objects.Open(f.t.Context(), "bucket", fmt.Sprint(i))
	expect.NoError(f.t, err)
	defer o.Close()
	body, err := o.Read(f.t.Context(), 0, o.Size)
	expect.NoError(f.t, err)
	defer body.Close()
	data, err := io.ReadAll(body)
	expect.NoError(f.t, err)
	if !bytes.Equal(data, bytes.Repeat([]byte{byte(i)}, 64<<10)) {
		f.t.Fatalf("object %d has the wrong bytes", i)
	}
}

// statuses leaves out what the machine's other files can change.
func (f *fixture) statuses() string {
	store := f.in.Store.DeepCopy()
	store.Status.UpdateTime = nil
	for i := range store.Status.Nodes {
		store.Status.Nodes[i].FullPercent = 0
	}
	text, err := json.Marshal([]any{store, f.in.Classes})
	expect.NoError(f.t, err)
	return string(text)
}

func (f *fixture) restart() {
	f.loop.Close()
	f.loop = control.NewLoop(f.Log)
}
