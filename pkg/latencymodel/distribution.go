package latencymodel

import (
	"math"
	"math/rand/v2"
)

// Distribution is the law of a random time that is never negative.
// Implementations are immutable, and so safe for concurrent use.
type Distribution interface {
	// Sample draws one value. It does not allocate.
	Sample(*rand.Rand) float64
	// Mean is +Inf if the tail is too heavy to have one.
	Mean() float64
	// Variance is +Inf if the tail is too heavy to have one.
	Variance() float64
	// CDF is the probability of a value of at most x.
	CDF(x float64) float64
}

// survival is 1 - CDF. Distributions with an unbounded tail compute it directly,
// because the subtraction leaves nothing below 1e-16.
func survival(d Distribution, x float64) float64 {
	if s, ok := d.(interface{ survival(x float64) float64 }); ok {
		return s.survival(x)
	}
	return 1 - d.CDF(x)
}

// Quantile is the least x at which d's CDF reaches p, for p between 0 and 1.
func Quantile(d Distribution, p float64) float64 {
	if d.CDF(0) >= p {
		return 0
	}
	if e, ok := d.(*Empirical); ok && p <= 1 {
		return e.quantile(p)
	}
	// Positive floats are ordered like their bits, so this bisection ends on
	// adjacent floats after at most 63 steps, whatever the scale.
	low, high := uint64(0), math.Float64bits(math.Inf(1))
	for high-low > 1 {
		middle := low + (high-low)/2
		if d.CDF(math.Float64frombits(middle)) >= p {
			high = middle
		} else {
			low = middle
		}
	}
	return math.Float64frombits(high)
}

// Constant always takes the same time.
type Constant float64

// Sample implements [Distribution].
func (c Constant) Sample(*rand.Rand) float64 { return float64(c) }

// Mean implements [Distribution].
func (c Constant) Mean() float64 { return float64(c) }

// Variance implements [Distribution].
func (Constant) Variance() float64 { return 0 }

// CDF implements [Distribution].
func (c Constant) CDF(x float64) float64 {
	if x < float64(c) {
		return 0
	}
	return 1
}

// Exponential is the memoryless law with mean 1/Rate.
type Exponential struct{ Rate float64 }

// Sample implements [Distribution].
func (e Exponential) Sample(r *rand.Rand) float64 { return r.ExpFloat64() / e.Rate }

// Mean implements [Distribution].
func (e Exponential) Mean() float64 { return 1 / e.Rate }

// Variance implements [Distribution].
func (e Exponential) Variance() float64 { return 1 / (e.Rate * e.Rate) }

// CDF implements [Distribution].
func (e Exponential) CDF(x float64) float64 { return -math.Expm1(-e.Rate * max(x, 0)) }

func (e Exponential) survival(x float64) float64 { return math.Exp(-e.Rate * max(x, 0)) }

// ShiftedExponential is a constant Shift plus an exponential time of the given Rate.
type ShiftedExponential struct{ Shift, Rate float64 }

// Sample implements [Distribution].
func (s ShiftedExponential) Sample(r *rand.Rand) float64 { return s.Shift + r.ExpFloat64()/s.Rate }

// Mean implements [Distribution].
func (s ShiftedExponential) Mean() float64 { return s.Shift + 1/s.Rate }

// Variance implements [Distribution].
func (s ShiftedExponential) Variance() float64 { return Exponential{s.Rate}.Variance() }

// CDF implements [Distribution].
func (s ShiftedExponential) CDF(x float64) float64 { return Exponential{s.Rate}.CDF(x - s.Shift) }

func (s ShiftedExponential) survival(x float64) float64 {
	return Exponential{s.Rate}.survival(x - s.Shift)
}

// Pareto is the heavy-tailed law P(X > x) = (Scale/x)^Shape for x of at least
// Scale. It has a mean if Shape is above 1, and a variance if it is above 2.
type Pareto struct{ Scale, Shape float64 }

// Sample implements [Distribution].
func (p Pareto) Sample(r *rand.Rand) float64 { return p.Scale * math.Exp(r.ExpFloat64()/p.Shape) }

// Mean implements [Distribution].
func (p Pareto) Mean() float64 {
	if p.Shape <= 1 {
		return math.Inf(1)
	}
	return p.Scale * p.Shape / (p.Shape - 1)
}

// Variance implements [Distribution].
func (p Pareto) Variance() float64 {
	if p.Shape <= 2 {
		return math.Inf(1)
	}
	return square(p.Mean()) / (p.Shape * (p.Shape - 2))
}

// CDF implements [Distribution].
func (p Pareto) CDF(x float64) float64 { return 1 - p.survival(x) }

func (p Pareto) survival(x float64) float64 { return math.Pow(p.Scale/max(x, p.Scale), p.Shape) }

// LogNormal is the law whose logarithm is normal, with mean Mu and standard deviation Sigma.
type LogNormal struct{ Mu, Sigma float64 }

// Sample implements [Distribution].
func (l LogNormal) Sample(r *rand.Rand) float64 { return math.Exp(l.Mu + l.Sigma*r.NormFloat64()) }

// Mean implements [Distribution].
func (l LogNormal) Mean() float64 { return math.Exp(l.Mu + square(l.Sigma)/2) }

// Variance implements [Distribution].
func (l LogNormal) Variance() float64 { return math.Expm1(square(l.Sigma)) * square(l.Mean()) }

// CDF implements [Distribution].
func (l LogNormal) CDF(x float64) float64 { return math.Erfc(-l.standardize(x)) / 2 }

func (l LogNormal) survival(x float64) float64 { return math.Erfc(l.standardize(x)) / 2 }

func (l LogNormal) standardize(x float64) float64 {
	return (math.Log(max(x, 0)) - l.Mu) / (l.Sigma * math.Sqrt2)
}

// shifted is a distribution plus a constant.
type shifted struct {
	base Distribution
	by   float64
}

func (s shifted) Sample(r *rand.Rand) float64 { return s.by + s.base.Sample(r) }
func (s shifted) Mean() float64               { return s.by + s.base.Mean() }
func (s shifted) Variance() float64           { return s.base.Variance() }
func (s shifted) CDF(x float64) float64       { return s.base.CDF(x - s.by) }
func (s shifted) survival(x float64) float64  { return survival(s.base, x-s.by) }

// shift adds a constant to d, and keeps the types that have closed forms.
func shift(d Distribution, by float64) Distribution {
	if by == 0 {
		return d
	}
	switch d := d.(type) {
	case Constant:
		return d + Constant(by)
	case Exponential:
		return ShiftedExponential{Shift: by, Rate: d.Rate}
	case ShiftedExponential:
		return ShiftedExponential{Shift: d.Shift + by, Rate: d.Rate}
	}
	return shifted{base: d, by: by}
}

// scaled is a distribution times a constant above zero.
type scaled struct {
	base Distribution
	by   float64
}

func (s scaled) Sample(r *rand.Rand) float64 { return s.by * s.base.Sample(r) }
func (s scaled) Mean() float64               { return s.by * s.base.Mean() }
func (s scaled) Variance() float64           { return square(s.by) * s.base.Variance() }
func (s scaled) CDF(x float64) float64       { return s.base.CDF(x / s.by) }
func (s scaled) survival(x float64) float64  { return survival(s.base, x/s.by) }

func square(x float64) float64 { return x * x }

// isTime reports whether x is finite and not negative.
func isTime(x float64) bool { return x >= 0 && !math.IsInf(x, 1) }

// isPositive reports whether x is finite and above zero.
func isPositive(x float64) bool { return x > 0 && !math.IsInf(x, 1) }
