package loop

import (
	"fmt"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
)

const tieredClasses = `  tiering: {to: cold, halfLife: 90s, dailyBytes: 1Ti}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: cold}
spec: {store: media, workload: {readsPerSecond: 0.01, objectSize: 64Ki}, slo: {latency: 1s}}
`

// tiers measures a class at the best single code, once it has split itself, and after its popular objects have become others.
func tiers(b *testing.B) {
	const pace, slo = 30, 30 * time.Millisecond
	c := workload{name: "64 KiB, Zipf", speed: 1, reads: 350, mix: objectsOf(1200, 64<<10, 1.1)}
	rows, r := newTable("When", "Plan", "Storage", "Saved", "Cold reads", "p99", "Late", "It took", "Stolen"), &rig{workload: c, declared: c.reads}
	r.start(b, want{slo: slo}, pace)
	r.load(1)
	defer func() {
		for _, d := range r.Class("hot").Status.History {
			b.Logf("%s %s: %s", d.Time.Format(time.TimeOnly), d.Reason, d.Message)
		}
	}()
	var single float64
	began := time.Now()
	show := func(when string) {
		took, got, status := time.Since(began), r.measure(time.Minute), r.Class("hot").Status
		overhead, coldReads := translate.RawBytes(status.Codes)/float64(status.Progress.Bytes), 0.0
		if status.Tiering != nil {
			coldReads = status.Tiering.ColdReadsPercent / 100
		}
		rows.show(when, r.code().String(), fmt.Sprintf("%.2f×", overhead), percent(1-overhead/single), percent(coldReads), ms(got.Percentile), late(got), took.Round(time.Second).String(), percent(got.stolen))
		began = time.Now()
	}
	r.settle()
	single = r.code().Overhead()
	show("One code")

	r.Edit(r.yaml(want{slo: slo}) + tieredClasses)
	atRest := func(class *v1alpha1.CodedStorageClass) bool {
		t, plan := class.Status.Tiering, class.Status.Plan.Cold
		if plan == nil { // The tuner may still find that a leaner code will do by itself.
			single = min(single, class.Status.Plan.Overhead)
		}
		return plan != nil && class.Status.Progress.BytesToMove == 0 && 100*t.ColdBytes >= int64(plan.BytesPercent)*class.Status.Progress.Bytes && t.ColdReadsPercent <= float64(plan.ReadsPercent)
	}
	r.await("the class is split", atRest)
	show("Split")

	r.objects.Shift(0.5)
	time.Sleep(10 * time.Second)
	r.await("the SLO is back", func(class *v1alpha1.CodedStorageClass) bool {
		return is(class, v1alpha1.ConditionSLOMet, "True") && (class.Status.Plan.Cold == nil || class.Status.Tiering.ColdReadsPercent <= float64(class.Status.Plan.Cold.ReadsPercent))
	})
	show("Other objects are popular")
	rows.print()
}
