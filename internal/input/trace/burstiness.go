package trace

import "time"

const (
	// minSamples is the fewest gaps, or ticks of a coarse clock, that give an estimate.
	minSamples = 10
	// evenPace stands for arrivals with no variation, since 0 means unknown.
	evenPace = 0.01
)

// burstiness estimates the squared coefficient of variation of the gaps between requests.
type burstiness struct {
	requests float64
	last     time.Duration
	// squares adds up the squares of the gaps in seconds, and span the gaps.
	squares, span float64
	step          time.Duration
	counts        dispersion
}

func (b *burstiness) add(e entry) {
	if b.requests++; b.requests == 1 {
		b.step = e.step
	} else {
		gap := (e.At - b.last).Seconds()
		b.span, b.squares = b.span+gap, b.squares+gap*gap
	}
	b.last = e.At
	if b.step > 0 {
		b.counts.add(int64(e.stamp / b.step))
	}
}

func (b *burstiness) estimate() float64 {
	gaps := b.requests - 1
	if gaps < minSamples || b.span == 0 {
		return 0
	}
	mean := b.span / gaps
	if mean < b.step.Seconds() { // Most gaps come from the spreading, and not from the log.
		return b.counts.index()
	}
	return max(b.squares/gaps/(mean*mean)-1, evenPace)
}

// dispersion finds the variance of the requests in a tick over their mean. For a renewal process, that tends to the
// squared coefficient of variation of the gaps as ticks lengthen. The variance is half the mean square of the
// differences between neighbours, so that a slow change of rate is not taken for bursts. The first and last ticks
// are left out, since the log covers only a part of them.
type dispersion struct {
	started bool
	// tick is the one that is being counted.
	first, tick     int64
	count, previous float64
	total, squares  float64
}

func (d *dispersion) add(tick int64) {
	if !d.started {
		d.started, d.first, d.tick = true, tick, tick
	}
	if tick > d.tick {
		d.endTick()
		if tick > d.tick {
			d.endTick() // Of a run of empty ticks, only the first differs from the one before.
		}
		d.tick = tick
	}
	d.count++
}

func (d *dispersion) endTick() {
	if d.tick > d.first {
		d.total += d.count
	}
	if d.tick > d.first+1 {
		d.squares += (d.count - d.previous) * (d.count - d.previous)
	}
	d.tick, d.previous, d.count = d.tick+1, d.count, 0
}

func (d *dispersion) index() float64 {
	ticks := float64(d.tick - d.first - 1)
	if ticks < minSamples || d.total == 0 {
		return 0
	}
	return max(d.squares/(2*(ticks-1))/(d.total/ticks), evenPace)
}
