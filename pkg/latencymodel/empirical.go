package latencymodel

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sort"
)

// Empirical draws each of a set of measured times with equal probability.
type Empirical struct {
	sorted         []float64
	mean, variance float64
}

// NewEmpirical copies times, which must be finite and not negative.
func NewEmpirical(times []float64) (*Empirical, error) {
	if len(times) == 0 {
		return nil, errors.New("an empirical distribution needs at least one sample")
	}
	for i, t := range times {
		if !isTime(t) {
			return nil, fmt.Errorf("sample %d is %v: a time must be finite and not negative", i+1, t)
		}
	}
	e := &Empirical{sorted: slices.Clone(times)}
	slices.Sort(e.sorted)
	for _, t := range e.sorted {
		e.mean += t
	}
	e.mean /= float64(len(times))
	for _, t := range e.sorted {
		e.variance += square(t - e.mean)
	}
	e.variance /= float64(len(times))
	return e, nil
}

// Sample implements [Distribution].
func (e *Empirical) Sample(r *rand.Rand) float64 { return e.sorted[r.IntN(len(e.sorted))] }

// Mean implements [Distribution].
func (e *Empirical) Mean() float64 { return e.mean }

// Variance implements [Distribution].
func (e *Empirical) Variance() float64 { return e.variance }

// CDF implements [Distribution].
func (e *Empirical) CDF(x float64) float64 {
	atMost := sort.Search(len(e.sorted), func(i int) bool { return e.sorted[i] > x })
	return float64(atMost) / float64(len(e.sorted))
}

func (e *Empirical) quantile(p float64) float64 {
	return e.sorted[sort.Search(len(e.sorted), func(i int) bool { return float64(i+1)/float64(len(e.sorted)) >= p })]
}
