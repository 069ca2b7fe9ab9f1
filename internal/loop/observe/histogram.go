package observe

import (
	"math"
	"slices"
)

// A histogram counts values up to each bound, and in a last bucket those beyond. It is never changed in place.
type histogram struct {
	bounds, counts []float64
	sum            float64
}

func (h histogram) valid() bool {
	sound := func(x float64) bool { return x >= 0 && x < 1e30 }
	return sound(h.sum) && !slices.ContainsFunc(h.counts, func(x float64) bool { return !sound(x) }) &&
		slices.IsSorted(h.bounds) && !slices.ContainsFunc(h.bounds, func(x float64) bool { return !sound(x) || x == 0 }) &&
		len(h.counts) != 1
}

// plus returns h with the other's counts added, times a factor. Processes of two
// versions may differ in their bounds; the other's buckets then go where their upper bounds fall.
func (h histogram) plus(other histogram, factor float64) histogram {
	total := histogram{bounds: h.bounds, counts: slices.Clone(h.counts), sum: h.sum + factor*other.sum}
	if len(h.counts) == 0 {
		total.bounds, total.counts = other.bounds, make([]float64, len(other.counts))
	}
	same := slices.Equal(total.bounds, other.bounds)
	for i, count := range other.counts {
		at := i
		if !same {
			if at = len(total.bounds); i < len(other.bounds) {
				at, _ = slices.BinarySearch(total.bounds, other.bounds[i])
			}
		}
		total.counts[at] += factor * count
	}
	return total
}

func (h histogram) count() (total float64) {
	for _, count := range h.counts {
		total += count
	}
	return total
}

// quantile takes values to be spread evenly within a bucket, and those beyond the last bound to be at it.
func (h histogram) quantile(p float64) float64 {
	rank, lower := math.Max(p, 0)*h.count(), 0.0
	highest := 0.0
	for i, count := range h.counts {
		upper := h.bounds[min(i, len(h.bounds)-1)]
		if count > 0 {
			if rank <= count {
				return lower + (upper-lower)*rank/count
			}
			highest = upper
		}
		rank, lower = rank-count, upper
	}
	return highest
}

// above counts the values beyond x, which it takes to be spread as quantile does.
func (h histogram) above(x float64) (total float64) {
	lower := 0.0
	for i, count := range h.counts {
		upper := h.bounds[min(i, len(h.bounds)-1)]
		if x < lower {
			total += count
		} else if x < upper {
			total += count * (upper - x) / (upper - lower)
		}
		lower = upper
	}
	return total
}
