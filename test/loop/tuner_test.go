package loop

import (
	"fmt"
	"slices"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/planner"
)

var undeclared = []workload{
	{name: "1 MiB", speed: 0, reads: 30, writes: 25, mix: objectsOf(300, 1<<20, 0)},
	{name: "256 KiB", speed: 0, reads: 50, writes: 30, mix: objectsOf(300, 256<<10, 0)},
	{name: "1 MiB", speed: 1, reads: 30, writes: 24, mix: objectsOf(250, 1<<20, 0)},
	{name: "256 KiB, Zipf", speed: 1, reads: 50, writes: 26, mix: objectsOf(250, 256<<10, 0.9)},
	{name: "1 MiB", speed: 2, reads: 20, writes: 18, mix: objectsOf(200, 1<<20, 0)},
	{name: "64 KiB", speed: 2, reads: 30, writes: 20, mix: objectsOf(200, 64<<10, 0)},
}

// outOfReach returns an SLO that the cheapest code misses under a workload, whatever the disks: three quarters of its p99 in a store of its own.
func outOfReach(b *testing.B, w workload) time.Duration {
	r := &rig{workload: w}
	r.start(b, want{time.Second, diskNodes - 2, 2}, 1)
	defer r.Stop()
	defer r.load(1)()
	time.Sleep(5 * time.Second)
	return duration(0.75 * r.measure(40*time.Second).Percentile)
}

func duration(seconds float64) time.Duration {
	return time.Duration(seconds * float64(time.Second)).Round(100 * time.Microsecond)
}

// undeclaredWrites declares a class's reads, and then writes too. Once the tuner has come to rest, it pins
// the dearest code that would save over 5% of the storage, and sees whether that meets the SLO with the same headroom.
func undeclaredWrites(b *testing.B) {
	const pace, headroom = 10, 1.2
	rows := newTable("Disks", "Workload", "Reads, writes a second", "SLO", "Codes", "p99", "Late", "Cheaper rival", "Its p99 with headroom", "Stolen")
	for _, c := range undeclared {
		b.Run(c.name, func(b *testing.B) {
			r, slo := &rig{workload: c, declared: c.reads}, outOfReach(b, c)
			r.start(b, want{slo: slo}, pace)
			stop, codes := r.load(1), r.follow([]planner.Code{r.code()})
			got := r.measure(time.Minute)
			for r.code() != codes[len(codes)-1] { // It was not at rest after all.
				codes = r.follow(codes)
				got = r.measure(time.Minute)
			}
			r.logHistory("hot")
			rival, rivals := "none", "–"
			if k := rivalOf(r.code()); k > 0 {
				r.ask(want{slo, k, 2})
				stop()
				r.settle()
				r.load(headroom)
				time.Sleep(scaled(20 * time.Second)) // The tuner may change how it is read.
				rival, rivals = r.code().String(), ms(r.measure(time.Minute).Percentile)
			}
			rows.show(r.seek(), c.name, r.rates(), ms(slo.Seconds()), fmt.Sprint(codes), ms(got.Percentile), late(got), rival, rivals, percent(got.stolen))
		})
	}
	rows.print()
}

// rivalOf returns the least k at which two parities take less storage than a code does by over 5%, or zero.
func rivalOf(code planner.Code) int {
	for k := 1; k+2 <= diskNodes; k++ {
		if 1.05*float64(k+2)/float64(k) < code.Overhead() {
			return k
		}
	}
	return 0
}

func late(r reading) string { return fmt.Sprintf("%.2f%%", 100*(r.Late+r.Failed)/r.Reads) }

// follow adds each code that the tuner chooses, until it has verified the last or has left it alone for long.
func (r *rig) follow(codes []planner.Code) []planner.Code {
	changed := time.Now()
	r.await("the tuner comes to rest", func(class *v1alpha1.CodedStorageClass) bool {
		if code := r.code(); code != codes[len(codes)-1] || !is(class, v1alpha1.ConditionConverged, metav1.ConditionTrue) {
			codes, changed = slices.Compact(append(codes, code)), time.Now()
		}
		verified := len(codes) > 1 && class.Status.History[len(class.Status.History)-1].Reason == "Verified"
		return verified && time.Since(changed) > 10*time.Second || time.Since(changed) > 3*time.Minute
	})
	return codes
}

var moves = []struct {
	workload
	from, to [2]int
}{
	{workload{name: "1 MiB", speed: 0, reads: 40, mix: objectsOf(300, 1<<20, 0)}, [2]int{10, 2}, [2]int{9, 3}},
	{workload{name: "1 MiB", speed: 1, reads: 28, writes: 12, mix: objectsOf(200, 1<<20, 0)}, [2]int{6, 2}, [2]int{5, 2}},
	{workload{name: "256 KiB, Zipf", speed: 2, reads: 70, writes: 8, mix: objectsOf(200, 256<<10, 0.9)}, [2]int{4, 2}, [2]int{4, 3}},
}

// whileMoving gives a class an SLO of which it uses 70% at rest, and changes its code under the same load.
func whileMoving(b *testing.B) {
	rows := newTable("Disks", "Workload", "Reads, writes a second", "From", "To", "p99 at rest", "SLO", "The move took", "p99 meanwhile", "Late", "Stolen")
	for _, c := range moves {
		b.Run(c.name, func(b *testing.B) {
			r := &rig{workload: c.workload}
			r.start(b, want{time.Second, c.from[0], c.from[1]}, 3)
			r.load(1)
			time.Sleep(5 * time.Second)
			rest, from := r.measure(45*time.Second), r.code()
			slo := duration(rest.Percentile / 0.7)
			r.ask(want{slo, c.to[0], c.to[1]})
			stop := r.watch()
			r.awaitMove()
			got := stop()
			rows.show(r.seek(), c.name, r.rates(), from.String(), r.code().String(), ms(rest.Percentile), ms(slo.Seconds()),
				got.Span.Round(time.Second).String(), ms(got.Percentile), late(got), percent(got.stolen))
		})
	}
	rows.print()
}
