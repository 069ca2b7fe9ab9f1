package loop

import (
	"cmp"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/units"
)

// A tour takes one workload through some codes, each given as k and m.
type tour struct {
	workload
	codes [][2]int
}

var mixedSizes = s3load.Mix{Count: 300, Sizes: []s3load.Share{{Bytes: 20 << 10, Weight: 60}, {Bytes: 512 << 10, Weight: 30}, {Bytes: 6 << 20, Weight: 10}}}

var onDisks = []tour{
	{workload{name: "1 MiB", speed: 0, reads: 60, mix: objectsOf(400, 1<<20, 0)}, [][2]int{{4, 2}, {10, 2}, {6, 3}, {8, 4}}},
	{workload{name: "1 MiB, one slow disk", speed: 0, slow: true, reads: 45, writes: 5, mix: objectsOf(300, 1<<20, 0)}, [][2]int{{6, 2}, {10, 2}, {8, 3}, {4, 2}}},
	{workload{name: "Request log", speed: 0, log: true, reads: 23}, [][2]int{{10, 2}, {6, 2}, {8, 3}}},
	{workload{name: "1 MiB", speed: 1, reads: 30, writes: 15, mix: objectsOf(250, 1<<20, 0)}, [][2]int{{10, 2}, {4, 2}, {7, 2}, {9, 3}}},
	{workload{name: "Mixed sizes", speed: 1, reads: 40, writes: 10, mix: mixedSizes}, [][2]int{{4, 2}, {8, 2}, {6, 4}, {3, 2}}},
	{workload{name: "256 KiB, Zipf", speed: 2, reads: 70, writes: 8, mix: objectsOf(300, 256<<10, 0.9)}, [][2]int{{8, 2}, {3, 2}, {6, 2}, {4, 3}}},
	{workload{name: "64 KiB", speed: 2, reads: 22, writes: 22, mix: objectsOf(250, 64<<10, 0)}, [][2]int{{2, 2}, {5, 2}, {3, 2}, {1, 2}}},
}

var onFolders = []tour{
	{workload{name: "1 MiB", folders: true, reads: 100, mix: objectsOf(100, 1<<20, 0)}, [][2]int{{4, 2}, {10, 2}, {6, 3}, {2, 2}}},
	{workload{name: "64 KiB, Zipf", folders: true, reads: 200, writes: 10, mix: objectsOf(200, 64<<10, 0.9)}, [][2]int{{10, 2}, {4, 2}, {8, 2}, {2, 2}}},
	{workload{name: "Mixed sizes", folders: true, reads: 80, writes: 10, mix: mixedSizes}, [][2]int{{4, 2}, {10, 2}, {6, 2}, {3, 2}}},
}

// forecasts pins each code of a tour in turn. The forecast is what status says when the edit has been
// planned, which is before any object has the new code. It is judged once all have.
func forecasts(b *testing.B, tours []tour, share, slack float64) {
	// A measurement is as long as the loop's window in production.
	const slo, window = 500 * time.Millisecond, time.Minute
	rows := newTable("Disks", "Workload", "Reads, writes a second", "From", "To", "Busy", "Forecast", "Range", "Measured", "Error", "Writes: forecast, measured", "Stolen")
	var cases, near, covered float64
	for _, t := range tours {
		b.Run(t.name, func(b *testing.B) {
			r := &rig{workload: t.workload}
			r.start(b, want{slo, t.codes[0][0], t.codes[0][1]}, max(1 / *length, 1))
			stop := r.load(1)
			time.Sleep(5 * time.Second)
			r.measure(window)
			for _, code := range t.codes[1:] {
				from, seek := r.code(), r.seek()
				// An overload has no forecast, and counts as an endless one.
				forecast := cmp.Or(r.ask(want{slo, code[0], code[1]}).Predicted, new(v1alpha1.Prediction))
				stop()
				r.settle()
				stop = r.load(1)
				time.Sleep(5 * time.Second)
				got, latency, low, high := r.measure(window), seconds(forecast.Latency), seconds(forecast.Low), seconds(forecast.High)
				if cases++; math.Abs(latency-got.Percentile) <= max(share*got.Percentile, slack) {
					near++
				}
				if low <= got.Percentile && got.Percentile <= high {
					covered++
				}
				writes := "–"
				if r.writes > 0 {
					writes = fmt.Sprintf("%.0f, %.0f ms", 1000*seconds(forecast.WriteLatency), 1000*got.WritePercentile)
				}
				rows.show(seek, t.name, r.rates(), from.String(), r.code().String(), percent(got.busy), ms(latency),
					units.Number(1000*low)+"–"+units.Number(1000*high), ms(got.Percentile), signed(latency/got.Percentile-1), writes, percent(got.stolen))
			}
			stop()
		})
	}
	rows.print()
	fmt.Printf("Of %v forecasts, %v are within %s or %s, and %v within their range.\n", cases, near, percent(share), ms(slack), covered)
}
