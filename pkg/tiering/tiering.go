// Package tiering decides which of a class's objects are read often enough to be kept at its fast code. It has no I/O or clock.
//
// An object's heat is the number of its reads, each of which counts half as much after every half-life. Heat is kept
// in a [Sketch] of fixed size, and compared in levels. Each read is noted at the level that its object had just before, so a
// [Histogram] of reads says how many of the reads to come a level will get, and not merely how many it has had.
package tiering

import "math"

const (
	// Levels is their number. Level 0 is under half a read, and each next one has √2 times the heat.
	Levels = 48
	// Exempt is the level of what never goes cold: an object that is new, or that a cold code would not make smaller.
	Exempt = Levels - 1
	// leastToWarm is the level of four reads. To go hot and cold again costs the disks about as much as four
	// cold reads, so fewer cannot pay for it. A scan each half-life gives every object a heat of two at most.
	leastToWarm = 7
)

func level(heat float32) int {
	if heat < 0.5 {
		return 0
	}
	return min(1+int(2*math.Log2(2*float64(heat))), Exempt-1)
}

// heatAt is the middle of a level.
func heatAt(level int) float32 {
	if level == 0 {
		return 0
	}
	return float32(math.Exp2((float64(level)-0.5)/2) / 2)
}

// A Histogram has reads or bytes by level.
type Histogram [Levels]float64

func (h *Histogram) below(level int) (sum float64) {
	for _, amount := range h[:level] {
		sum += amount
	}
	return sum
}

// Total is the sum over all levels.
func (h *Histogram) Total() float64 { return h.below(Levels) }

// Scale multiplies each amount.
func (h *Histogram) Scale(factor float64) {
	for i := range h {
		h[i] *= factor
	}
}

// A Rule has a hot object go cold below the level Cool, and a cold one come back from the level Warm. In between, either stays.
type Rule struct{ Cool, Warm int }

// RuleFor returns the rule that leaves about a percentage of the reads to cold objects. If objects that are too cool to
// bring back get more than that, as during a scan, nothing goes cold. To bring others back would not make up for such reads,
// so those are taken to use no more than half of the percentage when it comes to that.
func RuleFor(reads *Histogram, percent int) Rule {
	allowed, coolest := reads.Total()*float64(percent)/100, reads.below(leastToWarm-1)
	edge := func(left float64) int {
		level := leastToWarm - 1
		for ; level < Exempt-2 && left > 0 && reads[level] <= left; level++ {
			left -= reads[level]
		}
		return level
	}
	rule := Rule{Warm: edge(allowed-min(coolest, allowed/2)) + 1}
	if allowed > 0 && coolest <= allowed {
		rule.Cool = edge(allowed-coolest) - 1
	}
	return rule
}

// A Split says that the coldest objects have a percentage of a class's Reads and of its Bytes.
type Split struct{ Reads, Bytes int }

// Splits returns those that are worth planning for, by rising Reads.
func Splits(reads, bytes *Histogram) (splits []Split) {
	const leastStep, most = 4, 99
	reached := 0
	for _, percent := range []int{1, 2, 5, 10, 15, 20, 30} {
		cold := min(int(100*bytes.below(RuleFor(reads, percent).Cool)/max(bytes.Total(), 1)), most)
		if cold >= reached+leastStep {
			splits, reached = append(splits, Split{Reads: percent, Bytes: cold}), cold
		}
	}
	return splits
}
