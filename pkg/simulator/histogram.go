package simulator

import "math"

const (
	batches = 16
	// studentT is the two-sided 95% point for batches−1 degrees of freedom.
	studentT = 2.131

	// A bucket's number is the top of a float64: its exponent and this many bits
	// of its fraction. That makes buckets between 0.8% and 1.6% wide.
	fractionBits = 6
	bucketShift  = 52 - fractionBits
	octavesBelow = 10
	buckets      = 32 << fractionBits
)

// histogram holds one class's latencies, by batch. Different goroutines may
// record into different batches.
type histogram struct {
	firstBucket int
	batches     [batches]batch

	// Set by summarize.
	reads, failed     int
	shortest, longest float64
	below             [buckets + 1]int // reads in the buckets before each
}

type batch struct {
	reads, ended           int
	sum, shortest, longest float64
	counts                 [buckets]uint32
}

// newHistogram covers from a thousandth of typical to four million times it.
func newHistogram(typical float64) *histogram {
	h := &histogram{firstBucket: int(math.Float64bits(max(typical, 1e-9))>>bucketShift) - octavesBelow<<fractionBits}
	for i := range h.batches {
		h.batches[i].shortest = math.Inf(1)
	}
	return h
}

func (h *histogram) bucket(latency float64) int {
	return min(max(int(math.Float64bits(latency)>>bucketShift)-h.firstBucket, 0), buckets-1)
}

// edges returns the least and greatest latency that a bucket can hold.
func (h *histogram) edges(bucket int) (low, high float64) {
	low, high = h.shortest, h.longest
	if bucket > 0 {
		low = max(low, math.Float64frombits(uint64(h.firstBucket+bucket)<<bucketShift))
	}
	if bucket < buckets-1 {
		high = min(high, math.Float64frombits(uint64(h.firstBucket+bucket+1)<<bucketShift))
	}
	return low, high
}

// record notes the end of a read. A read that began and is never recorded has failed.
func (h *histogram) record(batch int, latency float64) {
	b := &h.batches[batch]
	b.ended++
	b.sum += latency
	if latency < b.shortest {
		b.shortest = latency
	}
	if latency > b.longest {
		b.longest = latency
	}
	b.counts[h.bucket(latency)]++
}

func (h *histogram) summarize() ClassResult {
	h.shortest = math.Inf(1)
	var sums, ended [batches]float64
	for i := range h.batches {
		b := &h.batches[i]
		h.reads += b.reads
		h.failed += b.reads - b.ended
		h.shortest, h.longest = min(h.shortest, b.shortest), max(h.longest, b.longest)
		sums[i], ended[i] = b.sum, float64(b.ended)
		for bucket, count := range &b.counts {
			h.below[bucket+1] += int(count)
		}
	}
	for bucket := range buckets {
		h.below[bucket+1] += h.below[bucket]
	}
	result := ClassResult{Reads: h.reads, Failed: h.failed, Mean: unknown(), histogram: h}
	if h.reads > h.failed {
		mean, standardError := ratio(&sums, &ended)
		result.Mean = Estimate{mean, max(mean-studentT*standardError, 0), mean + studentT*standardError}
	}
	return result
}

// ratio estimates Σx/Σn, and its standard error from the spread among batches.
func ratio(x, n *[batches]float64) (value, standardError float64) {
	var sumX, sumN, squares, used float64
	for i := range batches {
		sumX += x[i]
		sumN += n[i]
		used += min(n[i], 1)
	}
	value = sumX / sumN
	if used < 2 {
		return value, math.Inf(1)
	}
	for i := range batches {
		residual := x[i] - value*n[i]
		squares += residual * residual
	}
	return value, math.Sqrt(squares*used/(used-1)) / sumN
}

func (h *histogram) quantile(p float64) float64 {
	rank := max(p, 0) * float64(h.reads)
	if rank > float64(h.below[buckets]) || h.failed == h.reads {
		return math.Inf(1)
	}
	bucket := h.bucket(h.shortest)
	for float64(h.below[bucket+1]) < rank {
		bucket++
	}
	low, high := h.edges(bucket)
	return low + (high-low)*(rank-float64(h.below[bucket]))/float64(h.below[bucket+1]-h.below[bucket])
}

func (h *histogram) cdf(latency float64) float64 {
	if !(latency >= h.shortest) {
		return 0
	}
	if latency >= h.longest {
		return float64(h.below[buckets]) / float64(h.reads)
	}
	bucket := h.bucket(latency)
	low, high := h.edges(bucket)
	inside := float64(h.below[bucket+1]-h.below[bucket]) * (latency - low) / (high - low)
	return (float64(h.below[bucket]) + inside) / float64(h.reads)
}

// quantileEstimate finds an interval for the share of reads below the quantile,
// and maps its ends back to latencies (Woodruff's method). The share's error is
// never taken to be less than that of independent reads.
func (h *histogram) quantileEstimate(p float64) Estimate {
	value := h.quantile(p)
	last := h.bucket(value)
	var within, reads [batches]float64
	for i := range h.batches {
		b := &h.batches[i]
		count := 0
		for _, c := range b.counts[:last+1] {
			count += int(c)
		}
		within[i], reads[i] = float64(count), float64(b.reads)
	}
	_, standardError := ratio(&within, &reads)
	independent := studentT * math.Sqrt(max(p*(1-p), 0)/float64(h.reads))
	margin := max(studentT*standardError, independent)
	// Slow reads that came in one bunch can carry the share past 1. Only too few reads leave the quantile without a bound.
	return Estimate{value, h.quantile(p - margin), h.quantile(max(min(p+margin, 1), p+independent))}
}
