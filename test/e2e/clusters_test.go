//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/test/expect"
)

// TestClusters has a client that never retries.
func TestClusters(t *testing.T) {
	s := new(story)
	runSteps(t, []step{
		{"the first release stores files", s.runFirstRelease},
		{"an upgrade fails no request and re-encodes nothing", s.upgrade},
		{"an operator for one namespace runs two pools under a quota and a proxy as any user", s.runGuarded},
		{"a pod there reads through its sidecar", readThroughSidecar},
		{"a node is retired from the middle", s.retire},
		{"volumes that cannot grow restart nothing", askForLargerVolumes},
	})
}

func applyOperator(t *testing.T, manifest string) {
	kubectl(t, "apply", "--namespace=", "--server-side", "--force-conflicts", "--filename", manifest)
	kubectl(t, "rollout", "status", "--namespace=kofn-system", "deployment/kofn-operator", "--timeout", expect.Patience.String())
}

func (s *story) runFirstRelease(t *testing.T) {
	release := os.Getenv("KOFN_E2E_RELEASE")
	if release == "" {
		t.Fatal(`KOFN_E2E_RELEASE is not set: run "make e2e-clusters"`)
	}
	applyOperator(t, filepath.Join(release, "dist/install.yaml"))
	kubectl(t, "apply", "--filename", "namespace.yaml")
	kubectl(t, "apply", "--kustomize", filepath.Join(release, "config/samples"))
	s.client = connect(t, awaitWhole(t).Status.CredentialsSecret)
	s.write(t)
}

func (s *story) upgrade(t *testing.T) {
	codes := func() (text string) {
		for _, name := range []string{"hot", "cold"} {
			status := awaitClass(t, name, "Ready=True", "Converged=True").Status
			moves := slices.DeleteFunc(status.History, func(d v1alpha1.Decision) bool { return d.Reason != "Reencoding" })
			text += fmt.Sprintf("%s is at %d×(%s) after %d moves; ", name, status.Plan.Groups, status.Plan.Code, len(moves))
		}
		return text
	}
	before, old, stop := codes(), storeImage(t), startTraffic(t, s.client, s.files)
	applyOperator(t, installYAML)
	image := kubectl(t, "get", "--namespace=kofn-system", "deployment/kofn-operator", "--output=jsonpath={..image}")
	awaitImage(t, image)
	store := awaitWhole(t)
	stop()
	s.verifyAll(t)
	mover := get[corev1.PodList](t, "pods", "--selector=app.kubernetes.io/component=mover").Items[0]
	metrics := kubectl(t, "get", "--raw", fmt.Sprintf("/api/v1/namespaces/%s/pods/%s:7180/proxy/metrics", namespace, mover.Name))
	moved := regexp.MustCompile(`(?m)^kofn_mover_moved_bytes_total.*`).FindAllString(metrics, -1)
	t.Logf("from %s to %s: %s the index is in %v; %q", old, image, before, store.Status.IndexDomains, moved)
	reencoded := slices.ContainsFunc(moved, func(line string) bool { return strings.Contains(line, "reencode") && !strings.HasSuffix(line, " 0") })
	if after := codes(); old == image || mover.Spec.Containers[0].Image != image || after != before || reencoded {
		t.Errorf("now %s", after)
	}
}

func (s *story) runGuarded(t *testing.T) {
	kubectl(t, "delete", "codedstore,csc", "--all", "--cascade=foreground", "--timeout", expect.Patience.String())
	kubectl(t, "delete", "pvc,secret", "--all")
	kubectl(t, "delete", "--namespace=", "--filename", installYAML, operatorOnly)
	helm(t, "install", chart(t), "--create-namespace", "--take-ownership", "--force-conflicts", "--set=watchNamespaces={"+namespace+"},webhook.port=10250")
	for where, want := range map[string]string{namespace: "yes", "kube-system": "no"} {
		if got, _ := tryKubectl("auth", "can-i", "get", "secrets", "--namespace", where, "--as=system:serviceaccount:"+helmNamespace+":kofn-operator"); strings.TrimSpace(got) != want {
			t.Errorf("may the operator read the Secrets of %s? %s", where, got)
		}
	}
	kubectl(t, "apply", "--filename", "guarded.yaml")
	expect.Success(t, func() error {
		const restricted = `{"spec":{"containers":[{"name":"probe","image":"none","securityContext":{"runAsNonRoot":true,"allowPrivilegeEscalation":false,` +
			`"capabilities":{"drop":["ALL"]},"seccompProfile":{"type":"RuntimeDefault"}}}]}}`
		pod, err := tryKubectl("run", "probe", "--image=none", "--dry-run=server", "--output=yaml", "--overrides", restricted)
		if err == nil && !strings.Contains(pod, "HTTPS_PROXY") {
			err = errors.New("pods do not get the proxy yet")
		}
		return err
	})
	kubectl(t, "apply", "--filename", "pools.yaml")
	store := awaitWhole(t)
	member := get[corev1.Pod](t, "pod/media-index-0")
	if user := *member.Spec.SecurityContext.RunAsUser; user != store.Spec.Pods.RunAsUser || !strings.Contains(fmt.Sprint(member.Spec.Containers[0].Env), "HTTPS_PROXY") {
		t.Errorf("the index runs as %d, with %v", user, member.Spec.Containers[0].Env)
	}
	if domains := slices.Compact(slices.Sorted(slices.Values(store.Status.IndexDomains))); len(domains) != 3 {
		t.Errorf("the index is in %v", domains)
	}
	awaitClass(t, "cold", "Ready=True", "Feasible=True")
	awaitClass(t, "hot", "Ready=True", "Feasible=True")
	s.client = connect(t, store.Status.CredentialsSecret)
	s.fill(t)
	s.awaitPools(t)
}

// awaitPools waits until each pool holds what its class needs.
func (s *story) awaitPools(t *testing.T) {
	t.Helper()
	expect.Success(t, func() error {
		held := map[string]float64{}
		for _, node := range get[v1alpha1.CodedStore](t, "codedstore/media").Status.Nodes {
			held[map[bool]string{true: "hot", false: "cold"}[strings.HasPrefix(node.Name, "ssd-")]] += float64(node.UsedBytes)
		}
		for _, name := range []string{"hot", "cold"} {
			if need := translate.RawBytes(awaitClass(t, name, "Converged=True").Status.Codes); held[name] < need || held[name] > 1.05*need {
				return fmt.Errorf("class %s needs %.0f bytes, and its pool holds %.0f", name, need, held[name])
			}
		}
		return nil
	})
	t.Log("\n" + kubectl(t, "get", "kofn"))
}

func (s *story) retire(t *testing.T) {
	stop := startTraffic(t, s.client, s.files)
	kubectl(t, "patch", "codedstore/media", "--type=json", "--patch",
		`[{"op":"replace","path":"/spec/pools/0/nodes","value":4},{"op":"add","path":"/spec/pools/0/retiredNodes","value":[2]}]`)
	expect.Success(t, func() error {
		const want = "media-chunk-ssd-0 media-chunk-ssd-1 media-chunk-ssd-3-0 media-chunk-ssd-4-0"
		if got := kubectl(t, "get", "pods", "--selector=kofn.io/pool=ssd", "--output=jsonpath={.items[*].metadata.name}"); got != want {
			return fmt.Errorf("the pool has the pods %s", got)
		}
		return nil
	})
	awaitWhole(t)
	s.files = append(s.files, stop()...)
	kubectl(t, "delete", "pvc/data-media-chunk-ssd-2", "--timeout", expect.Patience.String())
	s.verifyAll(t)
	t.Log("\n" + kubectl(t, "get", "statefulsets,pvc,pdb"))
}

func askForLargerVolumes(t *testing.T) {
	pods := func() string {
		return kubectl(t, "get", "pods", "--selector", chunkPods, "--output=jsonpath={.items[*].metadata.uid}")
	}
	before := pods()
	for _, size := range []string{"3Gi", "2Gi"} {
		patchStore(t, fmt.Sprintf(`{"spec":{"volume":{"size":%q}}}`, size))
		expect.Success(t, func() error {
			claimed, err := tryKubectl("get", "statefulset/media-chunk", "--output=jsonpath={.spec.volumeClaimTemplates[0].spec.resources.requests.storage}")
			if warnings := fmt.Sprint(awaitWhole(t).Status.Warnings); err == nil && (claimed != size || strings.Contains(warnings, "VolumesNotGrown") != (size == "3Gi")) {
				err = fmt.Errorf("new claims have %s, and the warnings are %s", claimed, warnings)
			}
			return err
		})
	}
	if awaitWhole(t); pods() != before {
		t.Error("chunk pods were restarted")
	}
}
