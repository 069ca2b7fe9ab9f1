package mover_test

import (
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/test/expect"
)

// A team is some movers, the leader first.
type team struct {
	metrics []*prometheus.Registry
	stops   []func()
}

// startTeam returns once each mover has counted its own share of the objects.
func startTeam(t *testing.T, c *testcluster.Cluster, movers int) team {
	var m team
	for range movers {
		registry := prometheus.NewRegistry()
		m.metrics, m.stops = append(m.metrics, registry), append(m.stops, c.StartMoverWith(registry))
		c.WaitForReport("one leads", func(*records.Report) bool { return true })
	}
	expect.Eventually(t, "each has a share", func() bool {
		followers := expect.Value(c.Index.Progress(t.Context()))
		for _, p := range followers {
			if p.Counted == nil || p.Counted.Classes["hot"].Objects == 0 {
				return false
			}
		}
		return len(followers) == movers-1
	})
	c.WaitForReport("all is counted", func(r *records.Report) bool { return slices.Min(r.Audited) != 0 })
	return m
}

// moved returns the bytes that each mover has rewritten, for any reason.
func (m team) moved() (each []float64, all float64) {
	for _, registry := range m.metrics {
		var bytes float64
		for _, family := range expect.Value(registry.Gather()) {
			for _, series := range family.GetMetric() {
				if family.GetName() == "kofn_mover_moved_bytes_total" {
					bytes += series.GetCounter().GetValue()
				}
			}
		}
		each, all = append(each, bytes), all+bytes
	}
	return each, all
}

func TestMoversCountAsOneAndShareAReencodingEvenly(t *testing.T) {
	const objects, movers = 200, 4
	c := startSpacious(t)
	fill(t, c, objects)
	alone := c.StartMover()
	want := c.WaitForReport("one has counted", func(r *records.Report) bool { return slices.Min(r.Audited) != 0 })
	alone()
	m := startTeam(t, c, movers)
	got := c.WaitForReport("they have counted", func(r *records.Report) bool { return slices.Min(r.Audited) != 0 })
	if got.Repairs, want.Repairs = (records.Repairs{}), (records.Repairs{}); fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("four count %+v, and one %+v", got, want)
	}

	c.SetCode("hot", 5, 3, 1)
	stored := float64(c.WaitConverged().Classes["hot"].Total.Bytes)
	if each, all := m.moved(); all != stored || slices.Max(each) > 1.2*stored/movers {
		t.Errorf("of %v bytes they moved %v", stored, each)
	}
	c.WaitClean()
}

func TestWhatOneMoverFindsAllRepair(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 100)
	m := startTeam(t, c, 3)
	before := c.WaitConverged().Audited[4]
	c.Nodes[4].Wipe()
	c.WaitForReport("the node is audited and refilled", func(r *records.Report) bool {
		return r.Audited[4] != 0 && r.Audited[4] != before && r.Missing == 0
	})
	if r := expect.Value(c.Mover.Check(t.Context(), false)); r.Missing > 0 {
		t.Errorf("the report says that nothing is missing, and a check finds %d chunks", r.Missing)
	}
	if each, _ := m.moved(); slices.Min(each) == 0 {
		t.Errorf("they repaired %v bytes", each)
	}
}

func TestTheOthersFinishTheShareOfAMoverThatStops(t *testing.T) {
	t.Parallel()
	for name, victim := range map[string]int{"the leader": 0, "another": 2} {
		t.Run(name, func(t *testing.T) {
			c := startSpacious(t, inFiles)
			fill(t, c, 100)
			m := startTeam(t, c, 4)
			var syncs atomic.Int64
			stopped := make(chan struct{})
			for _, n := range c.Nodes {
				n.Disk.SetHook(func(op, name string) error {
					if op == "sync" && strings.HasPrefix(name, "chunks/") && syncs.Add(1) > 10 {
						<-stopped
					}
					return nil
				})
			}
			c.Nodes[1].Stop()
			expect.Eventually(t, "the rebuild is under way", func() bool { return syncs.Load() > 10 })
			m.stops[victim]()
			close(stopped)
			c.WaitForReport("the node is rebuilt on the others", func(r *records.Report) bool { return r.Chunks[1] == 0 && r.Missing == 0 })
			if r := expect.Value(c.Mover.Check(t.Context(), true)); r.Missing > 0 || r.Objects != 100 {
				t.Errorf("the check says %+v", r)
			}
		})
	}
}

func TestADrainIsFencedOnceEveryShareHasLeftTheNode(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 60)
	startTeam(t, c, 3)
	c.Configure(func(config *records.Config) { config.Nodes[6].Draining = true })
	r := c.WaitForReport("the drain is done", func(r *records.Report) bool { return r.Fenced })
	if left := objectsWith(t, c, func(s records.Slot) bool { return s.Node == 6 }); left > 0 || r.Chunks[6] > 0 || r.Classes["hot"].Objects != 60 {
		t.Errorf("%d objects are on the node, and the report is %+v", left, r)
	}
}

func TestMoversShareOneRate(t *testing.T) {
	const objects, perSecond = 40, 10
	c := startSpacious(t)
	fill(t, c, objects)
	startTeam(t, c, 4)
	started := time.Now()
	c.Configure(func(config *records.Config) { config.Classes[0].K, config.MoveRate = 1, perSecond*64<<10 })
	c.WaitConverged()
	// Each at the whole rate would take a quarter of the time.
	if took := time.Since(started); took < objects/perSecond*time.Second*2/3 {
		t.Errorf("%d objects at %d a second took %v", objects, perSecond, took)
	}
}

func TestALeaderThatSharesNoWorkIsLeftAlone(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 5)
	startTeam(t, c, 1).stops[0]() // Its assignment stays.
	old := expect.Value(c.Index.NewSession(t.Context()))
	expect.Eventually(t, "the earlier release leads", func() bool { return expect.Value(old.Lead(t.Context())) })
	markLost(t, c, "0", 1)
	c.StartMover()
	expect.Eventually(t, "the mover offers its help", func() bool { return len(expect.Value(c.Index.Progress(t.Context()))) == 1 })
	time.Sleep(time.Second) // Many of its intervals.
	if !degraded(extentOf(t, c, "0")) {
		t.Error("it has worked with no share")
	}
	old.Close()
	c.WaitClean()
}
