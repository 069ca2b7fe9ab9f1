package faults

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
)

// A reader favours one object after another, so that they come back and go cold again while the faults go on.
func TestObjectsChangeTierUnderFaults(t *testing.T) {
	const objects, coldK, leastChanges = 12, 4, 3
	// Nothing goes cold without some hundreds of reads in a half-life, and under faults a busy machine serves few.
	const halfLife = 6 * time.Second
	c := startCluster(t, shape{
		engine: etcdOf(3), nodes: leastNodes, gateways: 2, movers: 3, n: 3, k: 1, grace: 2 * time.Second,
		tiering:  index.Tiering{HalfLife: halfLife, DailyBytes: 1 << 40, N: 6, K: coldK, Groups: 1, Reads: 10},
		nodeArgs: []string{"--disk=ssd", "--scrub-every=5s"}, nodeBinary: testkit.FaultyBinary(t),
	})
	path := func(i int) string { return fmt.Sprint("/", i%objects) }
	content := func(i int) []byte { return bytes.Repeat([]byte(path(i)+" "), 10_000) }
	expect.Value(insist(t.Context(), c.gateways[0].at.Load(), http.MethodPut, "", nil))
	for i := range objects {
		expect.Value(insist(t.Context(), c.gateways[0].at.Load(), http.MethodPut, path(i), content(i)))
	}

	n, random := &nemesis{cluster: c, counts: map[string]int{}}, rand.New(rand.NewPCG(*seed, 1))
	// changes counts them by whether they were to the cold code.
	wasCold, changes, began := map[[16]byte]bool{}, map[bool]int{}, time.Now()
	for min(changes[true], changes[false]) < leastChanges && !t.Failed() && time.Since(began) < 2*expect.Patience {
		ctx, cancel := context.WithTimeout(t.Context(), roundTime)
		var background sync.WaitGroup
		for _, gateway := range c.gateways {
			background.Go(func() {
				for ; ctx.Err() == nil; pause(ctx, time.Millisecond) {
					i := int(time.Since(began) / (3 * time.Second))
					if r, err := send(ctx, gateway.at.Load(), http.MethodGet, path(i), nil, promptly); err == nil && r.status == http.StatusOK && !bytes.Equal(r.body, content(i)) {
						t.Errorf("%s has wrong bytes", path(i))
					}
				}
			})
		}
		background.Go(func() {
			for ; ctx.Err() == nil; pause(ctx, 500*time.Millisecond) {
				stored, _ := c.engine.stored(ctx) // The count is a lower bound anyway.
				for _, o := range stored {
					if cold := o.Extent.K == coldK; cold != wasCold[o.Version] {
						wasCold[o.Version], changes[cold] = cold, changes[cold]+1
					}
				}
			}
		})
		n.run(ctx, random, random.IntN(leastNodes), math.MaxInt)
		cancel()
		background.Wait()
		c.restartCallers()
		c.waitForNoLeak()
	}
	for i := range objects {
		if !bytes.Equal(expect.Value(insist(t.Context(), c.gateways[0].at.Load(), http.MethodGet, path(i), nil)), content(i)) {
			t.Errorf("%s has wrong bytes", path(i))
		}
	}
	if t.Logf("%d went cold and %d came back, through %d faults", changes[true], changes[false], n.total); min(changes[true], changes[false]) < leastChanges {
		t.Error("those are too few")
	}
}
