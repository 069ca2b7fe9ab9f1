//go:build e2e

// Package e2e uses kofn as its users do, through kubectl and an AWS SDK, on the
// kind cluster that "make e2e" makes.
package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	namespace = "kofn-e2e"
	samples   = "../../config/samples"
	chunkPods = "app.kubernetes.io/component=chunk"
)

var kubeconfig = os.Getenv("KOFN_E2E_KUBECONFIG")

func TestMain(m *testing.M) { testkit.Main(m) }

func output(name string, args ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", cmd, err, &stderr)
	}
	return string(out), err
}

// tryKubectl never uses the current context: the test cordons nodes.
func tryKubectl(args ...string) (string, error) {
	if kubeconfig == "" {
		return "", errors.New(`KOFN_E2E_KUBECONFIG is not set: run "make e2e"`)
	}
	return output("kubectl", append([]string{"--kubeconfig", kubeconfig, "--namespace", namespace}, args...)...)
}

func kubectl(t *testing.T, args ...string) string {
	t.Helper()
	out, err := tryKubectl(args...)
	expect.NoError(t, err)
	return out
}

func get[T any](t *testing.T, args ...string) *T {
	t.Helper()
	object := new(T)
	expect.NoError(t, json.Unmarshal([]byte(kubectl(t, append([]string{"get", "--output=json"}, args...)...)), object))
	return object
}

// hold checks wants such as "Ready=True" against the conditions of this generation.
func hold(conditions []metav1.Condition, generation int64, wants []string) error {
	for _, want := range wants {
		conditionType, status, _ := strings.Cut(want, "=")
		if c := meta.FindStatusCondition(conditions, conditionType); c == nil || string(c.Status) != status || c.ObservedGeneration != generation {
			return fmt.Errorf("want %s at generation %d, have %+v", want, generation, c)
		}
	}
	return nil
}

func awaitStore(t *testing.T, wants ...string) (store *v1alpha1.CodedStore) {
	t.Helper()
	expect.Success(t, func() error {
		store = get[v1alpha1.CodedStore](t, "codedstore/media")
		return hold(store.Status.Conditions, store.Generation, wants)
	})
	return store
}

func awaitWhole(t *testing.T) *v1alpha1.CodedStore {
	t.Helper()
	return awaitStore(t, "Ready=True", "Redundant=True", "Provisioned=True")
}

func awaitClass(t *testing.T, name string, wants ...string) (class *v1alpha1.CodedStorageClass) {
	t.Helper()
	expect.Success(t, func() error {
		class = get[v1alpha1.CodedStorageClass](t, "csc/"+name)
		return hold(class.Status.Conditions, class.Generation, wants)
	})
	return class
}

func patchStore(t *testing.T, patch string) {
	t.Helper()
	kubectl(t, "patch", "codedstore/media", "--type=merge", "--patch", patch)
}

func storeImage(t *testing.T) string {
	t.Helper()
	return get[corev1.Pod](t, "pod/media-chunk-0").Spec.Containers[0].Image
}

func setHotLatency(latency string) error {
	_, err := tryKubectl("patch", "csc/hot", "--type=merge", "--patch", fmt.Sprintf(`{"spec":{"slo":{"latency":%q}}}`, latency))
	return err
}

// describe logs what is needed to understand a failure once the cluster is gone.
func describe(t *testing.T) {
	logs := []string{"logs", "--selector=app.kubernetes.io/name=kofn", "--prefix", "--tail=25"}
	for _, args := range [][]string{
		{"get", "kofn", "--output=yaml"},
		{"get", "pods", "--all-namespaces", "--output=wide"},
		{"get", "events", "--field-selector=type=Warning"},
		logs,
		append(logs, "--namespace=kofn-system"),
		append(logs, "--namespace="+helmNamespace),
	} {
		out, err := tryKubectl(args...)
		t.Logf("kubectl %s: %v\n%s", strings.Join(args, " "), err, out)
	}
}
