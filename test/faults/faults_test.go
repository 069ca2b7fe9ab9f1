package faults

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/test/expect"
)

var (
	faultCount = flag.Int("faults", 0, "inject so many faults, however long that takes (default: for a minute)")
	seed       = flag.Uint64("seed", 1, "seed of the faults and the requests; their timing is the machine's")
	mixed      = flag.Bool("mixed", true, "start a node without packs every third time, so that volumes hold small chunks of both kinds")
)

const (
	roundTime = 30 * time.Second
	// The store has one node more about every other round.
	leastNodes = 7
)

// Each code survives the loss of two nodes or more.
var codes = []v1alpha1.Code{
	{TotalChunks: 6, DataChunks: 4, Groups: 1}, {TotalChunks: 7, DataChunks: 4, Groups: 1}, {TotalChunks: 5, DataChunks: 2, Groups: 1},
	{TotalChunks: 3, DataChunks: 2, Groups: 2}, {TotalChunks: 4, DataChunks: 2, Groups: 1}, {TotalChunks: 7, DataChunks: 5, Groups: 1},
	{TotalChunks: 3, DataChunks: 1, Groups: 1},
}

func TestHistoryIsLinearizableUnderFaults(t *testing.T) {
	t.Run("etcd", func(t *testing.T) { injectFaults(t, etcdOf(3)) })
	t.Run("PostgreSQL", func(t *testing.T) { injectFaults(t, synchronousPair) })
}

func injectFaults(t *testing.T, index func(*cluster) engine) {
	c := startCluster(t, shape{
		engine: index, nodes: leastNodes + 1, gateways: 2, movers: 3, n: 6, k: 4, grace: 2 * time.Second,
		nodeArgs: []string{"--disk=ssd", "--scrub-every=5s"}, nodeBinary: testkit.FaultyBinary(t),
	})
	o := startOperator(c)
	_, err := insist(t.Context(), c.gateways[0].at.Load(), http.MethodPut, "", nil)
	expect.NoError(t, err)
	expect.Value(insist(t.Context(), c.gateways[0].at.Load(), http.MethodPut, "?lifecycle", []byte(lifecycleRules)))
	w, n := &workload{cluster: c, origin: time.Now(), puts: map[string]int{}}, &nemesis{cluster: c, counts: map[string]int{}}
	random, moves := rand.New(rand.NewPCG(*seed, 0)), &reencoder{operator: o, seen: map[[16]byte]int{}}
	rounds, limit := 2, math.MaxInt
	if *faultCount > 0 {
		rounds, limit = math.MaxInt, *faultCount
	}
	w.onEveryKey(rand.New(rand.NewPCG(random.Uint64(), 0)), put, 0, folders(0))
	o.awaitStatus("all nodes are in", isScaled)
	var round int
	for ; round < rounds && n.total < limit && !t.Failed(); round++ {
		w.onEveryKey(rand.New(rand.NewPCG(random.Uint64(), 0)), put, folders(round), folders(round+1))
		stop := make(chan struct{})
		var background sync.WaitGroup
		for range clients {
			random := rand.New(rand.NewPCG(random.Uint64(), 0))
			background.Go(func() { w.client(random, round, stop) })
		}
		background.Go(func() { moves.run(stop) })
		background.Go(func() { w.switchVersioning(stop) })
		ctx, cancel := context.WithTimeout(t.Context(), roundTime)
		victim := random.IntN(leastNodes)
		o.scale()
		n.run(ctx, random, victim, limit)
		lastFault := time.Now()
		cancel()
		close(stop)
		background.Wait()
		o.leaveADiskBroken(diskFaults[round%3], otherNode(random, victim))
		o.checkTruthfulness(c.nodes[victim], lastFault)
		t.Logf("round %d healed after %.0f s and %d faults", round, time.Since(w.origin).Seconds(), n.total)
	}
	w.onEveryKey(random, get, 0, folders(round))
	w.checkHistory()
	w.checkVersions(folders(round))
	c.restartCallers()
	o.awaitStatus("the last scaling has ended", isScaled)
	result := c.waitForNoLeak()

	for _, name := range slices.Sorted(maps.Keys(n.counts)) {
		t.Logf("%5d  %s", n.counts[name], name)
	}
	for k := range kinds {
		t.Logf("%v: %d answered, %d failed or timed out", k, w.answered[k], w.failed[k])
		if w.answered[k] == 0 {
			t.Errorf("no %v was answered", k)
		}
	}
	o.locked(func() { t.Logf("a node was drained and removed %d times, and added %d times", o.removed, o.added) })
	t.Logf("seed %d: %d faults in %d rounds, %d changes of code, %d re-encodings seen; %d objects in %d chunks remain",
		*seed, n.total, round, moves.changes, moves.reencoded, result.Objects, result.Chunks)
}

func (w *workload) checkHistory() {
	for folder, history := range operations(w.history) {
		if result := porcupine.CheckOperationsTimeout(folderModel, history, expect.Patience); result != porcupine.Ok {
			w.t.Errorf("the history of folder %d is %v:\n%+v", folder, result, history)
		}
	}
}

// A reencoder changes the code every few seconds, and counts the objects that it finds at another code than before.
type reencoder struct {
	*operator
	seen               map[[16]byte]int
	changes, reencoded int
}

func (r *reencoder) run(stop <-chan struct{}) {
	for {
		r.changes++
		r.pin(codes[r.changes%len(codes)])
		select {
		case <-stop:
			return
		case <-time.After(3 * time.Second):
		}
		ctx, cancel := context.WithTimeout(r.t.Context(), 5*time.Second)
		objects, _ := r.engine.stored(ctx) // The count is a lower bound anyway.
		cancel()
		for _, o := range objects {
			code := len(o.Extent.Nodes)<<16 | o.Extent.N<<8 | o.Extent.K
			if was, known := r.seen[o.Version]; known && was != code {
				r.reencoded++
			}
			r.seen[o.Version] = code
		}
	}
}

// restartCallers saves the wait for their sessions' end. Until then, what a failed write left is kept, and holds up a drain.
func (c *cluster) restartCallers() {
	expect.NoError(c.t, each(c.callers(), func(p *process) error { p.end(syscall.SIGTERM); return p.start() }))
}

// waitForNoLeak returns once kofn fsck is content, and the disks hold no chunk but those that records name.
func (c *cluster) waitForNoLeak() (result mover.Result) {
	expect.Success(c.t, func() error {
		time.Sleep(time.Second)
		out, err := testkit.Command(c.t.Context(), c.command("fsck", "--deep", "-o", "json")...).Output()
		if err != nil {
			return fmt.Errorf("kofn fsck: %w\n%s", err, out)
		}
		expect.NoError(c.t, json.Unmarshal(out, &result))
		stored, err := c.storedChunks()
		if err == nil && stored != result.Chunks {
			err = fmt.Errorf("the disks have %d chunks, and the index names %d", stored, result.Chunks)
		}
		return err
	})
	return result
}
