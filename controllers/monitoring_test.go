package controllers

import (
	"fmt"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/testkit/testapi"
	"github.com/kofn-io/kofn/test/expect"
)

// stack has the selectors that the chart kube-prometheus-stack gives its server by default.
const stack = `{apiVersion: monitoring.coreos.com/v1, kind: Prometheus, metadata: {name: main, namespace: default}, spec: {
  ruleSelector: {matchLabels: {release: stack}}, ruleNamespaceSelector: {}, podMonitorSelector: {matchLabels: {release: stack}}, podMonitorNamespaceSelector: {}}}`

// It is not parallel, because the kinds that it adds make every store's reconciler write.
func TestAlertsLoadUnderThePrometheusOperator(t *testing.T) {
	f := fixture{t, server.Namespace(t)}
	create := func(objects []*unstructured.Unstructured, err error) *unstructured.Unstructured {
		expect.NoError(f, err)
		for _, object := range objects {
			expect.Success(t, func() error { return server.Client.Create(t.Context(), object) })
		}
		return objects[0]
	}
	store := f.runningStore("a")
	f.awaitCondition(store, v1alpha1.ConditionMonitored, isFalse, "NoPrometheusOperator")
	create(testapi.ParseFile("bin/prometheus-operator.yaml"))
	f.awaitCondition(store, v1alpha1.ConditionMonitored, metav1.ConditionUnknown, "NoPrometheus:")
	main := create(testapi.Parse(stack))
	f.awaitCondition(store, v1alpha1.ConditionMonitored, isFalse, "OperatorNotScraped")
	own := create(testapi.ParseFile("config/prometheus/monitor.yaml"))
	f.awaitCondition(store, v1alpha1.ConditionMonitored, isTrue, "Prometheus default/main")
	expect.NoError(f, fixture{t, operatorNamespace}.read(own.GetName(), own))

	for kind, want := range map[string]string{"PrometheusRule": fmt.Sprintf(`namespace="%s", store="media"`, f.namespace), "PodMonitor": "port:kofn-admin"} {
		object := &unstructured.Unstructured{Object: map[string]any{"apiVersion": "monitoring.coreos.com/v1", "kind": kind}}
		expect.NoError(f, f.read("media-kofn", object))
		if spec := fmt.Sprint(object.Object["spec"]); !strings.Contains(spec, want) || !metav1.IsControlledBy(object, store) {
			t.Errorf("the %s lacks its owner, or %s: %s", kind, want, spec)
		}
		if object.GetLabels()["release"] != "stack" || own.GetLabels()["release"] != "stack" {
			t.Errorf("the %s has the labels %v, and the operator's PodMonitor %v", kind, object.GetLabels(), own.GetLabels())
		}
	}
	if settled, later := f.awaitPasses(2).writes, f.awaitPasses(4).writes; later != settled {
		t.Errorf("the operator goes on writing: %d times, and then %d", settled, later)
	}
	f.patch(main, `{"spec":{"ruleNamespaceSelector":null}}`)
	f.awaitCondition(store, v1alpha1.ConditionMonitored, isFalse, "NotSelected")
	expect.NoError(f, server.Client.Delete(t.Context(), store))
}
