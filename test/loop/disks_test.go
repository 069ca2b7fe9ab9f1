package loop

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/test/expect"
)

var (
	diskSets   = flag.String("disks", "", "comma-separated directories, fastest first, each with a disk at chunk-0 to chunk-11; all that is on them is deleted")
	slowDisk   = flag.String("slow-disk", "", `file of the first of those, to which "chunk-3 5" is written to make that disk five times slower`)
	requestLog = flag.String("request-log", "", "request log to replay")
)

const diskNodes = 12

// BenchmarkRealDisks makes tables of docs/performance.md.
func BenchmarkRealDisks(b *testing.B) {
	if *diskSets == "" {
		b.Fatal("give -disks")
	}
	b.Run("Forecast", func(b *testing.B) { forecasts(b, onDisks, 0.2, 0) })
	b.Run("Folders", func(b *testing.B) { forecasts(b, onFolders, 0.35, 0.002) })
	b.Run("Tuner", undeclaredWrites)
	b.Run("Moving", whileMoving)
	b.Run("Rebuild", rebuilds)
	b.Run("Tiering", tiers)
}

// A workload is the traffic of one class, and where it runs.
type workload struct {
	name string
	// speed picks the fastest set of disks (0), the middle one (1) or the slowest (2). Folders need none.
	speed         int
	folders, slow bool
	// reads and writes are in requests a second. A log is played at the speed that gives as many reads.
	reads, writes float64
	mix           s3load.Mix
	log           bool
}

func objectsOf(count int, bytes int64, zipf float64) s3load.Mix {
	return s3load.Mix{Count: count, Sizes: []s3load.Share{{Bytes: bytes, Weight: 1}}, Zipf: zipf}
}

// A rig is a store under a workload. Its class declares one read a second and no write, unless a case says otherwise.
type rig struct {
	*store
	workload
	declared    float64
	repairAfter time.Duration
	movers      int
	play        func(ctx context.Context, times float64) (reads, writes s3load.Result)
	edits       int64
	// objects is nil under a log.
	objects *s3load.Objects
}

// A want is what the class asks for. Zero leaves the code to the planner.
type want struct {
	slo  time.Duration
	k, m int
}

func (r *rig) yaml(w want) string {
	preset, size, code := "hdd", int64(1<<20), ""
	if r.folders {
		preset = "ssd"
	}
	if len(r.mix.Sizes) == 1 {
		size = r.mix.Sizes[0].Bytes
	}
	if w.k > 0 {
		code = fmt.Sprintf("code: {totalChunks: %d, dataChunks: %d, groups: 1}", w.k+w.m, w.k)
	}
	return fmt.Sprintf(`apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: media}
spec: {nodes: %d, gateways: 1, movers: %d, disk: {preset: %s}, gracePeriod: 3s, repairAfter: %v}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: media
  default: true
  workload: {readsPerSecond: %g, objectSize: %d}
  slo: {percentile: 99, latency: %v}
  %s
`, diskNodes, max(r.movers, 1), preset, cmp.Or(r.repairAfter, 10*time.Minute), cmp.Or(r.declared, 1), size, w.slo, code)
}

// start fills a new store, and leaves it idle.
func (r *rig) start(b *testing.B, w want, pace float64) {
	var dir string
	if !r.folders {
		sets := strings.Split(*diskSets, ",")
		dir = sets[r.speed*(len(sets)-1)/2]
		wipe(b, dir)
		b.Cleanup(func() { wipe(b, dir) }) // An emulator that evicts files from the page cache takes time for each.
	}
	r.store = &store{Dev: testkit.NewDev(b, r.yaml(w)), t: b, spec: spec{nodes: diskNodes, classes: []class{{name: "hot"}}}, flags: []string{"--pace", fmt.Sprint(pace)}}
	if r.edits = 1; !r.folders {
		r.Dir, r.flags = dir, append(r.flags, "--processes", "--index-dir", b.TempDir())
	}
	r.run()
	r.fill(b)
	if r.slow {
		if *slowDisk == "" {
			b.Fatal("give -slow-disk")
		}
		expect.NoError(b, os.WriteFile(*slowDisk, []byte("chunk-3 5"), 0o600))
		b.Cleanup(func() { expect.NoError(b, os.Remove(*slowDisk)) })
	}
}

// wipe leaves the mount points.
func wipe(b *testing.B, dir string) {
	for _, path := range expect.Value(filepath.Glob(filepath.Join(dir, "*"))) {
		paths := []string{path}
		if strings.HasPrefix(filepath.Base(path), "chunk-") {
			paths = expect.Value(filepath.Glob(filepath.Join(path, "*")))
		}
		for _, path := range paths {
			expect.NoError(b, os.RemoveAll(path))
		}
	}
}

func (r *rig) fill(b *testing.B) {
	const forever = 24 * time.Hour
	if !r.log {
		objects := expect.Value(s3load.NewMix(r.Target("hot"), r.mix))
		r.objects = objects
		expect.NoError(b, objects.Create(b.Context(), func(int, int) {}))
		r.play = func(ctx context.Context, times float64) (reads, writes s3load.Result) {
			return objects.Run(ctx, s3load.Shape{Rate: times * (r.reads + r.writes), Duration: forever}, r.writes/(r.reads+r.writes))
		}
		return
	}
	if *requestLog == "" {
		b.Fatal("give -request-log")
	}
	replay := expect.Value(s3load.NewReplay(b.Context(), r.Target("hot"), *requestLog))
	expect.NoError(b, replay.Create(b.Context(), func(int, int) {}))
	logged := replay.Totals()
	r.writes = r.reads * float64(logged.Writes) / float64(logged.Reads)
	r.play = func(ctx context.Context, times float64) (reads, writes s3load.Result) {
		reads, writes, err := replay.Run(ctx, times*r.reads*logged.Span.Seconds()/float64(logged.Reads), forever)
		if err != nil && ctx.Err() == nil {
			b.Error(err)
		}
		return reads, writes
	}
}

// load puts the workload, times a factor, on the store until stop is called.
func (r *rig) load(times float64) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		reads, writes := r.play(ctx, times)
		served(r.t, reads)
		served(r.t, writes)
	})
	stop = func() { cancel(); running.Wait() }
	r.t.Cleanup(stop)
	return stop
}

// ask edits the class, and returns its status once that has been planned.
func (r *rig) ask(w want) v1alpha1.CodedStorageClassStatus { return r.askWith(w, "") }

// askWith adds lines to the class's spec, and perhaps other documents.
func (r *rig) askWith(w want, more string) v1alpha1.CodedStorageClassStatus {
	r.Edit(r.yaml(w) + more)
	r.edits++
	return r.Await("hot", r.edits, v1alpha1.ConditionReady, metav1.ConditionTrue).Status
}

// awaitMove waits until all data is at the plan's code.
func (r *rig) awaitMove() {
	r.await("the move ends", func(c *v1alpha1.CodedStorageClass) bool {
		return is(c, v1alpha1.ConditionConverged, metav1.ConditionTrue)
	})
}

// settle also waits until the old chunks are gone.
func (r *rig) settle() {
	r.awaitMove()
	time.Sleep(6 * time.Second)
}

// await looks seldom, to leave the processors alone, and has the patience for a slow move.
func (r *rig) await(what string, done func(*v1alpha1.CodedStorageClass) bool) {
	for deadline := time.Now().Add(20 * time.Minute); !done(r.Class("hot")); time.Sleep(time.Second) {
		if time.Now().After(deadline) {
			r.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func (r *rig) code() planner.Code { return translate.Code(r.Class("hot").Status.Plan) }

// seek names the disks by their mean setup time, as the store has measured it.
func (r *rig) seek() string {
	if store, _ := r.Status(); !r.folders && store.Status.Disk != nil {
		return fmt.Sprintf("%.0f ms", 1000*store.Status.Disk.SetupTime.Seconds())
	}
	return "Folders"
}

func (r *rig) rates() string { return fmt.Sprintf("%.0f, %.0f", r.reads, r.writes) }

// A reading is what the gateway and the disks saw in a while.
type reading struct {
	tuner.Latency
	// busy is the disks' share of the time, or for folders the machine's processors'. Stolen is what a hypervisor took of those.
	busy, stolen float64
}

// watch measures until stop is called.
func (r *rig) watch() (stop func() reading) {
	m, before := r.meter(), processorTimes()
	return func() reading {
		var used [8]float64
		var all float64
		for i, now := range processorTimes() {
			used[i] = now - before[i]
			all += used[i]
		}
		const idle, waiting, stolen = 3, 4, 7
		got := reading{Latency: m.sample().p99("hot"), busy: m.utilization(), stolen: used[stolen] / all}
		if r.folders {
			got.busy = 1 - (used[idle]+used[waiting]+used[stolen])/all
		}
		return got
	}
}

// measure starts again, a few times at most, if a hypervisor took so much of the processors that a p99 says little.
func (r *rig) measure(d time.Duration) (got reading) {
	const tries, mostStolen = 4, 0.03
	for range tries {
		stop := r.watch()
		time.Sleep(scaled(d))
		if got = stop(); got.stolen <= mostStolen {
			break
		}
	}
	return got
}

// processorTimes returns the first line of Linux's /proc/stat, or zeros.
func processorTimes() (t [8]float64) {
	text, _ := os.ReadFile("/proc/stat")
	_, _ = fmt.Sscan(strings.TrimPrefix(string(text), "cpu"), &t[0], &t[1], &t[2], &t[3], &t[4], &t[5], &t[6], &t[7])
	return t
}

func seconds(d *metav1.Duration) float64 {
	if d == nil {
		return math.Inf(1)
	}
	return d.Seconds()
}
