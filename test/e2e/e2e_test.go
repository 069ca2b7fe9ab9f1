//go:build e2e

package e2e

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/test/expect"
)

// At 200 reads a second, the cheapest code makes reads queue for far longer than
// tighterLatency, and the fastest leaves half of it for a slow machine's own overhead.
const (
	busyAndLoose   = `{"spec":{"workload":{"readsPerSecond":200},"slo":{"latency":"2s"},"durability":{"tolerateDomainFailures":0}}}`
	tighterLatency = "40ms"
)

// story is what each step leaves for the next.
type story struct {
	client *s3.Client
	files  []*file
}

type step struct {
	name string
	run  func(*testing.T)
}

func runSteps(t *testing.T, steps []step) {
	for _, step := range steps {
		if !t.Run(step.name, step.run) {
			describe(t)
			return
		}
	}
}

func TestStore(t *testing.T) {
	s := new(story)
	runSteps(t, []step{
		{"the samples become Ready", s.applySamples},
		{"files read back identical", s.upload},
		{"a viewer sees status, and asks what if", s.askTheCommands},
		{"a tighter SLO re-encodes under traffic", s.reencode},
		{"n-k chunk pods can be down", s.losePods},
		{"an impossible SLO is explained", s.askTooMuch},
		{"a bad spec is refused", s.askNonsense},
		{"a deleted store is adopted again", s.adopt},
		{"a labelled pod reads through its sidecar", readThroughSidecar},
		{"a pod with a declared key uses its bucket and no other", useADeclaredKey},
		{"deleting install.yaml's operator keeps the data", s.deleteInstallYAML},
		{"the chart takes over and upgrades under traffic", s.installAndUpgradeChart},
		{"the chart uninstalls and installs again with the data intact", s.reinstallChart},
	})
}

func (s *story) verifyAll(t *testing.T) {
	t.Helper()
	expect.NoError(t, forEach(t.Context(), s.client, s.files, (*file).verify))
}

func (s *story) applySamples(t *testing.T) {
	kubectl(t, "apply", "--filename", "namespace.yaml")
	kubectl(t, "apply", "--kustomize", samples)

	store := awaitWhole(t)
	hot := awaitClass(t, "hot", "Ready=True", "Feasible=True").Status.Plan
	cold := awaitClass(t, "cold", "Ready=True", "Feasible=True").Status.Plan
	t.Log("\n" + kubectl(t, "get", "kofn"))
	if hot.Code == cold.Code && hot.Groups == cold.Groups {
		t.Errorf("hot and cold have the same code: %+v and %+v", hot, cold)
	}
	if hot.ToleratesDomainFailures != 1 || hot.WritableWithDomainFailures != 1 || hot.Nines == 0 || cold.ToleratesDomainFailures != 0 {
		t.Errorf("only hot should have the default of outlasting a host: %+v and %+v", hot, cold)
	}
	hosts := map[string]int{}
	for i, domain := range store.Status.NodeDomains {
		if host := get[corev1.Pod](t, fmt.Sprint("pod/media-chunk-", i)).Spec.NodeName; host != domain {
			t.Errorf("chunk node %d is on %s, but its domain is %s", i, host, domain)
		}
		hosts[domain]++
	}
	if t.Logf("chunk nodes on each host: %v", hosts); len(hosts) != 3 {
		t.Error("the chunk nodes are not spread over three hosts")
	}
	s.client = connect(t, store.Status.CredentialsSecret)
}

func (s *story) write(t *testing.T) {
	t.Helper()
	kubectl(t, "patch", "csc/hot", "--type=merge", "--patch", busyAndLoose)
	awaitClass(t, "hot", "Feasible=True", "Converged=True")
	s.fill(t)
}

func (s *story) fill(t *testing.T) {
	t.Helper()
	_, err := s.client.CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: aws.String(bucket)})
	if _, exists := errors.AsType[*types.BucketAlreadyOwnedByYou](err); !exists {
		expect.NoError(t, err)
	}
	s.files = goFiles(t)
	expect.NoError(t, forEach(t.Context(), s.client, s.files, (*file).put))
}

func (s *story) upload(t *testing.T) {
	s.write(t)
	s.verifyAll(t)

	want, listed := map[string]string{}, map[string]string{}
	for _, f := range s.files {
		want[f.key] = f.etag
	}
	for pages := s3.NewListObjectsV2Paginator(s.client, &s3.ListObjectsV2Input{Bucket: aws.String(bucket), MaxKeys: aws.Int32(100)}); pages.HasMorePages(); {
		page, err := pages.NextPage(t.Context())
		expect.NoError(t, err)
		for _, object := range page.Contents {
			listed[*object.Key] = *object.ETag
		}
	}
	if !maps.Equal(listed, want) {
		t.Errorf("the %d objects listed differ from the %d written", len(listed), len(want))
	}
	s.awaitSpace(t)
}

func (s *story) reencode(t *testing.T) {
	patchStore(t, `{"spec":{"gracePeriod":"15s"}}`)
	before := awaitClass(t, "hot", "Converged=True").Status.Plan
	stop := startTraffic(t, s.client, s.files)
	expect.NoError(t, setHotLatency(tighterLatency))
	after := awaitClass(t, "hot", "Feasible=True", "Converged=True", "Ready=True").Status
	s.files = append(s.files, stop()...)

	t.Log("\n" + kubectl(t, "get", "csc", "--output=wide"))
	if after.Plan.DataChunks == before.DataChunks {
		t.Errorf("k is still %d", before.DataChunks)
	}
	if after.Progress.Objects != int64(len(s.files)-1) || after.Progress.ObjectsToMove != 0 {
		t.Errorf("progress is %+v, for %d hot objects", after.Progress, len(s.files)-1)
	}
	s.verifyAll(t)
	s.awaitSpace(t)
}

func (s *story) losePods(t *testing.T) {
	spare := int32(64)
	for _, name := range []string{"hot", "cold"} {
		plan := awaitClass(t, name, "Converged=True").Status.Plan
		spare = min(spare, plan.TotalChunks-plan.DataChunks)
	}
	// With every host cordoned, deleted pods stay down.
	kubectl(t, "cordon", "--selector=kubernetes.io/hostname")
	var down []string
	for i := range spare {
		down = append(down, fmt.Sprint("pod/media-chunk-", i))
	}
	kubectl(t, append([]string{"delete"}, down...)...)
	s.verifyAll(t)

	expect.Success(t, func() error {
		store := get[v1alpha1.CodedStore](t, "codedstore/media")
		if want := store.Spec.Nodes - spare; store.Status.ReadyNodes != want || slices.Contains(store.Status.NodeDomains, "") {
			return fmt.Errorf("want %d nodes up and every domain known, have %+v", want, store.Status)
		}
		return nil
	})
	awaitStatus(t, len(down))
	t.Logf("all %d objects read with %v down\n%s", len(s.files), down, kubectl(t, "get", "codedstore"))
	kubectl(t, "uncordon", "--selector=kubernetes.io/hostname")
	awaitStore(t, "Provisioned=True", "Redundant=True")
}

func (s *story) askTooMuch(t *testing.T) {
	expect.NoError(t, setHotLatency("1ms"))
	hot := awaitClass(t, "hot", "Feasible=False", "Ready=True")
	message := meta.FindStatusCondition(hot.Status.Conditions, v1alpha1.ConditionFeasible).Message
	t.Log(message)
	if !regexp.MustCompile(`best.*[0-9] ?ms`).MatchString(message) || !strings.Contains(message, "SLO") {
		t.Error("the message gives no best latency, or no remedy")
	}
	if got, want := hot.Status.Plan.ToleratesFailures, *hot.Spec.Durability.TolerateFailures; got < want {
		t.Errorf("the plan tolerates %d failures, not %d", got, want)
	}
	late := &file{key: "written while infeasible", data: s.files[0].data[:1<<20]}
	expect.NoError(t, late.put(t.Context(), s.client))
	s.files = append(s.files, late)
	s.verifyAll(t)

	expect.NoError(t, setHotLatency(tighterLatency))
	awaitClass(t, "hot", "Feasible=True", "Converged=True")
}

func (s *story) askNonsense(t *testing.T) {
	if err := setHotLatency("soon"); err == nil || !strings.Contains(err.Error(), "spec.slo.latency") {
		t.Errorf("got %v, want an error that names spec.slo.latency", err)
	}
}

func (s *story) adopt(t *testing.T) {
	kubectl(t, "delete", "--kustomize", samples, "--cascade=foreground", "--timeout", expect.Patience.String())
	if pods := kubectl(t, "get", "pods", "--output=name"); pods != "" {
		t.Errorf("pods outlived their store:\n%s", pods)
	}
	kubectl(t, "apply", "--kustomize", samples)
	store := awaitWhole(t)
	connect(t, store.Status.CredentialsSecret) // Waits for the Service; the old client's keys must still work.
	s.verifyAll(t)
}

func readThroughSidecar(t *testing.T) {
	manifest, err := os.ReadFile("sidecar.yaml")
	expect.NoError(t, err)
	image, path := storeImage(t), filepath.Join(t.TempDir(), "pod.yaml")
	expect.NoError(t, os.WriteFile(path, []byte(strings.Replace(string(manifest), "kofn:dev", image, 1)), 0o600))
	kubectl(t, "create", "--filename", path)

	// Since the store was adopted, its gateways have served one read of the cold class.
	expect.Success(t, func() error {
		observed := get[v1alpha1.CodedStorageClass](t, "csc/cold").Status.Observed
		if observed == nil || observed.Reads < 100 {
			return fmt.Errorf("the class has observed %+v", observed)
		}
		t.Logf("the class has observed %d reads, %v a second", observed.Reads, observed.ReadsPerSecond)
		return nil
	})
	kubectl(t, "wait", "pod/reader", "--for=jsonpath={.status.phase}=Succeeded", "--timeout", expect.Patience.String())
	t.Log(kubectl(t, "logs", "pod/reader", "--container=reader"))
	kubectl(t, "delete", "pod/reader")
}
