package dev

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/pki"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const yes, no = metav1.ConditionTrue, metav1.ConditionFalse

func manifest(nodes int, slo string) string {
	return fmt.Sprintf(`apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: %d, disk: {preset: hdd, emulate: true}, gracePeriod: 2s}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: media
  default: true
  workload: {readsPerSecond: 230, objectSize: 256Ki}
  slo: {percentile: 99, latency: %s}
  durability: {tolerateFailures: 2}
`, nodes, slo)
}

// countByK reads the index, and counts the objects that are not stored as copies by their k.
func (s *store) countByK(etcd clientv3.KV) map[int32]int {
	objects, err := testkit.StoredObjects(s.t.Context(), etcd, "/kofn/")
	expect.NoError(s.t, err)
	counts := map[int32]int{}
	for _, o := range objects {
		if o.Size > 16<<10 && !strings.HasSuffix(o.Key, "/"+busyKey) {
			counts[int32(o.Extent.K)]++
		}
	}
	return counts
}

func TestTighteningTheSLOReencodesThroughACrash(t *testing.T) {
	s, files := newStore(t, manifest(8, "500ms")), goFiles(t, "net")
	s.Start("--processes")
	s.upload(files)
	s.each(files, verify)
	loose, before := s.Await("hot", 1, v1alpha1.ConditionConverged, yes).Status.Plan, s.identities()

	// The mover is frozen at its first success, and then every process is killed.
	config, err := pki.ClientConfig(filepath.Join(s.Dir, "tls"))
	expect.NoError(t, err)
	x, err := clientv3.New(clientv3.Config{Endpoints: []string{s.Index}, TLS: config, Logger: zap.NewNop()})
	expect.NoError(t, err)
	defer x.Close()
	stop := s.keepBusy(files)
	s.Edit(manifest(8, "30ms")) // The cheapest code takes 40 ms, and the fastest leaves room for a slow machine.
	s.Eventually("an object has moved", func() bool { return len(s.countByK(x)) > 1 })
	s.SignalRole("mover", syscall.SIGSTOP)
	stop()
	if counts := s.countByK(x); counts[loose.DataChunks] == 0 {
		t.Fatalf("re-encoding was over before the crash: objects by k are %v", counts)
	}
	s.Signal(syscall.SIGSTOP)
	for name := range s.PIDs {
		s.SignalRole(name, syscall.SIGKILL)
	}
	s.Kill()

	s.Start("--processes")
	stop = s.keepBusy(files)
	tight := s.Await("hot", 2, v1alpha1.ConditionConverged, yes).Status.Plan
	stop()
	if t.Logf("the code went from %s to %s", loose.Code, tight.Code); tight.DataChunks >= loose.DataChunks {
		t.Errorf("k went from %d to %d", loose.DataChunks, tight.DataChunks)
	}
	if after := s.identities(); !maps.Equal(before, after) || len(after) != len(files) {
		t.Error("an ETag or a Last-Modified has changed")
	}
	expect.NoError(t, put(t.Context(), s.client(), busyKey, nil))
	var want int
	for _, data := range files {
		if len(data) > 16<<10 {
			want += int(tight.Groups * tight.TotalChunks)
		} else if len(data) > 0 {
			want += int(tight.Groups * (tight.TotalChunks - tight.DataChunks + 1))
		}
	}
	s.Eventually("only the new chunks remain", func() bool { return s.chunks("chunk-*") == want })

	for node := range tight.TotalChunks - tight.DataChunks {
		s.SignalRole(fmt.Sprint("chunk-", node), syscall.SIGSTOP)
	}
	s.each(files, verify)
}

func TestEditsThatCannotBeMetOrMadeLeaveTheStoreServing(t *testing.T) {
	s, files := newStore(t, manifest(5, "500ms")), goFiles(t, "net/url")
	s.Start()
	s.upload(files)

	s.Edit(manifest(5, "1ms"))
	class := s.Await("hot", 2, v1alpha1.ConditionFeasible, no)
	message := meta.FindStatusCondition(class.Status.Conditions, v1alpha1.ConditionFeasible).Message
	if t.Log(message); !strings.Contains(message, "best") || class.Status.Plan.ToleratesFailures < 2 {
		t.Errorf("the plan is %+v, and the explanation %q", class.Status.Plan, message)
	}
	s.Await("hot", 2, v1alpha1.ConditionReady, yes)

	s.Edit(strings.Replace(manifest(5, "500ms"), "tolerateFailures", "tolerateFailure", 1))
	s.Eventually("the misspelt field is named", func() bool { return strings.Contains(s.Output(), "spec.durability.tolerateFailure") })
	s.Eventually("the objects are counted", func() bool { p := s.Class("hot").Status.Progress; return p != nil && p.Objects > 0 })
	s.Edit(strings.Replace(manifest(5, "500ms"), "name: hot", "name: warm", 1))
	s.Eventually("a class that holds objects is kept", func() bool { return strings.Contains(s.Output(), `class "hot" still holds`) })
	s.each(files, verify)

	out, err := s.Command().CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 1 || !strings.Contains(string(out), "another kofn dev") {
		t.Errorf("a second kofn dev in the same directory ended with %v: %s", err, out)
	}
	for _, series := range []string{"kofn_gateway_reads_total", `kofn_chunk_stored_bytes{pod="chunk-4"}`, "kofn_mover_leading", "kofn_index_size_bytes"} {
		if !strings.Contains(s.Page("/metrics"), series) {
			t.Errorf("/metrics has no %s", series)
		}
	}
	if strings.Contains(s.Output()+s.Page("/status")+s.Page("/metrics"), testkit.SecretKey) {
		t.Error("the secret key was shown")
	}
}

func TestAnEmptiedNodeRefillsAndNodesComeAndGo(t *testing.T) {
	pinned := func(nodes int) string {
		withMovers := strings.Replace(manifest(nodes, "500ms"), "spec: {", fmt.Sprintf("spec: {movers: %d, ", nodes/2), 1)
		return withMovers + "  code: {totalChunks: 4, dataChunks: 2, groups: 1}\n"
	}
	s, files := newStore(t, pinned(4)), goFiles(t, "net/http/httputil")
	s.Start()
	s.upload(files)
	held := s.chunks("chunk-1")
	expect.NoError(t, os.Rename(filepath.Join(s.Dir, "chunk-1"), filepath.Join(s.Dir, "lost")))
	s.Eventually("the node is full again", func() bool { return s.chunks("chunk-1") == held })

	s.Edit(pinned(6))
	s.Eventually("the new nodes hold chunks", func() bool { return s.chunks("chunk-[45]") > 0 })
	s.Eventually("a third mover runs", func() bool { return strings.Contains(s.Page("/metrics"), `kofn_mover_leading{pod="mover-2"} 0`) })
	s.Edit(pinned(4))
	s.Eventually("they have left", func() bool { store, _ := s.Status(); return store.Status.ReadyNodes == 4 })
	s.Stop()
	for _, node := range []string{"chunk-0", "chunk-2", "chunk-4", "chunk-5"} {
		expect.NoError(t, os.RemoveAll(filepath.Join(s.Dir, node)))
	}
	s.Start()
	s.each(files, verify)
}
