// Package observe turns the counters of gateways and chunk nodes into what the
// tuner needs: each class's traffic and latency, and the disks' service times.
//
// What always holds:
//   - Only differences between two samples of one process count as traffic, so a
//     restart or a new pod never looks like a burst.
//   - An interval in which a process came or went does not count toward a rate.
//   - Whether a read met its SLO is the gateway's exact count, never a bucket's.
package observe

import (
	"math"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tuner"
)

const (
	// A window grows to this many times its length to find enough reads, but is never
	// limited to less than leastHistory: reads come no faster at a higher pace.
	longestWindow = 15
	leastHistory  = 30 * time.Second
	// wantedMisses is how many reads beyond the percentile a window should hold.
	wantedMisses = 5
	// wantedReads gives a rate to within about 6%.
	wantedReads = 300
	// leastGaps is the fewest reads at one gateway in one interval that show their burstiness.
	leastGaps = 20
)

// An Observer keeps the recent history of one store. The zero value has none.
type Observer struct {
	window    time.Duration
	last      time.Time
	readers   map[string]Sample
	nodes     map[string]Sample
	intervals []interval
	disks     disks
	paces     map[string]pace
}

// An interval is what happened between two rounds of samples.
type interval struct {
	from, to time.Time
	// whole says that the same processes answered at both ends.
	whole    bool
	classes  map[string]tally
	readers  int
	overhead histogram
	// busy is the mean of the seconds that each disk spent on clients' reads.
	busy float64
}

// A tally counts the reads of one class.
type tally struct {
	// arrivals counts reads as they begin, and the others as they end. Under overload only it shows the demand.
	arrivals float64
	// crowding is the sum, over the arrivals, of the rate of the others in the same interval.
	crowding            float64
	reads, late, failed float64
	latency, sizes      histogram
	// burstiness is the sum, over gaps reads, of the burstiness that each was part of.
	burstiness, gaps float64
}

func (t tally) plus(o tally) tally {
	return tally{
		t.arrivals + o.arrivals, t.crowding + o.crowding, t.reads + o.reads, t.late + o.late, t.failed + o.failed, t.latency.plus(o.latency, 1), t.sizes.plus(o.sizes, 1),
		t.burstiness + o.burstiness, t.gaps + o.gaps,
	}
}

// Add takes one round of samples, by address, from the gateways and sidecars and
// from the chunk nodes. Window is the least time that estimates should rest on.
func (o *Observer) Add(now time.Time, window time.Duration, readers, nodes map[string]Sample) {
	in := interval{from: o.last, to: now, whole: len(readers) == len(o.readers), classes: map[string]tally{}}
	for address, sample := range readers {
		earlier, known := o.readers[address]
		if !known {
			in.whole = false
			continue
		}
		added, reads := sample.since(earlier), 0.0
		in.overhead = in.overhead.plus(added[seriesKey{metric: metricOverhead}], 1)
		for class, t := range tallies(added, now.Sub(o.last)) {
			in.classes[class], reads = in.classes[class].plus(t), reads+t.reads
		}
		if reads > 0 {
			in.readers++
		}
	}
	for class, t := range in.classes {
		t.crowding = t.arrivals * (t.arrivals - 1) / now.Sub(o.last).Seconds()
		in.classes[class] = t
	}
	in.busy = o.disks.add(now.Sub(o.last), window, o.nodes, nodes)
	o.addPaces(now.Sub(o.last), window, nodes)
	if !o.last.IsZero() && now.After(o.last) {
		o.intervals = append(o.intervals, in)
	}
	keep := max(longestWindow*window, leastHistory)
	o.intervals = slices.DeleteFunc(o.intervals, func(in interval) bool { return now.Sub(in.to) >= keep })
	o.window, o.last, o.readers, o.nodes = window, now, readers, nodes
}

func tallies(series map[seriesKey]histogram, elapsed time.Duration) map[string]tally {
	classes := map[string]tally{}
	for key, h := range series {
		t := classes[key.class]
		switch key.metric {
		case metricReads:
			t.reads += h.sum
			switch key.result {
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

// recent sums the latest intervals that suit, until they fill the window and hold the wanted reads.
func (o *Observer) recent(class string, wanted float64, suits func(interval) bool) (t tally, covered time.Duration, from time.Time) {
	from = o.last
	for _, in := range slices.Backward(o.intervals) {
		if covered >= o.window && t.reads >= wanted {
			break
		}
		if suits(in) {
			t, covered, from = t.plus(in.classes[class]), covered+in.to.Sub(in.from), in.from
		}
	}
	return t, covered, from
}

// Traffic returns a class's recent load.
func (o *Observer) Traffic(class string) tuner.Traffic {
	t, covered, _ := o.recent(class, wantedReads, func(in interval) bool { return in.whole })
	if covered < o.window { // Pods come and go all the time. A low estimate is better than none.
		t, covered, _ = o.recent(class, wantedReads, func(interval) bool { return true })
	}
	if t.arrivals == 0 {
		return tuner.Traffic{}
	}
	traffic := tuner.Traffic{Reads: t.arrivals, Load: tuner.Load{Rate: t.arrivals / covered.Seconds(), Sizes: sizesOf(t.sizes)}}
	// A load that has just begun, or comes in spells, is heavier for its reads than its mean says.
	const uneven = 1.2
	traffic.MeanRate = traffic.Rate
	if met := t.crowding / t.arrivals; t.arrivals >= wantedReads/3 && met > uneven*traffic.Rate {
		traffic.Rate = met
	}
	if t.gaps >= wantedReads/2 {
		traffic.Burstiness = max(t.burstiness/t.gaps, 1e-3)
	}
	return traffic
}

// sizesOf puts the reads of each bucket at one size, so that the mean is right.
func sizesOf(h histogram) (sizes []simulator.Size) {
	bound := func(i int) float64 { return h.bounds[min(i, len(h.bounds)-1)] }
	most := 0.0
	for i, count := range h.counts {
		most += count * bound(i)
	}
	for i, count := range h.counts {
		if count > 0 {
			sizes = append(sizes, simulator.Size{Bytes: int64(min(math.Round(bound(i)*h.sum/most), 1<<50)), Weight: count / h.count()})
		}
	}
	return sizes
}

// Latency returns how a class's recent reads fared, of those that ended after the given time.
func (o *Observer) Latency(class string, slo planner.SLO, after time.Time) tuner.Latency {
	p := slo.Percentile / 100
	t, _, from := o.recent(class, max(wantedMisses/(1-p), wantedReads/3), func(in interval) bool { return in.from.After(after) })
	l := tuner.Latency{Span: o.last.Sub(from), Reads: t.reads, Late: t.late, Failed: t.failed}
	if n := t.latency.count(); n > 0 {
		// The rank of a quantile among n samples is binomial.
		doubt := 2.5 * math.Sqrt(p*(1-p)/n)
		l.Percentile, l.Low, l.High, l.Mean = t.latency.quantile(p), t.latency.quantile(p-doubt), t.latency.quantile(p+doubt), t.latency.sum/n
	}
	return l
}

// Readers returns the most gateways and sidecars that served reads in one recent interval.
func (o *Observer) Readers() (most int) {
	for _, in := range o.intervals {
		if o.last.Sub(in.to) < o.window {
			most = max(most, in.readers)
		}
	}
	return most
}

// Overhead returns the seconds that the index, the network and decoding add to a
// read, with the assumed value counting as priorOverheads reads. It is the lowest
// decile of all the history, which is what the path itself costs. The rest is a
// wait for processors, and one burst of that must not make an SLO look out of reach.
func (o *Observer) Overhead(assumed float64) float64 {
	const priorOverheads = 1000
	var all histogram
	for _, in := range o.intervals {
		all = all.plus(in.overhead, 1)
	}
	weight := all.count() / (all.count() + priorOverheads)
	return weight*all.quantile(0.1) + (1-weight)*assumed
}

// Disks returns the disks' service times and utilization. Bandwidth, in bytes a
// second, is assumed where the reads are too alike in size to show it.
func (o *Observer) Disks(bandwidth float64) tuner.Disks {
	d := o.disks.estimate(o.last, o.window, bandwidth)
	var busy, covered float64
	for _, in := range o.intervals {
		if o.last.Sub(in.to) < o.window {
			busy, covered = busy+in.busy, covered+in.to.Sub(in.from).Seconds()
		}
	}
	if covered > 0 {
		d.Utilization = busy / covered
	}
	return d
}
