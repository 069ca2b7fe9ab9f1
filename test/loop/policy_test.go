package loop

import (
	"fmt"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/test/expect"
)

// firstCome serves reads in order of arrival, at the gateway and the disks, with no hedging.
func firstCome(fanout func(planner.Code) int) func(*tuner.Plan) {
	return func(plan *tuner.Plan) {
		plan.Discipline = scheduler.FCFS
		for name, class := range plan.Classes {
			class.Strategy = scheduler.Strategy{Policy: scheduler.FCFSR, Fanout: fanout(class.Code), HedgeDelay: 10}
			plan.Classes[name] = class
		}
	}
}

var rivals = []struct {
	name   string
	change func(*tuner.Plan)
}{
	{"Planned", nil},
	{"FCFS-R, all n", firstCome(func(c planner.Code) int { return c.N })},
	{"Plain k of k", firstCome(func(c planner.Code) int { return c.K })},
}

func startRival(t testing.TB, mix spec, change func(*tuner.Plan)) *store {
	s := start(t, mix)
	if change != nil {
		s.overrule(change)
	}
	s.fill(32 << 20)
	return s
}

// BenchmarkPolicies reads a hot and a cold class, at the same codes, in three ways. It takes two and a half minutes.
func BenchmarkPolicies(b *testing.B) {
	mix := spec{nodes: 8, paused: true, classes: []class{
		{name: "hot", rate: 120, size: 256 << 10, percentile: 99, slo: 30 * time.Millisecond},
		{name: "cold", rate: 8, size: 4 << 20, percentile: 99, slo: 500 * time.Millisecond},
	}}
	rows := newTable("Reads", "Hot class", "Disks", "Busy", "Hot mean", "Hot p99", "Hot p99 predicted", "Hot late", "Cold mean", "Cold p99")
	for _, rival := range rivals {
		s := startRival(b, mix, rival.change)
		predicted, plan, stop := s.evaluate(s.problem()), s.plan(), s.readAll(s.problem())
		time.Sleep(scaled(2 * time.Second))
		m := s.meter()
		time.Sleep(scaled(45 * time.Second))
		hot, cold := m.sample().p99("hot"), m.p99("cold")
		stop()
		s.Stop()
		rows.row(rival.name, words(plan.Classes["hot"]), plan.Discipline.String(), percent(m.utilization()), ms(hot.Mean), ms(hot.Percentile),
			ms(predicted.Classes[0].Expected.Latency.Value), fmt.Sprintf("%.1f%%", 100*hot.Late/hot.Reads), ms(cold.Mean), ms(cold.Percentile))
	}
	rows.print()
}

// Counting the disks' reads shows that a plan's fan-out reaches them, whatever the machine's speed.
func TestThePlanReachesTheDisks(t *testing.T) {
	t.Parallel()
	const reads = 100
	mix := spec{nodes: 6, paused: true, classes: []class{{name: "hot", rate: 10, size: 1 << 20, percentile: 99, slo: time.Second, n: 6, k: 2}}}
	var fetches []float64
	for _, rival := range rivals[1:] {
		s := startRival(t, mix, rival.change)
		for range reads {
			expect.NoError(t, s.objects["hot"].Get(t.Context()))
		}
		fetches = append(fetches, s.meter().Disks(1).Samples/reads)
		s.Stop()
	}
	if all, plain := fetches[0], fetches[1]; plain != 2 || all < 2.5 || all > 6 {
		t.Errorf("a read of 2 of 6 chunks starts %v fetches when it asks all, and %v when it asks two", all, plain)
	}
}
