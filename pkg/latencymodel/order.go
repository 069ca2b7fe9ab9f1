package latencymodel

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// OrderStatistic returns the moments of the kth smallest of n independent draws
// from d: the time until k of n parallel reads have finished on idle disks.
// It panics unless 1 <= k <= n.
func OrderStatistic(d Distribution, n, k int) Moments {
	if !isCode(n, k) {
		panic("latencymodel: an order statistic needs 1 <= k <= n")
	}
	if n == 1 {
		return Moments{Mean: d.Mean(), Variance: d.Variance()}
	}
	switch d := d.(type) {
	case Constant:
		return Moments{Mean: float64(d)}
	case Exponential:
		return exponentialOrder(d.Rate, n, k)
	case ShiftedExponential:
		return OrderStatistic(shifted{base: Exponential{d.Rate}, by: d.Shift}, n, k)
	case shifted:
		m := OrderStatistic(d.base, n, k)
		m.Mean += d.by
		return m
	case Pareto:
		return paretoOrder(d, n, k)
	case *Empirical:
		return empiricalOrder(d, n, k)
	}
	return integratedOrder(d, n, k)
}

func isCode(n, k int) bool { return 1 <= k && k <= n }

// atLeast is the probability of k or more successes in n trials.
func atLeast(n, k int, p float64) float64 {
	return mathext.RegIncBeta(float64(k), float64(n-k+1), p)
}

// exponentialOrder is Joshi et al., equations 1 and 2.
func exponentialOrder(rate float64, n, k int) Moments {
	var m Moments
	for running := n; running > n-k; running-- {
		stage := 1 / (float64(running) * rate)
		m.Mean += stage
		m.Variance += square(stage)
	}
	return m
}

// paretoOrder uses the fact that a Pareto time is the exponential of an
// exponential time, whose stages are independent.
func paretoOrder(p Pareto, n, k int) Moments {
	lastRate := float64(n-k+1) * p.Shape
	if lastRate <= 1 {
		return Moments{Mean: math.Inf(1), Variance: math.Inf(1)}
	}
	mean, logSpread := p.Scale, 0.0
	for running := n; running > n-k; running-- {
		rate := float64(running) * p.Shape
		mean *= rate / (rate - 1)
		logSpread += math.Log1p(1 / (rate * (rate - 2)))
	}
	if lastRate <= 2 {
		return Moments{Mean: mean, Variance: math.Inf(1)}
	}
	return Moments{Mean: mean, Variance: square(mean) * math.Expm1(logSpread)}
}

func empiricalOrder(e *Empirical, n, k int) Moments {
	// Measuring from the smallest sample keeps a large constant part out of the variance.
	var first, second, below float64
	for i, t := range e.sorted {
		upTo := atLeast(n, k, float64(i+1)/float64(len(e.sorted)))
		first += (upTo - below) * (t - e.sorted[0])
		second += (upTo - below) * square(t-e.sorted[0])
		below = upTo
	}
	return Moments{Mean: e.sorted[0] + first, Variance: max(0, second-square(first))}
}

// integratedOrder integrates the order statistic's tail over panels that double
// in width, until they add nothing. If they never stop adding, the moment is infinite.
func integratedOrder(d Distribution, n, k int) Moments {
	tail := func(x float64) float64 { return atLeast(n, n-k+1, survival(d, x)) }
	scale := Quantile(d, max(float64(k)/float64(n+1), (1+d.CDF(0))/2))
	if scale == 0 {
		return Moments{}
	}
	moment := func(f func(float64) float64, unit float64) float64 {
		const tolerance = 1e-11
		sum := 0.0
		for low, high := 0.0, scale/1024; high < scale*0x1p200; low, high = high, 2*high {
			panel := integrate(f, low, high, tolerance*unit)
			if sum += panel; low > scale && panel <= tolerance*sum {
				return sum
			}
		}
		return math.Inf(1)
	}
	mean := moment(tail, scale)
	second := moment(func(x float64) float64 { return 2 * x * tail(x) }, square(scale))
	if math.IsInf(second, 1) {
		return Moments{Mean: mean, Variance: second}
	}
	return Moments{Mean: mean, Variance: max(0, second-square(mean))}
}

// integrate is adaptive Simpson's rule. Unlike a fixed rule it copes with the
// steps and corners of a mixture.
func integrate(f func(float64) float64, low, high, tolerance float64) float64 {
	const minDepth, maxDepth = 2, 40
	var refine func(a, b, fa, fm, fb float64, depth int) float64
	refine = func(a, b, fa, fm, fb float64, depth int) float64 {
		m := (a + b) / 2
		fl, fr := f((a+m)/2), f((m+b)/2)
		coarse := (b - a) / 6 * (fa + 4*fm + fb)
		fine := (b - a) / 12 * (fa + 4*fl + 2*fm + 4*fr + fb)
		if depth >= maxDepth || depth >= minDepth && math.Abs(fine-coarse) <= max(tolerance, 1e-12*fine) {
			return fine
		}
		return refine(a, m, fa, fl, fm, depth+1) + refine(m, b, fm, fr, fb, depth+1)
	}
	return refine(low, high, f(low), f((low+high)/2), f(high), 0)
}

// varianceConstant is C(n,k) of Joshi et al., Theorem 3: the most that the
// variance of the kth of n order statistics can be, as a multiple of one draw's.
// By Papadatos, "Maximum variance of order statistics", it is the supremum over
// 0 < x < 1 of F(1-F)/(x(1-x)), where F is the chance of k or more successes in
// n trials at probability x.
func varianceConstant(n, k int) float64 {
	if k == 1 || k == n {
		return float64(n) // The limit at an end of the interval.
	}
	ratio := func(x float64) float64 { return atLeast(n, k, x) * atLeast(n, n-k+1, 1-x) / (x * (1 - x)) }
	// The ratio has one peak. A grid finds its neighbourhood, where it is far
	// from underflow, and a ternary search closes in.
	step := 1 / float64(4*n)
	peak := step
	for i := 2; i < 4*n; i++ {
		if x := float64(i) * step; ratio(x) > ratio(peak) {
			peak = x
		}
	}
	low, high := peak-step, peak+step
	for high-low > 1e-10 {
		if third := (high - low) / 3; ratio(low+third) < ratio(high-third) {
			low += third
		} else {
			high -= third
		}
	}
	return ratio((low + high) / 2)
}
