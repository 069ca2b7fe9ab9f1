package observe

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/tuner"
)

const (
	// keptSamples is how many service times are remembered however old they are.
	keptSamples = 5000
	// fitPoints is the number of quantiles that stand for the histograms in a fit.
	fitPoints = 2048
)

// disks pools the service times of all chunk nodes, by size of read.
type disks struct {
	times map[string]histogram
	bytes map[string]float64
	// fresh counts the samples that came after the last fit.
	fresh    float64
	fitted   tuner.Disks
	fittedAt time.Time
}

func (d *disks) count() (total float64) {
	for _, h := range d.times {
		total += h.count()
	}
	return total
}

// add returns the mean of the seconds that each node was busy between two rounds.
// Service times need no interval, so all that a node has measured counts when it is first seen.
func (d *disks) add(elapsed, window time.Duration, before, now map[string]Sample) (busy float64) {
	if d.times == nil {
		d.times, d.bytes = map[string]histogram{}, map[string]float64{}
	}
	if total := d.count(); total > keptSamples {
		d.scale(max(math.Exp(-elapsed.Seconds()/window.Seconds()), keptSamples/total))
	}
	compared := 0.0
	for address, sample := range now {
		earlier, known := before[address]
		added, weight := sample.series, 1.0
		if known {
			added, compared = sample.since(earlier), compared+1
		} else if total := samplesIn(added); total > 0 {
			weight = min(keptSamples/float64(len(now))/total, 1)
		}
		for key, h := range added {
			switch key.metric {
			case metricService:
				d.times[key.size], d.fresh = d.times[key.size].plus(h, weight), d.fresh+weight*h.count()
				if known {
					busy += h.sum
				}
			case metricReadBytes:
				d.bytes[key.size] += weight * h.sum
			}
		}
	}
	return busy / max(compared, 1)
}

func samplesIn(series map[seriesKey]histogram) (total float64) {
	for key, h := range series {
		if key.metric == metricService {
			total += h.count()
		}
	}
	return total
}

func (d *disks) scale(factor float64) {
	for size, h := range d.times {
		d.times[size], d.bytes[size] = histogram{}.plus(h, factor), d.bytes[size]*factor
	}
}

// estimate fits again only when a good share of the samples is new.
func (d *disks) estimate(now time.Time, window time.Duration, bandwidth float64) tuner.Disks {
	total := d.count()
	if total < latencymodel.MinSamples || d.fresh < total/10 || d.fresh < total/2 && now.Sub(d.fittedAt) < window/2 {
		return d.fitted
	}
	var measurements []latencymodel.Measurement
	for _, size := range slices.Sorted(maps.Keys(d.times)) {
		measurements = append(measurements, quantiles(d.times[size], d.bytes[size], int(fitPoints*d.times[size].count()/total))...)
	}
	if fit, err := latencymodel.FitDisk(measurements, bandwidth); err == nil {
		d.fitted = tuner.Disks{Measured: fit.Disk, Samples: total}
	}
	d.fresh, d.fittedAt = 0, now
	return d.fitted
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
