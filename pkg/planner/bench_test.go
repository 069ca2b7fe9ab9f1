package planner

import (
	"runtime"
	"syscall"
	"testing"
	"time"
)

func hotAndCold(t testing.TB, nodes int, hotP99 float64) Problem {
	hot, cold := class("hot", 200, mib, hotP99), class("cold", 5, 16*mib, 0.5)
	hot.StoredBytes, cold.StoredBytes = tib, 8*tib
	return hddStore(t, nodes, hot, cold)
}

func eightClasses(t testing.TB) Problem {
	p := hddStore(t, 64,
		class("thumbnails", 600, 8*kib, 0.020), class("images", 200, 512*kib, 0.025),
		class("pages", 150, 128*kib, 0.030), class("tables", 60, 2*mib, 0.040),
		class("video", 20, 8*mib, 0.060), class("logs", 10, 4*mib, 0.200),
		class("models", 0.5, 256*mib, 0.300), class("backups", 0.1, 1024*mib, 1))
	for i := range p.Classes {
		p.Classes[i].StoredBytes = tib << (i / 2)
	}
	return p
}

func cpuTime(t testing.TB) (spent time.Duration, peakKiB int64) {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		t.Fatal(err)
	}
	if runtime.GOOS == "darwin" {
		usage.Maxrss /= kib
	}
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()), usage.Maxrss
}

// BenchmarkSolve also reports processor time, which other work on the machine
// disturbs less than it does elapsed time, and the peak memory of the process.
func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct {
		name    string
		problem Problem
	}{
		{"2classes16nodes/loose", hotAndCold(b, 16, 0.050)},
		{"2classes16nodes/tight", hotAndCold(b, 16, 0.022)},
		{"2classes16nodes/infeasible", hotAndCold(b, 16, 0.008)},
		{"8classes64nodes", eightClasses(b)},
	} {
		b.Run(c.name, func(b *testing.B) {
			before, _ := cpuTime(b)
			var result Result
			var last Progress
			for b.Loop() {
				result = solve(b, c.problem, Options{Progress: func(p Progress) { last = p }})
			}
			after, peak := cpuTime(b)
			b.ReportMetric((after-before).Seconds()/float64(b.N), "cpu-s/op")
			b.ReportMetric(float64(peak)/kib, "peak-MiB")
			b.ReportMetric(float64(last.Simulations), "simulations")
			b.Log(summary(result))
		})
	}
}
