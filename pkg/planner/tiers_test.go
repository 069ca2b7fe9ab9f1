package planner

import (
	"fmt"
	"math"
	"testing"

	"github.com/kofn-io/kofn/pkg/tiering"
)

var zipfSplits = []tiering.Split{{Reads: 2, Bytes: 15}, {Reads: 5, Bytes: 30}, {Reads: 10, Bytes: 52}, {Reads: 15, Bytes: 68}, {Reads: 20, Bytes: 78}, {Reads: 30, Bytes: 90}}

func hotOverCold(t *testing.T, rate, p99 float64) Problem {
	p := hddStore(t, 12, class("hot", rate, 256<<10, p99), class("cold", 0.01, 256<<10, 1))
	p.Classes[0].Tiering = Tiering{To: "cold", Splits: zipfSplits}
	return p
}

func TestASplitSavesStorageAndKeepsTheSLOOverAllReads(t *testing.T) {
	t.Parallel()
	p := hotOverCold(t, 500, 0.025)
	r := solveAndCheck(t, p, true)
	code, untiered := codeOf(r), r.Classes[0].Untiered
	t.Logf("%v at %.2f, against %v at %.2f", code, code.Overhead(), untiered, untiered.Overhead())
	if !code.Tiered() || code.Cold.K > r.Plan.Classes[1].Code.K || code.Overhead() > 0.9*untiered.Overhead() {
		t.Fatal("the split saves too little, or is wider than the other class's code")
	}

	// The cold reads count: with more of them the same codes are too slow, and with none they are faster.
	latency := func(reads int) float64 {
		plan := r.Plan
		plan.Classes = []ClassPlan{plan.Classes[0], plan.Classes[1]}
		if plan.Classes[0].Code.Cold.Reads = reads; reads == 0 {
			plan.Classes[0].Code = code.Hot()
		}
		predicted, err := Predict(t.Context(), p, plan)
		if err != nil {
			t.Fatal(err)
		}
		return predicted[0].Latency.Value
	}
	if none, planned, most := latency(0), latency(code.Cold.Reads), latency(90); none >= planned || most <= p.Classes[0].SLO.Latency {
		t.Errorf("p99 is %v with no cold reads, %v as planned, and %v with 90%%", none, planned, most)
	}
}

func TestNoSplitThatWouldNotHelpOrIsLessDurable(t *testing.T) {
	t.Parallel()
	loose, stricter, orphaned := hotOverCold(t, 5, 1), hotOverCold(t, 500, 0.025), hotOverCold(t, 500, 0.025)
	stricter.Classes[0].TolerateFailures, orphaned.Classes[0].Tiering.To = 3, "gone"
	for name, p := range map[string]Problem{"a loose SLO": loose, "a weaker cold class": stricter, "no cold class": orphaned} {
		if code := codeOf(solveAndCheck(t, p, true)); code.Tiered() {
			t.Errorf("with %s, got %v", name, code)
		}
	}
}

func TestATieredCodeIsAsSafeAsItsWeakerPart(t *testing.T) {
	p, hot, cold := hddStore(t, 12, class("hot", 1, 1<<20, 1)), Code{N: 5, K: 2, Groups: 1}, Code{N: 12, K: 10, Groups: 1}
	both := hot
	both.Cold = Tier{12, 10, 1, tiering.Split{Reads: 10, Bytes: 80}}
	_, alone := assessOne(t, p, cold)
	_, safety := assessOne(t, p, both)
	if both.ToleratesFailures() != 2 || safety.Nines > alone.Nines+0.5 || safety.ToleratesDomainFailures != 2 || both.FitsOn(11) {
		t.Errorf("%v has %+v, and %v has %+v", both, safety, cold, alone)
	}
	if want := 0.2*2.5 + 0.8*1.2; both.Overhead() < want-1e-9 || both.Overhead() > want+1e-9 {
		t.Errorf("the overhead is %v", both.Overhead())
	}
}

// BenchmarkSplits makes the table of docs/performance.md that is not measured.
func BenchmarkSplits(b *testing.B) {
	const rate, objects = 80, 1200
	for _, flush := range []float64{0.25, 5} { // The page caches are emptied every flush seconds.
		var reads, cached float64
		for rank := range objects {
			reads += math.Pow(float64(rank+1), -1.1)
		}
		percents, colder := []int{1, 2, 5, 10, 15, 20, 30}, 0.0
		var splits []tiering.Split
		for rank := objects; rank > 0; rank-- {
			share := math.Pow(float64(rank), -1.1) / reads
			cached += share + math.Expm1(-share*rate*flush)/(rate*flush)
			if colder += share; len(splits) < len(percents) && 100*colder > float64(percents[len(splits)]) {
				splits = append(splits, tiering.Split{Reads: percents[len(splits)], Bytes: 100 * (objects - rank) / objects})
			}
		}
		for _, slo := range []float64{0.032, 0.036, 0.040, 0.048, 0.058} {
			p := hddStore(b, 12, class("hot", rate, 64<<10, slo), class("cold", 0.01, 64<<10, 1))
			p.Disk, p.Classes[0].Cached, p.Classes[0].Tiering = p.Disk.With(0.017, 0), cached, Tiering{To: "cold", Splits: splits}
			r := solve(b, p, Options{SkipAdvice: true})
			code, single := codeOf(r), r.Classes[0].Untiered
			fmt.Printf("| %.0f%% | %.0f ms | %v | %v | %.0f%% | %v |\n", 100*cached, 1000*slo, single, code, 100*(1-code.Overhead()/single.Overhead()), r.Feasible)
		}
	}
}
