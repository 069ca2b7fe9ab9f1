package observe

import (
	"math"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/tuner"
)

const (
	// keptSamples is how many service times of all nodes are remembered however old they are, and keptOfNode the least of each.
	keptSamples = 5000
	keptOfNode  = 100
	// A disk is unlike the others if it is this many times slower or faster, beyond chance.
	unlike = 1.2
)

// disks holds the service times of each chunk node, by address.
type disks struct {
	nodes map[string]diskTimes
	freshness
	fitted    tuner.Disks
	slowdowns map[string]float64
}

type diskTimes struct{ reads, writes timings }

func (t diskTimes) count() float64 { return t.reads.count() + t.writes.count() }

func (t diskTimes) plus(other diskTimes, factor float64) diskTimes {
	return diskTimes{t.reads.plus(other.reads, factor), t.writes.plus(other.writes, factor)}
}

// diskTime is the mean of the seconds that each disk spent on clients' requests, and on background work.
type diskTime struct{ clients, chores float64 }

// add takes a round of samples. Service times need no interval, so all that a node has measured counts when it is first seen.
func (d *disks) add(elapsed, window time.Duration, before, now map[string]Sample) (spent diskTime) {
	nodes, kept, compared := make(map[string]diskTimes, len(now)), max(keptSamples/float64(len(now)), keptOfNode), 0.0
	for address, sample := range now {
		earlier, known := before[address]
		series := sample.series
		if known {
			series, compared = sample.since(earlier), compared+1
		}
		added, weight := diskTimes{timingsIn(series, metricService, metricReadBytes), timingsIn(series, metricWriteTime, metricWriteBytes)}, 1.0
		if known {
			for _, t := range added.reads {
				spent.clients += t.seconds.sum
			}
			spent.clients += series[seriesKey{metric: metricBusy, kind: "write"}].sum
			spent.chores += series[seriesKey{metric: metricBusy, kind: "background"}].sum
		} else {
			weight = min(kept/added.reads.count(), 1)
		}
		old := d.nodes[address]
		old = diskTimes{old.reads.times(old.reads.fading(elapsed, window, kept)), old.writes.times(old.writes.fading(elapsed, window, kept))}
		nodes[address], d.fresh = old.plus(added, weight), d.fresh+weight*added.count()
	}
	d.nodes = nodes
	return diskTime{spent.clients / max(compared, 1), spent.chores / max(compared, 1)}
}

// estimate fits a typical disk to those that are alike, and gives each of the others a slowdown.
func (d *disks) estimate(now time.Time, window time.Duration, bandwidth float64) tuner.Disks {
	total := 0.0
	for _, t := range d.nodes {
		total += t.count()
	}
	if !d.due(total, now, window) {
		return d.fitted
	}
	d.slowdowns = d.compare()
	var typical diskTimes
	for address, t := range d.nodes {
		if d.slowdowns[address] == 0 {
			typical = typical.plus(t, 1)
		}
	}
	if reads := typical.reads.fit(bandwidth); reads.Setup != nil {
		d.fitted.Measured, d.fitted.Samples, bandwidth = reads, typical.reads.count(), reads.Bandwidth
	}
	if writes := typical.writes.fit(bandwidth); writes.Setup != nil {
		d.fitted.Writes = writes
	}
	return d.fitted
}

// compare returns how many times as long as the middle disk each takes, for those that are unlike it.
// It goes by median times, size for size, so that neither a stall nor larger chunks make a disk look slow.
func (d *disks) compare() map[string]float64 {
	var all diskTimes
	for _, t := range d.nodes {
		all = all.plus(t, 1)
	}
	logs, sorted := map[string]float64{}, []float64(nil)
	for address, t := range d.nodes {
		if count := t.count(); count >= keptOfNode/4 {
			logs[address] = (t.reads.logRatios(all.reads) + t.writes.logRatios(all.writes)) / count
			sorted = append(sorted, logs[address])
		}
	}
	slices.Sort(sorted)
	slowdowns := map[string]float64{}
	for address, log := range logs {
		if log -= sorted[len(sorted)/2]; math.Abs(log) > max(math.Log(unlike), 3/math.Sqrt(d.nodes[address].count())) {
			slowdowns[address] = math.Exp(log)
		}
	}
	return slowdowns
}

// logRatios sums, over the requests, the logarithm of their size's median time over that of all.
func (t timings) logRatios(all timings) (sum float64) {
	for size, one := range t {
		if own, others := one.seconds.quantile(0.5), all[size].seconds.quantile(0.5); own > 0 && others > 0 {
			sum += one.seconds.count() * math.Log(own/others)
		}
	}
	return sum
}

// Disks returns the disks' service times, and the time that they spend. That is over one for a disk that serves several
// requests at once. Bandwidth, in bytes a second, is assumed where the requests are too alike in size to show it.
func (o *Observer) Disks(bandwidth float64) tuner.Disks {
	d := o.disks.estimate(o.last, o.window, bandwidth)
	var spent diskTime
	var covered float64
	var chores []float64
	for _, in := range o.intervals {
		seconds := in.to.Sub(in.from).Seconds()
		if chores = append(chores, in.spent.chores/seconds); o.last.Sub(in.to) < o.window {
			spent, covered = diskTime{spent.clients + in.spent.clients, spent.chores + in.spent.chores}, covered+seconds
		}
	}
	if covered > 0 { // Chores count if they are both usual and present, which a move that has just ended is not.
		slices.Sort(chores)
		d.Utilization, d.Chores = spent.clients/covered, min(spent.chores/covered, chores[(len(chores)-1)/2])
	}
	return d
}

// Slowdown returns how many times as long as a typical disk the one at an admin address
// takes, as of the last call of Disks. It is zero for one that is typical, or unknown.
func (o *Observer) Slowdown(address string) float64 { return o.disks.slowdowns[address] }

// Calibrating reports whether some new node is still timing its disk.
func (o *Observer) Calibrating() bool {
	for _, sample := range o.nodes {
		if sample.calibrating {
			return true
		}
	}
	return false
}
