//go:build e2e

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"

	"github.com/kofn-io/kofn/internal/testkit/testapi"
	"github.com/kofn-io/kofn/test/expect"
)

type objects map[string]*unstructured.Unstructured

func parse(t *testing.T, text string) objects {
	t.Helper()
	list, err := testapi.Parse(text)
	expect.NoError(t, err)
	byName := objects{}
	for _, object := range list {
		byName[object.GetKind()+"/"+object.GetName()] = object
	}
	return byName
}

func render(t *testing.T, args ...string) objects {
	t.Helper()
	text, err := output("helm", append([]string{"template", "kofn", chart(t)}, args...)...)
	expect.NoError(t, err)
	return parse(t, text)
}

func TestChartHoldsWhatInstallYAMLDoes(t *testing.T) {
	text, err := os.ReadFile(installYAML)
	expect.NoError(t, err)
	// A namespace may look like a number.
	want, got := parse(t, strings.ReplaceAll(string(text), "namespace: kofn-system", `namespace: "123"`)), render(t, "--namespace=123")
	delete(want, "Namespace/kofn-system")
	for _, all := range []objects{want, got} {
		for _, object := range all {
			for _, label := range []string{"name", "component", "instance", "managed-by", "version"} {
				unstructured.RemoveNestedField(object.Object, "metadata", "labels", "app.kubernetes.io/"+label)
			}
			if len(object.GetLabels()) == 0 {
				object.SetLabels(nil)
			}
			unstructured.RemoveNestedField(object.Object, "metadata", "annotations", "helm.sh/resource-policy")
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-install.yaml +chart):\n%s", diff)
	}
}

func TestChartValues(t *testing.T) {
	text, err := os.ReadFile("values.yaml")
	expect.NoError(t, err)
	values := parse(t, string(text))["/"].Object
	all := render(t, "--values=values.yaml", "--api-versions=monitoring.coreos.com/v1/PodMonitor",
		"--set=image.repository=registry.example.com:5000/kofn,image.tag=v2,image.pullPolicy=Always,crds.install=false")
	want := parse(t, `
metadata:
  labels: {app.kubernetes.io/name: kofn, app.kubernetes.io/component: operator, team: "007", tier: "true"}
image: registry.example.com:5000/kofn:v2
imagePullPolicy: Always
resources: {requests: {cpu: 50m, memory: 128Mi}, limits: {memory: 1Gi}}`)["/"].Object
	want["metadata"].(map[string]any)["annotations"] = values["podAnnotations"]

	pod, _, err := unstructured.NestedMap(all["Deployment/kofn-operator"].Object, "spec", "template")
	expect.NoError(t, err)
	spec := pod["spec"].(map[string]any)
	got := map[string]any{"metadata": pod["metadata"]}
	for _, field := range []string{"image", "imagePullPolicy", "resources"} {
		got[field] = spec["containers"].([]any)[0].(map[string]any)[field]
	}
	for _, field := range []string{"imagePullSecrets", "nodeSelector", "tolerations", "affinity", "priorityClassName"} {
		want[field], got[field] = values[field], spec[field]
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the operator's pod (-want +got):\n%s", diff)
	}
	for name, object := range all {
		if object.GetLabels()["team"] != "007" || object.GetKind() == "CustomResourceDefinition" {
			t.Errorf("%s is there, with the labels %v", name, object.GetLabels())
		}
	}
	if monitor := all["PodMonitor/kofn-operator"]; monitor == nil || monitor.GetLabels()["release"] != "prometheus" {
		t.Errorf("the PodMonitor is %v", monitor)
	}
	if _, err := output("helm", "template", "kofn", chart(t), "--set=nodeSelecter.a=b"); err == nil || !strings.Contains(err.Error(), "nodeSelecter") {
		t.Errorf("a misspelt value gave %v", err)
	}
}

func TestChartForSomeNamespaces(t *testing.T) {
	text, err := output("helm", "template", "kofn", chart(t), "--namespace=storage", "--api-versions=monitoring.coreos.com/v1/PodMonitor",
		"--set=watchNamespaces={a,b},webhook.port=10250,monitoring.labels.release=stack")
	expect.NoError(t, err)
	all := parse(t, text)
	for name, want := range map[string]string{
		"Deployment/kofn-operator":                  "args:[operator --namespaces=a,b --monitoring-labels=release=stack --webhook-port=10250]",
		"MutatingWebhookConfiguration/kofn-webhook": "key:kubernetes.io/metadata.name operator:In values:[a b]",
		"PodMonitor/kofn-operator":                  "release:stack",
		"ClusterRole/kofn-operator-cluster":         "resources:[nodes]",
	} {
		if got := fmt.Sprint(all[name]); !strings.Contains(got, want) || strings.Contains(got, "secrets") {
			t.Errorf("%s is %s", name, got)
		}
	}
	if all["ClusterRoleBinding/kofn-operator"] != nil || strings.Count(text, "name: kofn-operator-stores") != 3 {
		t.Error("the operator's role is not bound in just the three namespaces")
	}
	if _, err := output("helm", "template", "kofn", chart(t), "--kube-version=1.29.9"); err == nil {
		t.Error("the chart takes Kubernetes 1.29")
	}
}
