package loop

import (
	"fmt"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/test/expect"
)

const tieredClasses = `  tiering: {to: cold, halfLife: 200s, dailyBytes: 1Ti}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: cold}
spec: {store: media, workload: {readsPerSecond: 0.01, objectSize: 64Ki}, slo: {latency: 1s}}
`

// tiers measures a class once it has split itself, after its popular objects have become others, and at single codes.
func tiers(b *testing.B) {
	const pace, slo, halfLife = 12, 46 * time.Millisecond, 200 * time.Second
	c := workload{name: "64 KiB, Zipf", speed: 1, reads: 80, mix: objectsOf(1200, 64<<10, 1.1)}
	rows, r := newTable("When", "Plan", "Storage", "Cold reads", "p99", "Late", "It took", "Stolen"), &rig{workload: c, declared: c.reads}
	r.start(b, want{slo: slo}, pace)
	edit := func(more string) { r.Edit(r.yaml(want{slo: slo}) + more); r.edits++ }
	const held = "  updateMode: Recommend\n"
	edit(held)
	stop := r.load(1)
	time.Sleep(halfLife) // The objects are no longer new.
	edit(held + tieredClasses)
	r.await("the reads are counted", func(class *v1alpha1.CodedStorageClass) bool {
		return class.Status.Tiering != nil && class.Status.Tiering.Reason != "Counting"
	})
	edit(tieredClasses)
	began := time.Now()
	show := func(when string) {
		took, got, status := time.Since(began), r.measure(time.Minute), r.Class("hot").Status
		overhead, coldReads := translate.RawBytes(status.Codes)/float64(status.Progress.Bytes), 0.0
		if status.Tiering != nil {
			coldReads = status.Tiering.ColdReadsPercent / 100
		}
		rows.show(when, r.code().String(), fmt.Sprintf("%.2f×", overhead), percent(coldReads), ms(got.Percentile), late(got), took.Round(time.Second).String(), percent(got.stolen))
		began = time.Now()
	}
	atRest := func(class *v1alpha1.CodedStorageClass) bool {
		t, plan := class.Status.Tiering, class.Status.Plan.Cold
		return plan != nil && class.Status.Progress.BytesToMove == 0 && t.ColdReadsPercent <= float64(plan.ReadsPercent) && is(class, v1alpha1.ConditionSLOMet, "True")
	}
	r.await("the class is split", func(class *v1alpha1.CodedStorageClass) bool {
		return atRest(class) && 100*class.Status.Tiering.ColdBytes >= int64(class.Status.Plan.Cold.BytesPercent-3)*class.Status.Progress.Bytes
	})
	show("Split")
	single := r.bestSingleCode()

	r.objects.Shift(0.5)
	time.Sleep(10 * time.Second)
	r.await("the SLO is back", atRest)
	show("Other objects are popular")
	for _, d := range r.Class("hot").Status.History {
		b.Logf("%s %s: %s", d.Time.Format(time.TimeOnly), d.Reason, d.Message)
	}

	pin := func(when string, k, m int) {
		stop()
		r.ask(want{slo, k, m})
		r.settle()
		stop = r.load(1)
		show(when)
	}
	pin("The planner's best single code", single.K, single.N-single.K)
	if single.N-single.K > 2 {
		single.K--
	}
	pin("A leaner one", single.K+1, 2)
	rows.print()
}

// bestSingleCode plans the hot class, without tiering, for the hardware and the load as they are measured.
func (r *rig) bestSingleCode() planner.Code {
	store, classes := r.Status()
	var in tuner.Input
	expect.NoError(r.t, translate.Hardware(&store.Status, &in))
	p := r.problem()
	p.Disk, p.Writes, p.Path, p.Measured = in.Disks.Measured, in.Disks.Writes, in.Gateways, true
	p.Classes[0] = translate.Class(classes["hot"])
	p.Classes[0].Tiering.To, p.Classes[0].Cached = "", translate.Load(classes["hot"].Status.Observed).Cached
	return expect.Value(planner.Solve(r.t.Context(), p, planner.Options{SkipAdvice: true})).Plan.Classes[0].Code
}
