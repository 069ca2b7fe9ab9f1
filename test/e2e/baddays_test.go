//go:build e2e

package e2e

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	corev1 "k8s.io/api/core/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/test/expect"
)

// TestBadDays checks bytes throughout each fault. Its client retries, as real
// ones do, because a host that stops takes its gateway's connections with it.
func TestBadDays(t *testing.T) {
	s := new(story)
	underTraffic := func(fault func(*testing.T)) func(*testing.T) {
		return func(t *testing.T) {
			stop := startTraffic(t, s.client, s.files)
			fault(t)
			awaitWhole(t)
			stop()
			s.verifyAll(t)
		}
	}
	runSteps(t, []step{
		{"the samples become Ready", s.applySamples},
		{"files are written", func(t *testing.T) {
			patchStore(t, `{"spec":{"gracePeriod":"15s"}}`)
			s.write(t)
			s.client = s3.New(s.client.Options(), withRetries)
		}},
		{"the operator is killed in mid-migration", underTraffic(killOperator)},
		{"a chunk node and an index member lose their claims", underTraffic(loseClaims)},
		{"a host is drained", underTraffic(drainHost)},
		{"the store grows and shrinks", underTraffic(scale)},
		{"a host stops", underTraffic(s.stopHost)},
		{"the image is rolled", underTraffic(rollImage)},
		{"the whole index is lost, and recovered", s.loseIndex},
	})
}

func withRetries(o *s3.Options) {
	o.HTTPClient = awshttp.NewBuildableClient().WithTimeout(20 * time.Second)
	o.Retryer = retry.NewStandard(func(r *retry.StandardOptions) {
		r.MaxAttempts, r.MaxBackoff, r.RateLimiter = 30, 3*time.Second, ratelimit.None
	})
}

// awaitReplaced waits until each pod has a ready successor.
func awaitReplaced(t *testing.T, old ...*corev1.Pod) {
	t.Helper()
	expect.Success(t, func() error {
		pods := get[corev1.PodList](t, "pods").Items
		for _, was := range old {
			if !slices.ContainsFunc(pods, func(p corev1.Pod) bool { return p.Name == was.Name && p.UID != was.UID && isReady(&p) }) {
				return fmt.Errorf("%s has no ready successor", was.Name)
			}
		}
		return nil
	})
}

func isReady(pod *corev1.Pod) bool {
	return pod.DeletionTimestamp == nil && slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
	})
}

func killOperator(t *testing.T) {
	expect.NoError(t, setHotLatency(tighterLatency))
	expect.Success(t, func() error {
		if progress := get[v1alpha1.CodedStorageClass](t, "csc/hot").Status.Progress; progress == nil || progress.ObjectsToMove == 0 {
			return fmt.Errorf("nothing is moving: %+v", progress)
		}
		return nil
	})
	kubectl(t, "delete", "pods", "--all", "--namespace=kofn-system", "--force")
	awaitClass(t, "hot", "Converged=True", "Feasible=True")
}

func loseClaims(t *testing.T) {
	chunk, index := get[corev1.Pod](t, "pod/media-chunk-3"), get[corev1.Pod](t, "pod/media-index-1")
	kubectl(t, "delete", "pvc/data-"+chunk.Name, "pvc/data-"+index.Name, "pod/"+chunk.Name, "pod/"+index.Name)
	awaitReplaced(t, chunk, index)
}

// lightestHost returns the host with the fewest chunk nodes: no more than the samples tolerate.
func lightestHost(t *testing.T) string {
	t.Helper()
	domains, count := awaitWhole(t).Status.NodeDomains, map[string]int{}
	for _, domain := range domains {
		count[domain]++
	}
	return slices.MinFunc(domains, func(a, b string) int { return count[a] - count[b] })
}

func drainHost(t *testing.T) {
	host := lightestHost(t)
	t.Log(kubectl(t, "drain", host, "--ignore-daemonsets", "--delete-emptydir-data", "--timeout", expect.Patience.String()))
	awaitStore(t, "Provisioned=False")
	kubectl(t, "uncordon", host)
}

func (s *story) stopHost(t *testing.T) {
	host := lightestHost(t)
	_, err := output("docker", "kill", host)
	expect.NoError(t, err)
	readErr := forEach(t.Context(), s.client, s.files, (*file).verify)
	_, err = output("docker", "start", host)
	expect.NoError(t, err)
	expect.NoError(t, readErr)
	expect.Success(t, func() error {
		for _, pod := range get[corev1.PodList](t, "pods", "--selector", chunkPods, "--field-selector=spec.nodeName="+host).Items {
			if !isReady(&pod) || pod.Status.ContainerStatuses[0].RestartCount == 0 {
				return fmt.Errorf("%s has not come back", pod.Name)
			}
		}
		return nil
	})
}

func scale(t *testing.T) {
	for _, nodes := range []int{9, 8} {
		patchStore(t, fmt.Sprintf(`{"spec":{"nodes":%d}}`, nodes))
		expect.Success(t, func() error {
			store, pods := awaitWhole(t), get[corev1.PodList](t, "pods", "--selector", chunkPods).Items
			if int(store.Status.ReadyNodes) != nodes || len(pods) != nodes {
				return fmt.Errorf("%d pods, and %+v", len(pods), store.Status.Conditions)
			}
			return nil
		})
		awaitClass(t, "hot", "Converged=True")
		t.Log("\n" + kubectl(t, "get", "kofn"))
	}
}

func rollImage(t *testing.T) {
	const next = "kofn.test/kofn:next"
	image := get[corev1.Pod](t, "pod/media-chunk-0").Status.ContainerStatuses[0].Image
	for _, host := range get[corev1.NodeList](t, "nodes").Items {
		_, err := output("docker", "exec", host.Name, "ctr", "--namespace=k8s.io", "images", "tag", "--force", image, next)
		expect.NoError(t, err)
	}
	kubectl(t, "set", "image", "--namespace=kofn-system", "deployment/kofn-operator", "operator="+next)
	awaitImage(t, next)
}

// awaitImage waits until every pod that holds data has it. Restarts are paced, so each has its own patience.
func awaitImage(t *testing.T, image string) {
	for left := math.MaxInt; left > 0; {
		left = awaitRestart(t, image, left)
	}
}

// awaitRestart returns the number of pods that lack an image, once it has fallen.
func awaitRestart(t *testing.T, next string, before int) (left int) {
	expect.Success(t, func() error {
		var down, outdated []string
		for _, pod := range get[corev1.PodList](t, "pods", "--selector=app.kubernetes.io/component in (chunk,index)").Items {
			if !isReady(&pod) {
				down = append(down, pod.Name)
			}
			if pod.Spec.Containers[0].Image != next {
				outdated = append(outdated, pod.Name)
			}
		}
		if len(down) > 1 {
			t.Fatalf("%v are down at once", down)
		}
		if left = len(outdated); left >= before {
			return fmt.Errorf("still outdated: %s", strings.Join(outdated, " "))
		}
		return nil
	})
	return left
}
