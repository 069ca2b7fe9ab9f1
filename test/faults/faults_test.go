package faults

import (
	"context"
	"flag"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/testkit"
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
