package loop

import (
	"fmt"
	"math"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/test/expect"
)

// A trial is a store at a fixed plan, and the truth about its load and its disks.
type trial struct {
	*store
	law   string
	truth planner.Problem
	// beforehand is predicted from the truth, with nothing measured.
	beforehand planner.Evaluation
}

// newTrial starts six nodes that are slowdown times slower than a hard disk, and finds
// the rates that keep them busy for the given share of the time.
func newTrial(t testing.TB, law string, slowdown, utilization float64, twoClasses bool) *trial {
	// The rates are declared for the preset's speed, so that the planner picks the fan-out for a like load.
	classes := []class{{name: "hot", rate: 600 * utilization, size: 64 << 10, percentile: 99, slo: 5 * time.Second, n: 4, k: 2}}
	if twoClasses {
		classes[0].rate *= 0.5
		classes = append(classes, class{name: "cold", rate: 170 * utilization, size: 256 << 10, percentile: 99, slo: 20 * time.Second, n: 6, k: 4})
	}
	s := start(t, spec{nodes: 6, paused: true, classes: classes}, "--emulate-law", law, "--emulate-slowdown", fmt.Sprint(slowdown))
	s.fill(16 << 20)

	r := &trial{store: s, law: law, truth: s.problem()}
	setup, err := latencymodel.ParseDistribution(law, slowdown*r.truth.Disk.Setup.Mean())
	expect.NoError(t, err)
	r.truth.Disk = latencymodel.Disk{Setup: setup, Bandwidth: r.truth.Disk.Bandwidth / slowdown}
	factor := 0.7 / slowdown
	for range 3 {
		for i := range r.truth.Classes {
			r.truth.Classes[i].Rate *= factor
		}
		r.beforehand = s.evaluate(r.truth)
		factor = utilization / r.beforehand.Utilization
	}
	return r
}

// fromMetrics predicts as the control loop does: from the measured load and service times, and no latency.
func (r *trial) fromMetrics(m *meter) planner.Evaluation {
	problem := r.problem()
	problem.Disk = m.Disks(problem.Disk.Bandwidth).Measured
	for i := range problem.Classes {
		traffic := m.Traffic(problem.Classes[i].Name)
		problem.Classes[i].Rate, problem.Classes[i].Sizes = traffic.Rate, traffic.Sizes
	}
	return r.evaluate(problem)
}

// runTogether loads the stores side by side, and returns what was measured of each.
func runTogether(trials []*trial) []*meter {
	meters := make([]*meter, len(trials))
	var stops []func()
	for _, r := range trials {
		stops = append(stops, r.readAll(r.truth))
	}
	time.Sleep(scaled(5 * time.Second))
	for i, r := range trials {
		meters[i] = r.meter()
	}
	time.Sleep(scaled(3 * time.Minute))
	for _, m := range meters {
		m.sample()
	}
	for _, stop := range stops {
		stop()
	}
	return meters
}

// BenchmarkAccuracy sets predicted beside measured p99 in twelve stores. They run
// six at a time, because the model leaves out waiting for a processor.
func BenchmarkAccuracy(b *testing.B) {
	rows := newTable("Setup time", "Busy", "Class", "Plan", "Reads", "Measured p99", "Predicted from metrics", "Predicted beforehand")
	var count, near, nearBeforehand float64
	report := func(r *trial, m *meter) {
		predicted, plan := r.fromMetrics(m), r.plan()
		for j, class := range r.truth.Classes {
			measured := m.p99(class.Name)
			compare := func(e planner.Evaluation, hits *float64) string {
				latency := e.Classes[j].Expected.Latency.Value
				if math.Abs(latency/measured.Percentile-1) <= 0.15 {
					*hits++
				}
				return fmt.Sprintf("%s (%+.0f%%)", ms(latency), 100*(latency/measured.Percentile-1))
			}
			rows.row(r.law, percent(m.utilization()), class.Name, words(plan.Classes[class.Name]), fmt.Sprint(measured.Reads),
				ms(measured.Percentile), compare(predicted, &near), compare(r.beforehand, &nearBeforehand))
			count++
		}
	}
	for _, utilizations := range [][]float64{{0.2, 0.7}, {0.4, 0.55}} {
		var trials []*trial
		for _, law := range []string{"shifted-0.5", "exponential", "pareto-2.5"} {
			for _, utilization := range utilizations {
				trials = append(trials, newTrial(b, law, 6, utilization, utilization == 0.4 || utilization == 0.55))
			}
		}
		for i, m := range runTogether(trials) {
			report(trials[i], m)
			trials[i].Stop()
		}
	}
	rows.print()
	fmt.Printf("Within 15%%: %v of %v from metrics, %v beforehand.\n", near, count, nearBeforehand)
	b.ReportMetric(near/count, "within-15%")
}

// The disks are twenty times slower than declared, so that a busy machine adds little.
func TestTheModelLearnsTheDisks(t *testing.T) {
	t.Parallel()
	r := newTrial(t, "exponential", 20, 0.4, false)
	defer r.readAll(r.truth)()
	truth := r.beforehand.Classes[0]
	near := func(got, want float64) bool { return got >= want/2 && got <= want*2 }
	// A machine that stalls spoils a window, and the next one will do.
	expect.Eventually(t, "status predicts what the true disks give", func() bool {
		hot := r.Class("hot")
		return !is(hot, v1alpha1.ConditionModelAccurate, metav1.ConditionUnknown) &&
			near(hot.Status.Predicted.AtObservedLoad.Seconds(), truth.Expected.Latency.Value)
	})
	expect.Eventually(t, "the measured median is near the predicted one", func() bool {
		m := r.meter()
		time.Sleep(10 * time.Second)
		measured := m.sample().Latency("hot", planner.SLO{Percentile: 50}, time.Time{})
		if measured.Reads < 50 {
			return false
		}
		predicted := r.fromMetrics(m).Classes[0].Distribution.Quantile(0.5).Value
		t.Logf("the median is %s, and %s is predicted", ms(measured.Percentile), ms(predicted))
		return near(measured.Percentile, predicted)
	})
}
