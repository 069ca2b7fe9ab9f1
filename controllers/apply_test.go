package controllers

import (
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/controllers/internal/resources"
	"github.com/kofn-io/kofn/test/expect"
)

func TestWhatWasAppliedIsForgottenWithItsStore(t *testing.T) {
	f := newFixture(t)
	r := &reconciler{client: server.Client, live: server.Client, loops: new(loops), applied: generations{byName: map[appliedName]int64{}}}
	noteFor := func(store string) *unstructured.Unstructured {
		object := expect.Value(stamp(resources.Budgets(&v1alpha1.CodedStore{ObjectMeta: f.meta(store)}, nil, false)[0]))
		r.applied.note(object)
		return object
	}
	noteFor("gone")
	other := noteFor("other")
	expect.Value(r.Reconcile(t.Context(), reconcile.Request{NamespacedName: client.ObjectKey{Namespace: f.namespace, Name: "gone"}}))
	if _, kept := r.applied.byName[nameOf(other)]; !kept || len(r.applied.byName) != 1 {
		t.Errorf("the operator remembers %v", r.applied.byName)
	}
}
