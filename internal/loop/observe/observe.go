// Package observe turns the counters of gateways and chunk nodes into what the
// tuner needs: each class's traffic and latency, the disks' service times, and what the gateways add.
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

// An Observer keeps the recent history of a store's gateways, and of one set of its nodes. The zero value has none.
type Observer struct {
	window    time.Duration
	last      time.Time
	readers   map[string]Sample
	nodes     map[string]Sample
	intervals []interval
	disks     disks
	gateways  gateways
	paces     map[string]pace
}

// An interval is what happened between two rounds of samples.
type interval struct {
	from, to time.Time
	// whole says that the same processes answered at both ends.
	whole   bool
	classes map[string]tally
	readers int
	spent   diskTime
}

// Add takes one round of samples, by address, from the gateways and sidecars and
// from the chunk nodes. Window is the least time that estimates should rest on.
func (o *Observer) Add(now time.Time, window time.Duration, readers, nodes map[string]Sample) {
	in := interval{from: o.last, to: now, whole: len(readers) == len(o.readers), classes: map[string]tally{}}
	var counted []Sample
	for address, sample := range readers {
		earlier, known := o.readers[address]
		if !known {
			in.whole = false
			continue
		}
		added, reads := sample.since(earlier), 0.0
		counted = append(counted, Sample{processors: sample.processors, series: added})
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
	o.gateways.add(now.Sub(o.last), window, counted)
	in.spent = o.disks.add(now.Sub(o.last), window, o.nodes, nodes)
	o.addPaces(now.Sub(o.last), window, nodes)
	if !o.last.IsZero() && now.After(o.last) {
		o.intervals = append(o.intervals, in)
	}
	keep := max(longestWindow*window, leastHistory)
	o.intervals = slices.DeleteFunc(o.intervals, func(in interval) bool { return now.Sub(in.to) >= keep })
	o.window, o.last, o.readers, o.nodes = window, now, readers, nodes
}

// recent sums the latest intervals that suit, until they fill the window and hold the wanted reads. It returns them too, latest first.
func (o *Observer) recent(class string, wanted float64, suits func(interval) bool) (t tally, covered time.Duration, used []interval) {
	for _, in := range slices.Backward(o.intervals) {
		if covered >= o.window && t.reads >= wanted {
			break
		}
		if suits(in) {
			t, covered, used = t.plus(in.classes[class]), covered+in.to.Sub(in.from), append(used, in)
		}
	}
	return t, covered, used
}

// Traffic returns a class's recent load.
func (o *Observer) Traffic(class string) tuner.Traffic {
	t, covered, _ := o.recent(class, wantedReads, func(in interval) bool { return in.whole })
	if covered < o.window { // Pods come and go all the time. A low estimate is better than none.
		t, covered, _ = o.recent(class, wantedReads, func(interval) bool { return true })
	}
	var traffic tuner.Traffic
	if o.addWrites(&traffic, class); t.arrivals == 0 {
		return traffic
	}
	traffic.Reads, traffic.Rate, traffic.Sizes = t.arrivals, t.arrivals/covered.Seconds(), t.readSizes()
	traffic.Cached = min(t.cached/max(t.sizes.count(), 1), 1)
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

// addWrites goes back less far than for reads, so that a bulk load is soon forgotten.
func (o *Observer) addWrites(traffic *tuner.Traffic, class string) {
	const wanted, longest, least = 100, 3, 10 * time.Second
	var sizes histogram
	var covered time.Duration
	for _, in := range slices.Backward(o.intervals) {
		if covered >= o.window && sizes.count() >= wanted || covered >= max(longest*o.window, least) {
			break
		}
		sizes, covered = sizes.plus(in.classes[class].writeSizes, 1), covered+in.to.Sub(in.from)
	}
	if sizes.count() > 0 {
		traffic.WriteRate, traffic.WriteSizes = sizes.count()/covered.Seconds(), sizesOf(sizes, 0, sizes.count())
	}
}

// Latency returns how a class's recent requests fared, of those that ended after the given time.
func (o *Observer) Latency(class string, slo planner.SLO, after time.Time) tuner.Latency {
	p := slo.Percentile / 100
	t, _, used := o.recent(class, max(wantedMisses/(1-p), wantedReads/3), func(in interval) bool { return in.from.After(after) })
	var parts []histogram
	from := o.last
	for _, in := range used {
		parts, from = append(parts, in.classes[class].latency), in.from
	}
	l := summarize(parts, p)
	l.Span, l.Reads, l.Late, l.Failed = o.last.Sub(from), t.reads, t.late, t.failed
	l.Writes, l.MissedWrites, l.WritePercentile = t.writes, t.missedWrites, t.writeLatency.quantile(p)
	return l
}

// SampleLatency is Latency for the successful reads of the objects on which a code is tried, as far back as there are any.
func (o *Observer) SampleLatency(class string, slo planner.SLO, after time.Time) tuner.Latency {
	var sampled []histogram
	for _, in := range o.intervals {
		if in.from.After(after) {
			sampled = append(sampled, in.classes[class].sampled)
		}
	}
	return summarize(sampled, slo.Percentile/100)
}

// summarize takes the latencies of each interval. The number of reads beyond a percentile would be binomial if they came one by one. They
// come in bunches, so its variance is taken from the intervals where that is more: one stall says little of the percentile, or of the mean.
func summarize(parts []histogram, p float64) tuner.Latency {
	var h histogram
	for _, part := range parts {
		h = h.plus(part, 1)
	}
	n := h.count()
	if n == 0 {
		return tuner.Latency{}
	}
	l := tuner.Latency{Reads: n, Percentile: h.quantile(p), Mean: h.sum / n}
	slow := h.above(l.Percentile)
	var beyond, seconds float64
	for _, part := range parts {
		share := part.count() / n
		extraSlow, extraTime := part.above(l.Percentile)-share*slow, part.sum-share*h.sum
		beyond, seconds = beyond+extraSlow*extraSlow, seconds+extraTime*extraTime
	}
	doubt := 2.5 * math.Sqrt(max(n*p*(1-p), beyond)) / n
	l.Low, l.High, l.MeanError = h.quantile(p-doubt), h.quantile(p+doubt), math.Sqrt(seconds)/n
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
