package controllers

import (
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/control"
)

// BenchmarkIdleStores measures the operator with 50 stores and 200 classes, from
// their creation through two minutes in which nothing changes. The API server,
// the control loops and the data planes are real. The test's own client counts
// toward the memory.
func BenchmarkIdleStores(b *testing.B) {
	nextBackend := startBackends(b)
	var stores []fixture
	var classes []*v1alpha1.CodedStorageClass
	for range 50 {
		f, backend, loop := fixture{b, server.Namespace(b)}, nextBackend(), control.NewLoop(slog.New(slog.DiscardHandler))
		f.onStep(func(in control.Input) ([]control.Event, error) { return loop.Step(b.Context(), backend.redirect(in)) })
		for i := range 4 {
			classes = append(classes, f.createClass(fmt.Sprint("class-", i), "media"))
		}
		f.runningStore(slices.Repeat([]string{""}, backendNodes)...)
		stores = append(stores, f)
	}
	for _, class := range classes {
		f := fixture{b, class.Namespace}
		f.awaitCondition(class, v1alpha1.ConditionReady, isTrue, "")
		f.awaitCondition(class, v1alpha1.ConditionConverged, isTrue, "")
	}
	count := func() (writes, steps int) {
		for _, f := range stores {
			a := f.activity()
			writes, steps = writes+a.writes, steps+a.steps
		}
		return writes, steps
	}
	stores[len(stores)-1].awaitPasses(2)
	writesBefore, stepsBefore := count()
	for b.Loop() {
		time.Sleep(2 * time.Minute)
	}
	writes, steps := count()
	b.ReportMetric(float64(steps-stepsBefore), "steps")
	b.ReportMetric(float64(writes-writesBefore), "API-writes")

	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	peak := float64(usage.Maxrss) / 1024
	if runtime.GOOS == "darwin" { // It counts bytes, where Linux counts KiB.
		peak /= 1024
	}
	b.ReportMetric(peak, "peak-RSS-MiB")
}
