package otherstore

import (
	"math"
	"testing"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

func near(a, b, share float64) bool { return math.Abs(a-b) <= share*b }

// For one block and no hedge, kofn's simulator can be set to read as Ceph does.
func TestTheRunAgreesWithKofnsSimulator(t *testing.T) {
	m, err := newModel("rook", parse(t, "nodes: 9", "a: workload: {readsPerSecond: 150, objectSize: 1Mi}, slo: {latency: 1s}"), nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range m.system.settings(planner.Code{N: 6, K: 4, Groups: 1}, planner.SLO{}) {
		got, load := m.predict(t.Context(), []option{{setting: s}}, conditions{depth: 5 * proof, focus: everyClass})
		want, err := simulator.Run(t.Context(), simulator.Config{
			Nodes: 9, Disk: m.Disk, Overhead: m.GatewayOverhead, Cancellation: simulator.CancelNever, RandomOrder: true, Requests: 100_000,
			Classes: []simulator.Class{{N: 6, K: 4, Strategy: scheduler.Strategy{Fanout: s.asks}, Rate: 150, Sizes: m.Classes[0].Sizes}},
		})
		if err != nil {
			t.Fatal(err)
		}
		class := want.Classes[0]
		if !near(got[0].Mean.Value, class.Mean.Value, 0.02) || !near(got[0].Latency.Value, class.Quantile(0.99).Value, 0.05) || !near(load, want.Utilization, 0.02) {
			t.Errorf("asking %d: %+v at %v, against %v and %v at %v", s.asks, got[0], load, class.Mean, class.Quantile(0.99), want.Utilization)
		}
	}
}

func TestAHedgeCostsItsDelayAndEachBlockItsBytes(t *testing.T) {
	m, err := newModel("swift", parse(t, "nodes: 2", "a: workload: {readsPerSecond: 0.001, objectSize: 2000000}, slo: {latency: 1s}"), nil)
	if err != nil {
		t.Fatal(err)
	}
	// Half of the reads ask the hung disk first. Then come 4 ms of setup, 10 ms of bytes and 1 ms of overhead.
	s := m.system.settings(planner.Code{N: 2, K: 1, Groups: 1}, m.Classes[0].SLO)[1]
	r := m.simulate(t.Context(), []option{{setting: s}}, conditions{depth: proof, focus: everyClass, health: planner.OneNodeSlow}, math.Inf(1))
	if got := summarize(r.latencies[0], 0.99).Mean; s.hedge != 0.5 || !near(got.Value, 0.25+0.015, 0.02) {
		t.Errorf("the mean is %+v with a hedge of %v", got, s.hedge)
	}
}

// The case that docs/other-stores.md sets beside a real MinIO.
func TestMinIOIsSlowerThanOneReadOfEachShard(t *testing.T) {
	m, err := newModel("minio", parse(t, "nodes: 12", "a: workload: {readsPerSecond: 20, objectSize: 2Mi}, slo: {latency: 1s}"), nil)
	if err != nil {
		t.Fatal(err)
	}
	blocks := m.system.settings(planner.Code{N: 12, K: 8, Groups: 1}, planner.SLO{})[0]
	whole := blocks
	whole.opening = window
	p99 := func(name string, s setting, health planner.Health) float64 {
		latencies := m.simulate(t.Context(), []option{{setting: s}}, conditions{depth: 5 * proof, focus: everyClass, health: health}, slowdown).latencies[0]
		median, tail := summarize(latencies, 0.5).Latency.Value, summarize(latencies, 0.99).Latency.Value
		t.Logf("%s p50 %.1f ms, p99 %.1f ms", name, 1e3*median, 1e3*tail)
		return tail
	}
	once, healthy, slow := p99("in one read:", whole, planner.AllNodes), p99("by blocks:", blocks, planner.AllNodes), p99("with a slow disk:", blocks, planner.OneNodeSlow)
	if !near(once, 0.0184+m.GatewayOverhead, 0.03) || healthy <= once || slow < 10*healthy {
		t.Errorf("p99 is %v in one read, %v by blocks and %v with a slow disk", once, healthy, slow)
	}
}
