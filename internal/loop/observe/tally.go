package observe

import (
	"math"
	"math/bits"
	"strconv"
	"time"

	"github.com/kofn-io/kofn/pkg/simulator"
)

// A tally counts the requests of one class.
type tally struct {
	// arrivals counts reads as they begin, and the others as they end. Under overload only it shows the demand.
	arrivals float64
	// crowding is the sum, over the arrivals, of the rate of the others in the same interval.
	crowding                    float64
	reads, late, failed, cached float64
	latency, sampled, sizes     histogram
	// ranges holds those of the sizes that were parts of a stripe, at the length in bits of the stripe's size.
	ranges [24]histogram
	// burstiness is the sum, over gaps reads, of the burstiness that each was part of.
	burstiness, gaps float64

	writes, missedWrites     float64
	writeLatency, writeSizes histogram
}

func (t tally) plus(o tally) tally {
	t.arrivals, t.crowding, t.burstiness, t.gaps = t.arrivals+o.arrivals, t.crowding+o.crowding, t.burstiness+o.burstiness, t.gaps+o.gaps
	t.reads, t.late, t.failed, t.cached = t.reads+o.reads, t.late+o.late, t.failed+o.failed, t.cached+o.cached
	t.latency, t.sampled, t.sizes = t.latency.plus(o.latency, 1), t.sampled.plus(o.sampled, 1), t.sizes.plus(o.sizes, 1)
	for i, h := range o.ranges {
		t.ranges[i] = t.ranges[i].plus(h, 1)
	}
	t.writes, t.missedWrites = t.writes+o.writes, t.missedWrites+o.missedWrites
	t.writeLatency, t.writeSizes = t.writeLatency.plus(o.writeLatency, 1), t.writeSizes.plus(o.writeSizes, 1)
	return t
}

func tallies(series map[seriesKey]histogram, elapsed time.Duration) map[string]tally {
	classes := map[string]tally{}
	for key, h := range series {
		t := classes[key.class]
		switch key.metric {
		case metricReads:
			t.reads += h.sum
			switch key.kind {
			case "late":
				t.late += h.sum
			case "failed":
				t.failed += h.sum
			}
		case metricArrivals:
			t.arrivals = h.sum
		case metricLatency:
			t.latency = h
		case metricSizes:
			t.sizes = h
		case metricSampled:
			t.sampled = h
		case metricCached:
			t.cached = h.sum
		case metricRanges:
			if stripe, err := strconv.ParseUint(key.size, 10, 63); err == nil && bits.Len64(stripe) < len(t.ranges) {
				t.ranges[bits.Len64(stripe)] = h
			}
		case metricWrites:
			if t.writes += h.sum; key.kind != "within_slo" {
				t.missedWrites += h.sum
			}
		case metricWriteLatency:
			t.writeLatency = h
		case metricWriteSizes:
			t.writeSizes = h
		default:
			continue
		}
		classes[key.class] = t
	}
	for class, t := range classes {
		// A gateway that does not count arrivals has had at least as many as it answered.
		if _, counted := series[seriesKey{metric: metricArrivals, class: class}]; !counted {
			t.arrivals = t.reads
		}
		gaps, squares := series[seriesKey{metric: metricGaps, class: class}].sum, series[seriesKey{metric: metricGapsSq, class: class}].sum
		// The first gap after a pause began long before the interval, and would pass for a burst.
		if n := t.arrivals; n >= leastGaps && gaps > 0 && gaps <= 1.25*elapsed.Seconds() {
			t.gaps, t.burstiness = n, n*min(max(n*squares/(gaps*gaps)-1, 0), 100)
		}
		classes[class] = t
	}
	return classes
}

// readSizes returns the mix of whole objects, and then of ranges.
func (t tally) readSizes() []simulator.Size {
	whole, all := t.sizes, t.sizes.count()
	var ranges []simulator.Size
	for length, h := range t.ranges {
		if all > 0 && h.count() > 0 {
			whole, ranges = whole.plus(h, -1), append(ranges, sizesOf(h, 1<<length>>1, all)...)
		}
	}
	return append(sizesOf(whole, 0, all), ranges...)
}

// sizesOf puts the requests of each bucket at one size, so that the mean is right, as shares of all.
func sizesOf(h histogram, of int64, all float64) (sizes []simulator.Size) {
	bound := func(i int) float64 { return h.bounds[min(i, len(h.bounds)-1)] }
	most := 0.0
	for i, count := range h.counts {
		most += max(count, 0) * bound(i) // A scrape can fall between the count of a read and that of its range.
	}
	for i, count := range h.counts {
		if count > 0 {
			sizes = append(sizes, simulator.Size{Bytes: int64(min(math.Round(bound(i)*max(h.sum, 0)/most), 1<<50)), Weight: count / all, Of: of})
		}
	}
	return sizes
}
