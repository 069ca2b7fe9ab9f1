package loop

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
)

const tieredClasses = `  tiering: {to: cold, halfLife: 200s, dailyBytes: 1Ti}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: cold}
spec: {store: media, workload: {readsPerSecond: 0.01, objectSize: 64Ki}, slo: {latency: 1s}}
`

func tiers(b *testing.B) {
	for k := 1; k <= 2; k++ {
		b.Run(fmt.Sprintf("k=%d", k), func(b *testing.B) { tiersBeside(b, k) })
	}
}

// tiersBeside measures the codes that are next leaner than k+2, and sets an SLO that they miss. Then the
// class may split itself, and its popular objects become others.
func tiersBeside(b *testing.B, k int) {
	const pace, halfLife, span = 12, 200 * time.Second, 2 * time.Minute
	const loose, fastest, held = time.Second, "  objective: Latency\n", "  updateMode: Recommend\n"
	c := workload{name: "64 KiB, Zipf", speed: 1, reads: 80, mix: objectsOf(1200, 64<<10, 1.1)}
	rows, r := newTable("When", "Plan", "Storage", "Cold reads", "Cached", "p99", "It took", "Stolen"), &rig{workload: c, declared: c.reads}
	nextLeaner := func(parity int) want { return want{loose, parity*k/2 + 1, parity} }
	r.start(b, want{2 * loose, nextLeaner(3).k, 3}, pace) // Each request below must differ from the last.
	began := time.Now()
	show := func(when string, span time.Duration) (p99 float64) {
		took, got, status := time.Since(began), r.measure(span), r.Class("hot").Status
		overhead, coldReads := translate.RawBytes(status.Codes)/float64(status.Progress.Bytes), 0.0
		if status.Tiering != nil {
			coldReads = status.Tiering.ColdReadsPercent / 100
		}
		rows.show(when, fmt.Sprintf("%v, fan-out %d", translate.Code(status.Plan), status.Plan.Fanout), fmt.Sprintf("%.2f×", overhead), percent(coldReads), percent(translate.Load(status.Observed).Cached),
			ms(got.Percentile), took.Round(time.Second).String(), percent(got.stolen))
		began = time.Now()
		return got.Percentile
	}

	leaner := math.Inf(1)
	for _, parity := range []int{3, 2} {
		r.ask(nextLeaner(parity))
		r.settle()
		stop := r.load(1)
		time.Sleep(span / 4) // The reads are then planned for the disks and the cache as they are measured.
		r.askWith(nextLeaner(parity), fastest)
		leaner = min(leaner, show("A single code", span))
		stop()
	}
	slo := duration(0.95 * leaner)
	b.Logf("the SLO is %v", slo)
	r.ask(want{loose, k, 2})
	r.settle()
	r.askWith(want{slo: slo}, held+tieredClasses)
	r.load(1)
	counted := time.Now().Add(2 * halfLife)
	show("The best single code", span)
	time.Sleep(time.Until(counted))

	defer rows.print()
	defer r.logHistory("hot")
	r.askWith(want{slo: slo}, tieredClasses)
	for began = time.Now(); r.Class("hot").Status.Plan.Cold == nil; time.Sleep(time.Second) {
		if time.Since(began) > halfLife {
			b.Logf("there is no split, and the code is %v", r.code())
			return
		}
	}
	atRest := func(class *v1alpha1.CodedStorageClass) bool {
		t, plan := class.Status.Tiering, class.Status.Plan.Cold
		return plan != nil && class.Status.Progress.BytesToMove == 0 && t.ColdReadsPercent <= float64(plan.ReadsPercent)
	}
	r.await("the class is split", func(class *v1alpha1.CodedStorageClass) bool {
		return atRest(class) && 100*class.Status.Tiering.ColdBytes >= int64(class.Status.Plan.Cold.BytesPercent-3)*class.Status.Progress.Bytes
	})
	show("Split", span)

	r.objects.Shift(0.5)
	show("Other objects become popular", span/8)
	show("The next minute", time.Minute)
	r.await("the split is back", atRest)
	show("They are hot", span)
}
