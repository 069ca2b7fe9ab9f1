package control_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/testkit/teststore"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

func TestStatusFollowsADrain(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Code = v1alpha1.Code{TotalChunks: 4, DataChunks: 2, Groups: 1}
	f.fill()
	f.awaitCount()
	f.in.Store.Annotations, f.in.Store.Spec.Nodes = map[string]string{v1alpha1.PausedAnnotation: "true"}, 4
	f.await(f.in.Store, "Draining=False/Paused")
	f.in.Store.Annotations = nil
	f.await(f.in.Store, "Draining=True/Moving")
	if !slices.ContainsFunc(f.events, func(e control.Event) bool { return e.Reason == "Moving" && !e.Warning }) {
		t.Errorf("no event announced the drain: %+v", f.events)
	}

	f.in.Store.Spec.Nodes = 5
	expect.Eventually(f.t, "the drain is called off", func() bool { return f.step() == nil && !f.Config().Nodes[4].Draining })
	if c := condition(f.in.Store, "Draining"); c.Type != "" || len(f.loop.Drained()) > 0 {
		t.Errorf("the store still has %+v", c)
	}
}

func TestOnceANodeHasMovedObjectsSurviveWhatTheirClassAsksAndStatusSaysNoMore(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Code, f.hot.Spec.Durability.TolerateFailures = v1alpha1.Code{TotalChunks: 4, DataChunks: 3, Groups: 1}, new(int32(1))
	// Each object must use the nodes that are alone in their domains, and one of the pair.
	for round, domains := range [][]string{{"a", "a", "b", "c", "d"}, {"a", "e", "b", "c", "c"}} {
		for i, domain := range domains {
			f.in.Nodes[i].Domain = domain
		}
		if f.hot.Status.Plan == nil {
			f.fill()
		}
		expect.Eventually(f.t, "each domain has one chunk of each object", func() bool {
			held := map[string]int{}
			for i, domain := range domains {
				held[domain] += len(f.Nodes[i].Chunks())
			}
			return f.step() == nil && !slices.ContainsFunc(domains, func(domain string) bool { return held[domain] != 4 })
		})
		if config := f.Config(); config.NodesMoved != (round > 0) || f.hot.Status.Plan.ToleratesDomainFailures != 1 {
			t.Errorf("round %d has published %+v, with the plan %+v", round, config, f.hot.Status.Plan)
		}
	}
	f.read(0)
	f.hot.Spec.Durability.StatesNoDomainFailures = true
	expect.Eventually(t, "status promises no domain", func() bool { return f.step() == nil && f.hot.Status.Plan.ToleratesDomainFailures == 0 })
}

func TestAFailedDiskShowsAndIsRebuiltAfterRepairAfter(t *testing.T) {
	f := newFixture(t)
	f.hot.Spec.Code = v1alpha1.Code{TotalChunks: 4, DataChunks: 2, Groups: 1}
	f.in.Store.Spec.RepairAfter = &metav1.Duration{Duration: time.Second}
	f.fill()
	f.await(f.in.Store, "Redundant=True")
	node := slices.IndexFunc(f.Nodes, func(n *teststore.Node) bool { return len(n.Chunks()) > 0 })
	// The process lives and its directory answers, but no probe can be written there.
	expect.Success(t, func() error { return os.MkdirAll(filepath.Join(f.Nodes[node].Dir, "probe", "in the way"), 0o700) })
	f.await(f.in.Store, "Ready=True", "Redundant=False/DiskFailed")
	if health := f.in.Store.Status.Nodes[node].Health; health != v1alpha1.NodeDiskFailed {
		t.Errorf("the node is %s", health)
	}
	if r := expect.Value(recovery.Store{Index: f.Index}.Check(t.Context(), false)); r.Clean() || !strings.Contains(r.FailedDisks[node], "the disk has failed") {
		t.Errorf("fsck says %+v", r)
	}
	expect.Eventually(t, "its chunks are rebuilt elsewhere", func() bool {
		r := expect.Value(f.Index.Report(t.Context()))
		return r != nil && r.Chunks[node] == 0 && r.Missing == 0
	})
}

func TestAFullIndexShows(t *testing.T) {
	f := newFixture(t)
	f.fill()
	// The member would lift a mark that it did not make, so the store is read under a prefix of its own.
	f.in.IndexPrefix = "/other/"
	expect.Value(f.Etcd.Put(t.Context(), "/other/config", string(expect.Value(f.Etcd.Get(t.Context(), "/kofn/config")).Kvs[0].Value)))
	expect.Value(f.Etcd.Put(t.Context(), "/other/full", ""))
	f.await(f.in.Store, "Ready=False/IndexFull", "Redundant=Unknown")
}

func TestNoDrainedNodeTakesAWriteThatBeganBefore(t *testing.T) {
	f := newFixture(t)
	f.await(f.hot, "Ready=True")
	data, begun, proceed := make([]byte, 100_000), make(chan struct{}), make(chan struct{})
	var outcome error
	var writing sync.WaitGroup
	writing.Go(func() {
		_, outcome = f.Objects.Put(t.Context(), object.PutRequest{Bucket: "bucket", Key: "slow", Body: object.Body{
			Reader: bytes.NewReader(data), Size: int64(len(data)),
			Verify: func([]byte) (object.Checksum, error) { close(begun); <-proceed; return object.Checksum{}, nil },
		}})
	})
	<-begun
	f.in.Store.Spec.Nodes = 4
	expect.Eventually(t, "the node is drained", func() bool { return f.step() == nil && len(f.loop.Drained()) > 0 })
	close(proceed)
	if writing.Wait(); !errors.Is(outcome, object.ErrUnavailable) {
		t.Errorf("the write to all five nodes ended with %v", outcome)
	}
	f.fill() // A new write is not held up.

	// Nor is one after the drain has been called off.
	f.in.Store.Spec.Nodes, f.hot.Spec.Code.TotalChunks, f.hot.Generation = 5, 5, 2
	f.await(f.hot, "Converged=True")
	f.AwaitGateway()
	if f.fill(); len(f.Nodes[4].Chunks()) < 4 {
		t.Errorf("node 4 has the chunks %v", f.Nodes[4].Chunks())
	}
}
