package latencymodel

import "math"

// aging says whether a read that has run for a while is nearer its end than a
// fresh one (Sun et al., Definition 4). It decides whether redundant reads pay.
type aging int

const (
	// neither means that no one property holds at all ages.
	neither aging = iota
	// newLongerThanUsed means that it is best to stay with a read, as after a setup time.
	newLongerThanUsed
	// newShorterThanUsed means that it is best to start afresh, as with occasional stalls.
	newShorterThanUsed
	// memoryless means that both hold: the law is exponential.
	memoryless
)

// classify compares P(X > s+t) with P(X > s)·P(X > t) on a grid of quantiles.
// For an [Empirical] law it ignores differences that sampling noise explains.
func classify(d Distribution) aging {
	var ages []float64
	for p := 0.02; p < 0.99; p += 0.04 {
		ages = append(ages, Quantile(d, p))
	}
	for tail := 1e-2; tail > 1e-10; tail /= 10 {
		ages = append(ages, Quantile(d, 1-tail))
	}
	// Ages inside a constant setup time lie below every quantile.
	ages = append(ages, ages[0]/2, ages[0]*0.99)

	samples := sampleCount(d)
	longer, shorter := true, true
	for i, s := range ages {
		for _, t := range ages[i:] {
			used, fresh := survival(d, s+t), survival(d, s)*survival(d, t)
			larger := max(used, fresh)
			noise := 1e-9*larger + 4*math.Sqrt(larger/samples) + 4/samples
			longer = longer && used <= fresh+noise
			shorter = shorter && used >= fresh-noise
		}
	}
	switch {
	case longer && shorter:
		return memoryless
	case longer:
		return newLongerThanUsed
	case shorter:
		return newShorterThanUsed
	}
	return neither
}

// sampleCount is the number of measurements behind d: +Inf for a formula.
func sampleCount(d Distribution) float64 {
	switch d := d.(type) {
	case *Empirical:
		return float64(len(d.sorted))
	case shifted:
		return sampleCount(d.base)
	case scaled:
		return sampleCount(d.base)
	}
	return math.Inf(1)
}

// Threads is the system of Sun et al.: a proxy fetches chunks on L threads, in
// independent times, for requests that may arrive in any pattern.
type Threads struct {
	L int
	// MinDistance is the least n-k+1 among the codes in use.
	MinDistance int
	// Replicated is true if every code has k = 1.
	Replicated bool
	// Preemptive is true if a thread may leave a chunk and resume it later.
	Preemptive bool
	// Service is the time to fetch one chunk.
	Service Distribution
}

// Guarantee is a row of Table I in Sun et al.
type Guarantee struct {
	Theorem int
	// Policy is the name of the thread policy, such as "SEDPT-NR".
	Policy string
	// Gap is the most by which the policy's mean latency exceeds that of the best
	// online policy, at any load. Zero means that it is optimal.
	Gap Bound
}

// Guarantee returns the theorem that covers the system. If none does, its Gap
// does not hold.
func (t Threads) Guarantee() Guarantee {
	if t.L < 1 || t.MinDistance < 1 || t.Service == nil {
		return Guarantee{}
	}
	redundant := t.MinDistance >= t.L
	law := classify(t.Service)
	if (law == newShorterThanUsed || law == memoryless) && t.Replicated && redundant && !t.Preemptive {
		return Guarantee{Theorem: 7, Policy: "SEDPT-R", Gap: bound(0)}
	}
	switch law {
	case memoryless:
		g := Guarantee{Theorem: 1, Policy: "SERPT-R"}
		chunks := harmonic(t.MinDistance, t.L-1)
		if !t.Preemptive {
			g = Guarantee{Theorem: 3, Policy: "SEDPT-R"}
			chunks++
		}
		if !redundant {
			g.Theorem++
		}
		g.Gap = bound(chunks * t.Service.Mean())
		return g
	case newLongerThanUsed:
		gap := OrderStatistic(t.Service, t.L, t.L).Mean
		if t.L > 1 {
			gap += OrderStatistic(t.Service, t.L-1, t.L-1).Mean
		}
		if t.Preemptive {
			return Guarantee{Theorem: 6, Policy: "SEDPT-WCR", Gap: bound(gap)}
		}
		return Guarantee{Theorem: 5, Policy: "SEDPT-NR", Gap: bound(gap)}
	default:
		return Guarantee{}
	}
}
