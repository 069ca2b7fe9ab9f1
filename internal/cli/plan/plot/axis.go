package plot

import (
	"math"
	"slices"
	"strconv"

	"github.com/kofn-io/kofn/pkg/units"
)

// Axis describes one direction of a chart. It spans the points, out to round numbers.
type Axis struct {
	Label string
	Log   bool
	// FromZero starts a linear axis at 0.
	FromZero bool
	// Max, unless zero, leaves out the points above it.
	Max float64
	// Ticks, if set, are the ticks in rising order, and the first and last are the ends.
	Ticks []float64
	// Format, if set, writes a tick's value.
	Format func(float64) string
}

func (a Axis) admits(v float64) bool {
	return !math.IsNaN(v) && !math.IsInf(v, 0) && (!a.Log || v > 0) && (a.Max == 0 || v <= a.Max)
}

func (a Axis) format(v float64) string {
	if a.Format != nil {
		return a.Format(v)
	}
	return strconv.FormatFloat(units.Round(v, 6), 'f', -1, 64)
}

// scale is an axis fitted to values and to pixels.
type scale struct {
	Axis
	ticks    []float64
	from, to float64
}

func (a Axis) fit(values []float64, from, to float64) scale {
	s := scale{Axis: a, ticks: a.Ticks, from: from, to: to}
	if len(values) == 0 {
		values = []float64{1}
	}
	low, high := slices.Min(values), slices.Max(values)
	switch {
	case len(a.Ticks) > 1:
	case a.Log:
		s.ticks = logTicks(low, high)
	case a.FromZero:
		s.ticks = linearTicks(0, high)
	default:
		s.ticks = linearTicks(low, high)
	}
	return s
}

// place is the pixel of a point's value, or NaN if it is left out.
func (s scale) place(v float64) float64 {
	if !s.admits(v) {
		return math.NaN()
	}
	return s.pixel(v)
}

// pixel is NaN for a value off the axis.
func (s scale) pixel(v float64) float64 {
	low, high := s.ticks[0], s.ticks[len(s.ticks)-1]
	share := (v - low) / (high - low)
	if s.Log {
		share = math.Log(v/low) / math.Log(high/low)
	}
	if share < -1e-6 || share > 1+1e-6 {
		return math.NaN()
	}
	return s.from + share*(s.to-s.from)
}

func linearTicks(low, high float64) []float64 {
	if high-low <= 1e-9*math.Abs(high) {
		margin := max(math.Abs(high)/10, 1e-9)
		low, high = low-margin, high+margin
	}
	step := math.Pow(10, math.Floor(math.Log10((high-low)/6)))
	for _, multiple := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*multiple) <= 6 {
			step *= multiple
			break
		}
	}
	var ticks []float64
	for i := math.Floor(low/step + 1e-9); len(ticks) < 2 || ticks[len(ticks)-1] < high-1e-9*step; i++ {
		ticks = append(ticks, i*step)
	}
	return ticks
}

func logTicks(low, high float64) []float64 {
	multiples := []float64{1, 2, 5}
	if high/low > 150 {
		multiples = multiples[:1]
	}
	var ticks []float64
	for decade := math.Floor(math.Log10(low)); ; decade++ {
		for _, multiple := range multiples {
			tick := multiple * math.Pow(10, decade)
			if tick <= low {
				ticks = ticks[:0]
			}
			if ticks = append(ticks, tick); tick >= high && len(ticks) > 1 {
				return ticks
			}
		}
	}
}
