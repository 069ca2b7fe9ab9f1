package observe

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// fitPoints is the number of quantiles that stand for the histograms in a fit.
const fitPoints = 2048

// timings holds how long recent requests took, by the label of their size.
type timings map[string]timing

type timing struct {
	seconds histogram
	bytes   float64
}

// timingsIn picks one metric of times, and its metric of bytes, out of a process's series.
func timingsIn(series map[seriesKey]histogram, seconds, bytes string) timings {
	t := timings{}
	for key, h := range series {
		if key.metric == seconds {
			t[key.size] = timing{h, series[seriesKey{metric: bytes, size: key.size}].sum}
		}
	}
	return t
}

// plus adds the other's requests, times a factor. It may change t.
func (t timings) plus(other timings, factor float64) timings {
	if t == nil {
		t = timings{}
	}
	for size, o := range other {
		t[size] = timing{t[size].seconds.plus(o.seconds, factor), t[size].bytes + factor*o.bytes}
	}
	return t
}

func (t timings) count() (total float64) {
	for _, one := range t {
		total += one.seconds.count()
	}
	return total
}

func (t timings) bytes() (total float64) {
	for _, one := range t {
		total += one.bytes
	}
	return total
}

func (t timings) mean() float64 {
	total := 0.0
	for _, one := range t {
		total += one.seconds.sum
	}
	return total / t.count()
}

// fading returns the weight that requests keep over some time. The latest kept of them count however old they are.
func (t timings) fading(elapsed, window time.Duration, kept float64) float64 {
	return min(max(math.Exp(-elapsed.Seconds()/window.Seconds()), kept/t.count()), 1)
}

func (t timings) times(factor float64) timings {
	if factor == 1 {
		return t
	}
	return timings(nil).plus(t, factor)
}

// fit returns the zero Disk if there are too few requests. Bandwidth is assumed where they are too alike in size to show it.
func (t timings) fit(bandwidth float64) latencymodel.Disk {
	total := t.count()
	if total < latencymodel.MinSamples {
		return latencymodel.Disk{}
	}
	var measurements []latencymodel.Measurement
	for _, size := range slices.Sorted(maps.Keys(t)) {
		measurements = append(measurements, quantiles(t[size].seconds, t[size].bytes, int(fitPoints*t[size].seconds.count()/total))...)
	}
	fit, _ := latencymodel.FitDisk(measurements, bandwidth) // Times that make no sense are as good as none.
	return fit.Disk
}

// freshness tells when a fit is worth making again: once a good share of the samples is new.
type freshness struct {
	fresh    float64
	fittedAt time.Time
}

func (f *freshness) due(total float64, now time.Time, window time.Duration) bool {
	if f.fresh == 0 || f.fresh < total/10 || f.fresh < total/2 && now.Sub(f.fittedAt) < window/2 {
		return false
	}
	f.fresh, f.fittedAt = 0, now
	return true
}

// quantiles returns evenly likely reads from a histogram. They are scaled to its exact
// mean, since near saturation an error of 2% in that is one of 10% in the latency.
func quantiles(h histogram, bytes float64, points int) []latencymodel.Measurement {
	reads, total := make([]latencymodel.Measurement, points), 0.0
	for i := range reads {
		reads[i] = latencymodel.Measurement{Bytes: int64(bytes / h.count()), Seconds: h.quantile((float64(i) + 0.5) / float64(points))}
		total += reads[i].Seconds
	}
	if points == 0 {
		return nil
	}
	// What scaling cannot explain is stalls too rare to have a quantile, and goes to the slowest.
	wanted := h.sum / h.count() * float64(points)
	factor := min(wanted/total, 1.05)
	for i := range reads {
		reads[i].Seconds *= factor
	}
	reads[points-1].Seconds += max(wanted-factor*total, 0)
	return reads
}
