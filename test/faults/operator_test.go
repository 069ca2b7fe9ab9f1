package faults

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

// An operator runs the real control loop over the cluster. It starts and removes the last
// chunk node, which the nemesis leaves alone, as spec.nodes asks.
type operator struct {
	*cluster
	// stepping is held during a step, which may remove a node.
	stepping sync.Mutex

	mu    sync.Mutex
	store *v1alpha1.CodedStore
	class *v1alpha1.CodedStorageClass
	// stepped is when the step began that the status is of.
	stepped time.Time
	// running is how many chunk nodes run.
	running, added, removed int
}

func startOperator(c *cluster) *operator {
	o := &operator{cluster: c, running: len(c.nodes), store: new(v1alpha1.CodedStore), class: new(v1alpha1.CodedStorageClass)}
	o.store.Name, o.store.Spec = "faults", v1alpha1.CodedStoreSpec{
		Nodes: int32(len(c.nodes)), Disk: v1alpha1.Disk{Preset: v1alpha1.DiskSSD},
		GracePeriod: &metav1.Duration{Duration: c.config.Grace}, RepairAfter: &metav1.Duration{Duration: c.config.RepairAfter},
	}
	o.class.Name, o.class.Spec = "hot", v1alpha1.CodedStorageClassSpec{
		Store: "faults", Default: true, SLO: v1alpha1.SLO{Latency: &metav1.Duration{Duration: time.Second}},
		Workload: v1alpha1.Workload{ReadsPerSecond: 50, ObjectSize: resource.MustParse("100Ki")},
	}
	o.pin(codes[0])
	ctx, cancel := context.WithCancel(context.Background())
	loop := control.NewLoop(slog.New(slog.DiscardHandler))
	var running sync.WaitGroup
	running.Go(func() {
		for ; ctx.Err() == nil; pause(ctx, 250*time.Millisecond) {
			if err := o.step(ctx, loop); err != nil {
				c.t.Error(err)
			}
		}
	})
	c.t.Cleanup(func() { cancel(); running.Wait(); loop.Close() })
	return o
}

func (o *operator) locked(do func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	do()
}

func (o *operator) pin(code v1alpha1.Code) {
	o.locked(func() { o.class.Spec.Code, o.class.Generation = code, o.class.Generation+1 })
}

func isScaled(store *v1alpha1.CodedStore) bool {
	return len(store.Status.Nodes) == int(store.Spec.Nodes)
}

// scale removes the last node or adds it again, unless it is still being drained.
func (o *operator) scale() {
	o.locked(func() {
		if isScaled(o.store) {
			o.store.Spec.Nodes = 2*leastNodes + 1 - o.store.Spec.Nodes
		}
	})
}

func (o *operator) step(ctx context.Context, loop *control.Loop) error {
	o.stepping.Lock()
	defer o.stepping.Unlock()
	at := o.way.options
	in, began := control.Input{Index: at.Endpoints, IndexPrefix: at.Prefix, IndexDatabase: at.Database, TLS: o.tls}, time.Now()
	o.locked(func() { in.Store, in.Classes = o.store.DeepCopy(), []*v1alpha1.CodedStorageClass{o.class.DeepCopy()} })
	last := o.nodes[len(o.nodes)-1]
	if int(in.Store.Spec.Nodes) > o.running {
		if err := last.start(); err != nil {
			return err
		}
		o.locked(func() { o.running, o.added = o.running+1, o.added+1 })
	}
	for i, front := range o.nodeProxies[:o.running] {
		in.Nodes = append(in.Nodes, control.Node{Node: translate.Node{ID: pools.Named(i, "")}, Address: front.address()})
	}
	_, _ = loop.Step(ctx, in) // A step that fails says so in the status.
	o.locked(func() { o.store.Status, o.class.Status, o.stepped = in.Store.Status, in.Classes[0].Status, began })
	if len(loop.Drained()) == 0 {
		return nil
	}
	last.end(syscall.SIGKILL)
	o.locked(func() { o.running, o.removed = o.running-1, o.removed+1 })
	return os.RemoveAll(last.dir)
}

// awaitStatus returns once a step that began after the call has left such a status.
func (o *operator) awaitStatus(what string, holds func(*v1alpha1.CodedStore) bool) {
	o.t.Helper()
	called := time.Now()
	expect.Success(o.t, func() (err error) {
		o.locked(func() {
			if !o.stepped.After(called) || !holds(o.store) {
				err = fmt.Errorf("gave up waiting until %s: %+v", what, o.store.Status.Conditions)
			}
		})
		return err
	})
}

func isRedundant(store *v1alpha1.CodedStore) bool {
	return meta.IsStatusConditionTrue(store.Status.Conditions, v1alpha1.ConditionRedundant)
}

// leaveADiskBroken has a disk fail under an idle store until status says so.
func (o *operator) leaveADiskBroken(kind string, node int) {
	mend := diskFault(kind, o.nodes[node]).inject()
	o.awaitStatus("the failed disk shows", func(store *v1alpha1.CodedStore) bool {
		return !isRedundant(store) && len(store.Status.Nodes) > node && store.Status.Nodes[node].Health == v1alpha1.NodeDiskFailed
	})
	p := o.nodes[node]
	if _, err := p.page("/readyz"); err == nil || !strings.Contains(expect.Value(p.page("/metrics")), "\nkofn_chunk_disk_failed 1\n") {
		o.t.Errorf("with the fault %q, node %d is ready or its metrics do not say so", kind, node)
	}
	expect.NoError(o.t, mend())
}

// awaitScrub returns once a node has checked all its blocks since a time. Rot cannot be known sooner.
func (o *operator) awaitScrub(node *process, since time.Time) {
	passes := map[time.Time]bool{}
	expect.Eventually(o.t, "the scrub has made a whole pass", func() bool {
		var scrub struct {
			Started   time.Time
			NextShelf int
		}
		text, err := os.ReadFile(filepath.Join(node.dir, "scrub.json"))
		if errors.Join(err, json.Unmarshal(text, &scrub)) != nil || !scrub.Started.After(since) {
			return false
		}
		passes[scrub.Started] = true
		return scrub.NextShelf == 256 || len(passes) > 1
	})
}

// checkTruthfulness waits until no fault is too new to be known and status says that the store is
// redundant. A deep check must then agree at the first try.
func (o *operator) checkTruthfulness(victim *process, lastFault time.Time) {
	o.awaitScrub(victim, lastFault)
	time.Sleep(3 * time.Second) // The mover polls the nodes, and reads the index again, many times in that.
	settled := time.Now()
	expect.Success(o.t, func() error {
		o.stepping.Lock()
		defer o.stepping.Unlock()
		if !o.stepped.After(settled) || !isRedundant(o.store) || len(o.store.Status.Nodes) != o.running {
			return fmt.Errorf("gave up waiting until the store is redundant: %+v", o.store.Status.Conditions)
		}
		result, err := recovery.Store{Index: o.index, TLS: o.tls}.Check(o.t.Context(), true)
		if err != nil || result.Missing > 0 || result.Unreadable > 0 || len(result.DownNodes) > 0 {
			o.t.Errorf("status says that the store is redundant, and a deep check gives %+v and the error %v", result, err)
		}
		return nil
	})
}
