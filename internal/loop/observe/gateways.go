package observe

import (
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
)

const (
	// The latest keptPaths reads count however old they are, and it takes leastPaths to replace what is assumed.
	keptPaths  = 2000
	leastPaths = 100
)

// gateways holds what the gateways, the index and the network have added to requests.
type gateways struct {
	// reads leaves out those of stalls.
	reads, commits timings
	// The gateways took cpu seconds for work. workMet sums, over met reads, the work a second at their time.
	cpu, work, workMet, met float64
	processors              float64
	stalls                  stalls
	freshness
	fitted latencymodel.Gateways
}

// add takes what each gateway has counted in an interval, with its number of processors.
func (g *gateways) add(elapsed, window time.Duration, added []Sample) {
	var reads, commits timings
	var cpu, work, processors float64
	for _, s := range added {
		if own := s.series[seriesKey{metric: metricWork}].sum; own > 0 {
			cpu, work, processors = cpu+s.series[seriesKey{metric: metricCPU}].sum, work+own, processors+s.processors
			reads, commits = reads.plus(timingsIn(s.series, metricPath, metricPathWork), 1), commits.plus(timingsIn(s.series, metricCommit, ""), 1)
		}
	}
	g.commits = g.commits.times(g.commits.fading(elapsed, window, keptPaths)).plus(commits, 1)
	if g.fresh += reads.count() + commits.count(); reads.count() == 0 || elapsed <= 0 {
		return
	}
	fade := g.reads.fading(elapsed, window, keptPaths)
	g.cpu, g.work = fade*g.cpu+cpu, fade*g.work+work
	g.workMet, g.met = fade*g.workMet+reads.count()*work/elapsed.Seconds(), fade*g.met+reads.count()
	usual := g.stalls.sift(reads, g.reads, fade)
	g.reads, g.processors = g.reads.times(fade).plus(usual, 1), processors
}

// workCost returns the processor time of a byte of work. A process does more than serve requests, and kofn dev even
// plans, so the cost is bounded by the fast reads: one takes at most as much again to send as it took to get.
func (g *gateways) workCost() float64 {
	fast, work := 0.0, g.reads.bytes()
	for _, t := range g.reads {
		fast += t.seconds.count() * t.seconds.quantile(0.1)
	}
	if g.cpu == 0 { // Not every system says.
		return fast / work
	}
	return min(g.cpu/g.work, 2*fast/work)
}

// Gateways returns what the gateways add to a request, or the zero value until they have served enough reads.
func (o *Observer) Gateways() latencymodel.Gateways {
	g := &o.gateways
	if reads := g.reads.count(); reads >= leastPaths && g.due(reads+g.commits.count(), o.last, o.window) {
		cost := g.workCost()
		if read := timings(nil).plus(g.reads, 1).plus(g.stalls.reads, 1).fit(1 / cost); read.Setup != nil {
			g.fitted = latencymodel.Gateways{
				Read: read, ReadWork: g.reads.bytes() / reads, Commit: latencymodel.Disk{Setup: g.commits.fit(1).Setup}, Capacity: g.processors / cost,
			}
			if g.processors > 0 {
				g.fitted.Busy = g.workMet / g.met / g.fitted.Capacity
			}
		}
	}
	return g.fitted
}
