// Package demo is kofn dev --demo: a real store on emulated disks, driven through
// S3, its own spec and its load while the viewer watches. Every figure that it shows is read
// from the store's status or its metrics.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/s3load"
)

const (
	className = "hot"
	nodes     = 6
	failures  = 2
	objects   = 24
	size      = 64 << 10
	rate      = 100
	writeRate = 5
	peakRate  = 350
	looseSLO  = time.Second
	// headroom, in percent, is more than the default because each row of the table rests on a few seconds.
	headroom = 40
	// pace makes the tuner's minutes into quarters of a second.
	pace     = 240
	watchFor = 8 * time.Second
	// tunerHas bounds each wait for the tuner, which on a busy machine may rightly find nothing to do.
	tunerHas = 30 * time.Second
	// giveUpAfter bounds each other wait, on however slow a machine.
	giveUpAfter = 3 * time.Minute
)

func spec(slo time.Duration, failures int) (*manifest.Set, error) {
	return manifest.Parse("demo", fmt.Appendf(nil, `
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: demo}
spec: {nodes: %d, disk: {preset: hdd, emulate: true}, gracePeriod: 5s}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: %s}
spec:
  store: demo
  default: true
  workload: {readsPerSecond: %d, writesPerSecond: %d, objectSize: %d}
  slo: {percentile: 99, latency: %v, headroomPercent: %d}
  durability: {tolerateFailures: %d}
`, nodes, className, rate, writeRate, size, slo, headroom, failures))
}

type demo struct {
	system *dev.System
	screen *screen
	// unattended is set once the tuner is left to itself, and its decisions are worth showing.
	unattended atomic.Bool
	stages     []stage
}

// Run plays the demo in a temporary directory, on ports of its own, and leaves nothing behind.
func Run(ctx context.Context, options dev.Options, out io.Writer) error {
	dir, err := os.MkdirTemp(inMemory(), "kofn-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	options.Dir, options.IndexDir, options.Listen, options.Admin, options.Gateway = dir, "", "127.0.0.1:0", "127.0.0.1:0", nil
	d := &demo{screen: newScreen(out)}
	options.Pace, options.OnEvent = pace, d.tell
	d.screen.say("A real store on this machine: %d chunk nodes, an index and an S3 gateway.", nodes)
	d.screen.say("The disks are EMULATED: each node delays its reads and writes to match a hard disk.")
	d.screen.say("The tuner's clock runs %d times faster than in production.", pace)
	set, err := spec(looseSLO, failures)
	if err != nil {
		return err
	}
	if d.system, err = dev.Start(ctx, options, set); err != nil {
		return err
	}
	defer d.system.Close()
	if err = d.play(ctx); ctx.Err() != nil {
		d.screen.say("Interrupted.")
		return nil
	}
	return err
}

// inMemory returns a directory that no disk is behind, or "" if there is none or the user has named another. Any
// program's writes can stall a real disk's syncs, and the index's reads with them, which no emulated disk would do.
func inMemory() string {
	const dir, room = "/dev/shm", 1 << 30
	var space unix.Statfs_t
	if os.Getenv("TMPDIR") != "" || unix.Statfs(dir, &space) != nil || unix.Access(dir, unix.W_OK) != nil || float64(space.Bavail)*float64(space.Bsize) < room {
		return ""
	}
	return dir
}

func (d *demo) play(ctx context.Context) error {
	d.screen.heading("Ask for p99 within %v at %d reads and %d writes a second, surviving %d failures", looseSLO, rate, writeRate, failures)
	if err := d.awaitPlan(ctx); err != nil {
		return err
	}
	data, err := d.store(ctx)
	if err != nil {
		return err
	}
	stopBase, stopWrites := send(ctx, data.Get, rate), send(ctx, data.Put, writeRate)
	defer stopBase()
	defer stopWrites()
	if err := d.measure(ctx); err != nil {
		return err
	}

	tightSLO, peak, err := d.reach(ctx)
	if err != nil {
		return err
	}
	d.screen.heading("Tighten the SLO to %v, near the best that this machine can do, while the load goes on", tightSLO)
	if err := d.edit(ctx, tightSLO, failures); err != nil {
		return err
	}

	d.screen.heading("Raise the load to %.0f reads a second, and edit nothing", peak)
	d.unattended.Store(true)
	stopSurge := send(ctx, data.Get, peak-rate)
	defer stopSurge()
	if err := d.awaitTuner(ctx, func(from, to float64) bool { return to > from }); err != nil {
		return err
	}

	d.screen.heading("Let the load fall again")
	surge := stopSurge()
	if err := d.awaitTuner(ctx, func(from, to float64) bool { return to < from }); err != nil {
		return err
	}
	d.unattended.Store(false)
	if !d.recoded() {
		d.screen.heading("Busy processors set the latency here, so no code was worth a move. Ask to survive %d failures", failures+1)
		if err := d.edit(ctx, tightSLO, failures+1); err != nil {
			return err
		}
	}
	base, writes := stopBase(), stopWrites()

	d.screen.heading("What changed")
	d.screen.table(d.stages)
	d.screen.say("\n%d reads and %d writes, every byte checked, %d failed.", base.Requests+surge.Requests, writes.Requests, base.Failed+surge.Failed+writes.Failed)
	if problem := cmp.Or(base.FirstError, surge.FirstError, writes.FirstError); problem != "" {
		return errors.New(problem)
	}
	d.screen.say("To run a store of your own: kofn dev -f FILE --dir DIR")
	return nil
}

func (d *demo) tell(event control.Event) {
	if d.unattended.Load() && event.Reason != "Converged" && event.Reason != "NoSaving" {
		d.screen.note("tuner: " + event.Message)
	}
}

func (d *demo) class() *v1alpha1.CodedStorageClass { return d.system.Status().Class(className) }

// await shows the line that look returns until it says that it is done.
func (d *demo) await(ctx context.Context, look func(*v1alpha1.CodedStorageClass) (line string, done bool)) error {
	for deadline := time.Now().Add(giveUpAfter); ; {
		line, done := look(d.class())
		if d.screen.live(line, done); done {
			return nil
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("gave up at: %s", line)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// current returns a condition that speaks of the class's present spec, or nil.
func current(class *v1alpha1.CodedStorageClass, condition string) *metav1.Condition {
	if c := meta.FindStatusCondition(class.Status.Conditions, condition); c != nil && c.ObservedGeneration == class.Generation && c.Status != metav1.ConditionUnknown {
		return c
	}
	return nil
}

func (d *demo) awaitPlan(ctx context.Context) error {
	return d.await(ctx, func(class *v1alpha1.CodedStorageClass) (string, bool) {
		feasible := current(class, v1alpha1.ConditionFeasible)
		if feasible == nil || class.Status.Plan == nil || d.system.Status().Ready() != nil {
			return "planning…", false
		}
		if feasible.Status == metav1.ConditionFalse {
			return "no plan meets that here: " + feasible.Message, true
		}
		return "plan: " + describe(class.Status.Plan), true
	})
}

func (d *demo) store(ctx context.Context) (*s3load.Objects, error) {
	access, secret, _, err := d.system.Credentials()
	if err != nil {
		return nil, err
	}
	data, err := s3load.NewObjects(s3load.Target{Endpoint: d.system.Endpoints().S3, AccessKey: access, SecretKey: secret, Bucket: "demo"}, objects, size)
	if err != nil {
		return nil, err
	}
	line := func(done, total int) string {
		return fmt.Sprintf("storing      %s %d of %d objects", bar(done, total), done, total)
	}
	if err := data.Create(ctx, func(done, total int) { d.screen.live(line(done, total), false) }); err != nil {
		return nil, err
	}
	d.screen.live(line(objects, objects), true)
	return data, nil
}

// awaitTuner waits until the storage overhead has changed as wanted, and then for the data to follow.
func (d *demo) awaitTuner(ctx context.Context, wanted func(from, to float64) bool) error {
	started, from, acted := time.Now(), d.class().Status.Plan.Overhead, false
	err := d.await(ctx, func(class *v1alpha1.CodedStorageClass) (string, bool) {
		if acted = wanted(from, class.Status.Plan.Overhead); acted {
			return "plan: " + describe(class.Status.Plan), true
		}
		if time.Since(started) > tunerHas {
			return fmt.Sprintf("The code is still %s after %v. Other work on this machine can cause that.", class.Status.Plan.Code, tunerHas), true
		}
		return "watching     " + latencies(class), false
	})
	if err == nil && acted {
		err = d.awaitMove(ctx)
	}
	if err != nil {
		return err
	}
	return d.measure(ctx)
}

func (d *demo) edit(ctx context.Context, slo time.Duration, failures int) error {
	set, err := spec(slo, failures)
	if err != nil {
		return err
	}
	before := d.class().Status.Plan.Code
	if err := d.system.Apply(ctx, set); err != nil {
		return err
	}
	if err := d.awaitPlan(ctx); err != nil {
		return err
	}
	if d.class().Status.Plan.Code != before {
		if err := d.awaitMove(ctx); err != nil {
			return err
		}
	}
	return d.measure(ctx)
}

func (d *demo) awaitMove(ctx context.Context) error {
	return d.await(ctx, func(class *v1alpha1.CodedStorageClass) (string, bool) {
		moved := 0
		converged := current(class, v1alpha1.ConditionConverged)
		done := converged != nil && converged.Status == metav1.ConditionTrue
		if p := class.Status.Progress; p != nil && (done || p.ObjectsToMove > 0) {
			moved = int(p.Objects - p.ObjectsToMove)
		}
		return fmt.Sprintf("re-encoding  %s %d of %d objects", bar(moved, objects), moved, objects), done
	})
}
