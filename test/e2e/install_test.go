//go:build e2e

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	"github.com/kofn-io/kofn/test/expect"
)

const (
	installYAML  = "../../dist/install.yaml"
	operatorOnly = "--selector=app.kubernetes.io/component=operator"
	// helmNamespace is not the one in install.yaml.
	helmNamespace = "storage"
)

func chart(t *testing.T) string {
	t.Helper()
	path := os.Getenv("KOFN_E2E_CHART")
	if path == "" {
		t.Fatal(`KOFN_E2E_CHART is not set: run "make e2e"`)
	}
	return path
}

// helm acts on the release kofn, and waits for the outcome.
func helm(t *testing.T, verb string, args ...string) {
	t.Helper()
	out, err := output("helm", append([]string{verb, "kofn", "--kubeconfig", kubeconfig, "--namespace", helmNamespace, "--wait", "--timeout", expect.Patience.String()}, args...)...)
	expect.NoError(t, err)
	t.Log(out)
}

// olderChart returns a chart whose CodedStore has the column FORMERLY in place of NODES.
func olderChart(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	_, err := output("tar", "-xzf", chart(t), "-C", dir)
	expect.NoError(t, err)
	path := filepath.Join(dir, "kofn/config/crd/kofn.io_codedstores.yaml")
	text, err := os.ReadFile(path)
	expect.NoError(t, err)
	expect.NoError(t, os.WriteFile(path, []byte(strings.Replace(string(text), "name: Nodes\n", "name: Formerly\n", 1)), 0o600))
	return filepath.Join(dir, "kofn")
}

func wantColumn(t *testing.T, name string) {
	t.Helper()
	expect.Success(t, func() error {
		if table := kubectl(t, "get", "codedstore"); !strings.Contains(table, name) {
			return fmt.Errorf("there is no column %s in\n%s", name, table)
		}
		return nil
	})
}

// uninstalled runs uninstall, and checks that it takes all of the operator and nothing else.
func (s *story) uninstalled(t *testing.T, uninstall func()) {
	t.Helper()
	kept := func() string {
		return kubectl(t, "get", "crd,kofn,pvc,secret,pods", "--output=custom-columns=NAME:.metadata.name,UID:.metadata.uid,DELETED:.metadata.deletionTimestamp")
	}
	before := kept()
	uninstall()
	expect.Success(t, func() error {
		const kinds = "pods,deployments,services,serviceaccounts,roles,rolebindings,clusterroles,clusterrolebindings,mutatingwebhookconfigurations"
		for name := range strings.Lines(kubectl(t, "get", kinds, "--all-namespaces", "--output=name")) {
			if strings.Contains(name, "/kofn-") {
				return fmt.Errorf("%s is left", strings.TrimSpace(name))
			}
		}
		return nil
	})
	if after := kept(); after != before {
		t.Errorf("before there was\n%s\nand now there is\n%s", before, after)
	}
	s.verifyAll(t)
}

// awaitOperator returns once an operator has acted on an edit, and its webhook adds sidecars.
func awaitOperator(t *testing.T, gracePeriod string) {
	t.Helper()
	patchStore(t, fmt.Sprintf(`{"spec":{"gracePeriod":%q}}`, gracePeriod))
	awaitWhole(t)
	expect.Success(t, func() error {
		added, err := tryKubectl("create", "--filename=sidecar.yaml", "--dry-run=server", "--output=jsonpath={.spec.initContainers[*].name}")
		if err == nil && added != "kofn-gateway" {
			err = fmt.Errorf("the webhook added %q", added)
		}
		return err
	})
}

func (s *story) deleteInstallYAML(t *testing.T) {
	s.uninstalled(t, func() { kubectl(t, "delete", "--namespace=", "--filename", installYAML, operatorOnly) })
}

func (s *story) installAndUpgradeChart(t *testing.T) {
	s.files = slices.DeleteFunc(s.files, func(f *file) bool { return strings.HasPrefix(f.key, overwrittenPrefix) })
	stop := startTraffic(t, s.client, s.files)
	helm(t, "install", olderChart(t), "--create-namespace", "--take-ownership", "--force-conflicts")
	wantColumn(t, "FORMERLY")

	helm(t, "upgrade", chart(t), "--values=values.yaml")
	wantColumn(t, "NODES")
	operator := get[appsv1.Deployment](t, "--namespace", helmNamespace, "deployment/kofn-operator")
	if pod := operator.Spec.Template.Spec; operator.Status.UpdatedReplicas != 2 || pod.NodeSelector[corev1.LabelOSStable] != "linux" {
		t.Errorf("the values did not reach the operator: %+v", operator)
	}
	awaitOperator(t, "21s")
	s.files = append(s.files, stop()...)
}

func (s *story) reinstallChart(t *testing.T) {
	s.uninstalled(t, func() { helm(t, "uninstall") })
	helm(t, "install", chart(t))
	awaitOperator(t, "22s")
	awaitClass(t, "hot", "Ready=True", "Converged=True")
	s.verifyAll(t)
}
