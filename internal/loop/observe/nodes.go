package observe

import (
	"math"
	"time"
)

// keptReads is how many of a node's reads count toward its read time however old they are.
const keptReads = 100

// A pace is the recent work of one chunk node. It is for people to look at: plans use [Observer.Disks].
type pace struct {
	// The disk took seconds for reads. Both fade only as new reads come.
	seconds, reads float64
	// It served recent reads in span seconds. Both fade with time.
	recent, span float64
}

// addPaces must be called before o.nodes is replaced. It forgets the nodes that did not answer.
func (o *Observer) addPaces(elapsed, window time.Duration, nodes map[string]Sample) {
	// Over a whole window, all but a twentieth fades.
	fade, paces := math.Exp(-3*elapsed.Seconds()/window.Seconds()), make(map[string]pace, len(nodes))
	for address, sample := range nodes {
		earlier, known := o.nodes[address]
		series, p := sample.series, o.paces[address]
		if known {
			series = sample.since(earlier)
		}
		var seconds, reads float64
		for _, t := range timingsIn(series, metricService, metricReadBytes) {
			seconds, reads = seconds+t.seconds.sum, reads+t.seconds.count()
		}
		if reads > 0 {
			keep := min(max(fade, keptReads/(p.reads+reads)), 1)
			p.seconds, p.reads = keep*p.seconds+seconds, keep*p.reads+reads
		}
		if known { // A read time needs no interval, and a rate does.
			p.recent, p.span = fade*p.recent+reads+series[seriesKey{metric: metricCachedReads}].sum, fade*p.span+elapsed.Seconds()
		}
		paces[address] = p
	}
	o.paces = paces
}

// Node returns the chunk reads a second that the node at an admin address served
// lately, and the mean seconds that its disk took for those that were not cached. Each is zero if unknown.
func (o *Observer) Node(address string) (rate, readTime float64) {
	p := o.paces[address]
	if p.span > 0 {
		rate = p.recent / p.span
	}
	if p.reads > 0 {
		readTime = p.seconds / p.reads
	}
	return rate, readTime
}
