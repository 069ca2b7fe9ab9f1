package loop

import (
	"fmt"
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
	truth planner.Problem
	// beforehand is predicted from the truth, with nothing measured.
	beforehand planner.Evaluation
}

// newTrial starts six nodes, and finds the rates that keep them busy for a share of the time.
// Their disks are twenty times slower than declared, so that a busy machine adds little.
func newTrial(t *testing.T) *trial {
	const law, slowdown, utilization = "exponential", 20.0, 0.4
	// The rates are declared for the preset's speed, so that the planner picks the fan-out for a like load.
	classes := []class{{name: "hot", rate: 600 * utilization, size: 64 << 10, percentile: 99, slo: 5 * time.Second, n: 4, k: 2}}
	s := start(t, spec{nodes: 6, paused: true, classes: classes}, "--emulate-law", law, "--emulate-slowdown", fmt.Sprint(slowdown))
	s.fill(4 << 20)

	r := &trial{store: s, truth: s.problem()}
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

func TestTheModelLearnsTheDisks(t *testing.T) {
	t.Parallel()
	r := newTrial(t)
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
