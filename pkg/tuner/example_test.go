package tuner_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// The driving loop: measure, step, keep the state, and answer its question. Here a
// class gets ten times the reads that it declared, and misses its SLO. The tuner
// first looks for a better way to read it, and only later moves its data.
func ExampleStep() {
	disk, err := latencymodel.Preset("hdd")
	if err != nil {
		log.Fatal(err)
	}
	in := tuner.Input{
		Declared: planner.Problem{Nodes: 8, Disk: disk, Classes: []planner.Class{{
			Name: "hot", Rate: 40, Sizes: []simulator.Size{{Bytes: 256 << 10, Weight: 1}},
			SLO: planner.SLO{Percentile: 99, Latency: 0.030}, TolerateFailures: 2,
		}}},
		Classes: map[string]tuner.Class{"hot": {
			Counted: true, Stored: 1 << 30,
			Traffic: tuner.Traffic{Load: tuner.Load{Rate: 400}, MeanRate: 400, Reads: 24_000},
			Latency: tuner.Latency{Span: time.Minute, Reads: 24_000, Late: 12_000, Percentile: 0.5, Low: 0.4, High: 0.6, Mean: 0.1},
		}},
		Disks: tuner.Disks{Free: 1 << 40},
	}
	var state tuner.State
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	for in.Now = start; in.Now.Sub(start) < 15*time.Minute; in.Now = in.Now.Add(5 * time.Second) {
		out := tuner.Step(state, in)
		state, in.Answer = out.State, nil
		if out.Question != nil {
			in.Answer = out.Question.Answer(context.Background()) // A real loop does this on another goroutine.
		}
		for _, decision := range out.Decisions {
			plan := state.Plan.Classes[decision.Class]
			fmt.Printf("%v %s: %v, asking for %d\n", in.Now.Sub(start), decision.Reason, plan.Code, plan.Strategy.Fanout)
			if decision.Reason == "Reencoding" {
				return
			}
		}
	}
	// Output:
	// 5s Planned: 6+2, asking for 7
	// 2m15s NoCheapFix: 6+2, asking for 7
	// 5m15s Reencoding: 3+2, asking for 3
}
