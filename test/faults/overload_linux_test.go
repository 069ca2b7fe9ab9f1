package faults

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// The disks are emulated and slow, so that they limit the store and the test's own processor does not.
func TestAGatewayAtFiveTimesItsLoadKeepsItsBudgetAndRecovers(t *testing.T) {
	const budget, overhead = 64 << 20, 96 << 20
	c := startCluster(t, shape{
		engine: etcdOf(1), nodes: 3, gateways: 1, n: 3, k: 2,
		nodeArgs: []string{"--emulate", "--emulate-slowdown=4"}, gatewayArgs: []string{fmt.Sprint("--memory=", budget)},
	})
	gateway, ctx := c.gateways[0], t.Context()
	objects, err := s3load.NewObjects(s3load.Target{Endpoint: "http://" + gateway.at.Load().Listen, Bucket: bucket, AccessKey: testkit.AccessKey, SecretKey: testkit.SecretKey}, 16, 1<<20)
	expect.NoError(t, err)
	expect.Success(t, func() error { return objects.Create(ctx, func(int, int) {}) })
	request := func(ctx context.Context) error {
		if rand.N(10) == 0 {
			return objects.Put(ctx)
		}
		return objects.Get(ctx)
	}
	before := s3load.Run(ctx, s3load.Shape{Clients: 1, Duration: time.Second}, objects.Get)
	capacity := s3load.Run(ctx, s3load.Shape{Clients: 16, Duration: 4 * time.Second}, request)

	var mu sync.Mutex
	var refusals []time.Duration
	// A busy machine may measure less than the disks can do, and five times that might be no overload.
	const duration, leastCapacity = 20 * time.Second, 40
	overload := s3load.Run(ctx, s3load.Shape{Rate: 5 * max(capacity.PerSecond, leastCapacity), Duration: duration}, func(ctx context.Context) error {
		started := time.Now()
		err := request(ctx)
		mu.Lock()
		defer mu.Unlock()
		if err != nil && strings.HasPrefix(err.Error(), "503 SlowDown") {
			refusals = append(refusals, time.Since(started))
		} else if err != nil && !strings.HasPrefix(err.Error(), "Put ") { // A refusal can cut a PUT off before its answer is read.
			t.Errorf("under overload: %v", err)
		}
		return err
	})
	after := s3load.Run(ctx, s3load.Shape{Clients: 1, Duration: time.Second}, objects.Get)

	// The binary's own pages are the page cache's, and shared by all roles on a machine.
	pid := gateway.cmd.Process.Pid
	peak, code := testkit.Memory(t, pid, "VmHWM"), testkit.Memory(t, pid, "RssFile")
	if peak-code > budget+overhead {
		t.Errorf("the gateway's peak resident memory was %d MiB beside its code, over its budget of %d and overhead of %d", (peak-code)>>20, budget>>20, overhead>>20)
	}
	if len(refusals) == 0 || overload.Failed == overload.Requests || after.Failed > 0 {
		t.Fatalf("under overload: %+v; afterwards: %+v", overload, after)
	}
	expect.Success(t, func() error {
		metrics, err := gateway.page("/metrics")
		if err == nil && !strings.Contains(metrics, "\nkofn_gateway_reserved_bytes 0\n") {
			err = fmt.Errorf("%s has not given all of its budget back", gateway.name)
		}
		return err
	})
	slices.Sort(refusals)
	t.Logf("capacity %.0f/s; offered %.0f/s and served %.0f/s; peak resident memory %d MiB, %d of it code",
		capacity.PerSecond, float64(overload.Requests)/duration.Seconds(), overload.PerSecond, peak>>20, code>>20)
	t.Logf("%d of %d failures were 503 SlowDown, after a median of %v and at most %v", len(refusals), overload.Failed, refusals[len(refusals)/2], refusals[len(refusals)-1])
	t.Logf("the last answer came %.1f s after the load ended; a lone GET took a median of %.0f ms before, and %.0f ms straight after", overload.Seconds-duration.Seconds(), 1000*before.P50, 1000*after.P50)
}
