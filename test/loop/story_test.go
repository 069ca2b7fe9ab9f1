package loop

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/test/expect"
)

// riseAndFall edits nothing. It raises the load until the SLO is missed, and lowers it again once the tuner has cured that.
func riseAndFall(t testing.TB, hot class, high float64, flags ...string) *table {
	s := start(t, spec{nodes: 6, classes: []class{hot}}, flags...)
	s.fill(24 * hot.size)
	began := time.Now()
	rows := newTable("Time", "Reads a second", "Stage", "Code", "Fan-out", "Overhead", fmt.Sprintf("Measured p%g", hot.percentile), "Predicted for this load")
	await := func(stage string, done func(*v1alpha1.CodedStorageClass) bool) (status v1alpha1.CodedStorageClassStatus) {
		expect.Eventually(t, stage, func() bool {
			class := s.Class(hot.name)
			status = class.Status
			return status.Observed != nil && status.Observed.Latency != nil && done(class)
		})
		predicted := "–"
		if p := status.Predicted; p != nil && p.AtObservedLoad != nil && status.Observed.ReadsPerSecond > 0 && stage != "SLO missed" {
			predicted = ms(p.AtObservedLoad.Seconds())
		}
		rows.row(time.Since(began).Round(time.Second).String(), fmt.Sprint(status.Observed.ReadsPerSecond), stage, status.Plan.Code,
			fmt.Sprint(status.Plan.Fanout), fmt.Sprint(status.Plan.Overhead), ms(status.Observed.Latency.Seconds()), predicted)
		return status
	}
	well := func(c *v1alpha1.CodedStorageClass) bool {
		return is(c, v1alpha1.ConditionSLOMet, metav1.ConditionTrue) && is(c, v1alpha1.ConditionConverged, metav1.ConditionTrue) &&
			!is(c, v1alpha1.ConditionModelAccurate, metav1.ConditionUnknown)
	}

	low := s.read(hot.name, s3load.Shape{Rate: hot.rate})
	first := await("As declared", well)
	surge := s.read(hot.name, s3load.Shape{Rate: high - hot.rate})
	await("SLO missed", func(c *v1alpha1.CodedStorageClass) bool {
		return is(c, v1alpha1.ConditionSLOMet, metav1.ConditionFalse) && c.Status.Observed.ReadsPerSecond > high/2
	})
	cured := await("Re-encoded", func(c *v1alpha1.CodedStorageClass) bool {
		return well(c) && c.Status.Plan.Overhead > first.Plan.Overhead
	})
	served(t, surge())
	last := await("Load has fallen", func(c *v1alpha1.CodedStorageClass) bool {
		return well(c) && c.Status.Plan.Overhead < cured.Plan.Overhead
	})

	served(t, low())
	s.logHistory(hot.name)
	if !slices.ContainsFunc(last.History, func(d v1alpha1.Decision) bool { return d.Reason == "Saving" || d.Reason == "RolledBack" }) {
		t.Error("the history does not say why the code became cheaper")
	}
	if generation := s.Class(hot.name).Generation; generation != 1 {
		t.Errorf("the spec was edited: generation %d", generation)
	}
	// Each change of the file is synced, on a disk that reads may be waiting for.
	saved := string(expect.Value(os.ReadFile(filepath.Join(s.Dir, "status.json"))))
	for _, measured := range []string{v1alpha1.ConditionSLOMet, v1alpha1.ConditionModelAccurate, `"observed"`, "atObservedLoad"} {
		if strings.Contains(saved, measured) {
			t.Errorf("status.json holds %s, which changes at every step", measured)
		}
	}
	return rows
}

// The disks are so slow that a busy machine adds little. At 4+2 the high load keeps them over 80% busy, and the best
// way to read it has a p90 near 400 ms. The SLO is far from that, and from the 130 ms of the other two stages.
func TestLoadRisesAndFalls(t *testing.T) {
	t.Parallel()
	hot := class{name: "hot", rate: 5, size: 64 << 10, percentile: 90, slo: 250 * time.Millisecond}
	t.Log("\n", &riseAndFall(t, hot, 20, "--emulate-slowdown", "15", "--pace", "240").text)
}

// BenchmarkRiseAndFall plays the same story with a limit on p99, in about three minutes.
func BenchmarkRiseAndFall(b *testing.B) {
	hot := class{name: "hot", rate: 20, size: 64 << 10, percentile: 99, slo: 150 * time.Millisecond}
	riseAndFall(b, hot, 80, "--emulate-slowdown", "4", "--pace", "60").print()
}
