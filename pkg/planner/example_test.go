package planner_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// photos is eight hard disks that serve 100 reads a second of 1 MiB, with the given limit on p99.
func photos(p99 float64) planner.Problem {
	disk, err := latencymodel.Preset("hdd")
	if err != nil {
		log.Fatal(err)
	}
	return planner.Problem{Nodes: 8, Disk: disk, Classes: []planner.Class{{
		Name: "photos", Rate: 100, Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}},
		SLO: planner.SLO{Percentile: 99, Latency: p99}, TolerateFailures: 2,
	}}}
}

// A tighter SLO costs storage. One that is out of reach still gets a durable plan, and advice.
func ExampleSolve() {
	for _, p99 := range []float64{0.050, 0.015, 0.005} {
		result, err := planner.Solve(context.Background(), photos(p99), planner.Options{})
		if err != nil {
			log.Fatal(err)
		}
		code := result.Plan.Classes[0].Code
		fmt.Printf("%.0f ms: %v at %.2f× the storage, feasible: %t\n", 1000*p99, code, code.Overhead(), result.Feasible)
		for _, advice := range result.Classes[0].Advice {
			fmt.Println("  " + advice.Message)
		}
	}
	// Output:
	// 50 ms: 6+2 at 1.33× the storage, feasible: true
	// 15 ms: 2+2 at 2.00× the storage, feasible: true
	// 5 ms: 2+2 at 2.00× the storage, feasible: false
	//   loosen the SLO to p99 13ms
}

// Evaluate predicts a plan of your own.
func ExampleEvaluate() {
	plan := planner.Plan{Classes: []planner.ClassPlan{{
		Code: planner.Code{N: 6, K: 4, Groups: 1}, Strategy: scheduler.Strategy{Fanout: 5},
	}}}
	evaluation, err := planner.Evaluate(context.Background(), photos(0.050), plan)
	if err != nil {
		log.Fatal(err)
	}
	class := evaluation.Classes[0]
	fmt.Printf("p99 is %.0f ms with disks %.0f%% busy, meets the SLO: %t\n", 1000*class.Expected.Latency.Value, 100*evaluation.Utilization, class.MeetsSLO)
	// Output:
	// p99 is 16 ms with disks 33% busy, meets the SLO: true
}

// Check refuses what no code can give, without simulating.
func ExampleCheck() {
	problem := photos(0.050)
	problem.Classes[0].MaxOverhead = 1.25
	fmt.Println(planner.Check(problem))
	// Output:
	// class "photos": MaxOverhead: 1.25 is too little for the required durability on 8 disks: the least is 1.334
}
