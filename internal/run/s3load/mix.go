package s3load

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// maxSize bounds an object of a mix, whose bytes are held in memory.
const maxSize = 1 << 30

// A Share is a size of object, and its part of the requests relative to the other weights.
type Share struct {
	Bytes  int64
	Weight float64
}

// A Mix describes a set of objects.
type Mix struct {
	// Count is divided among the sizes by their weights, with at least one object of each.
	Count int
	Sizes []Share
	// Zipf is the exponent of popularity: among the objects of one size, the r-th
	// is read in proportion to r^−Zipf. With 0 all are read alike.
	Zipf float64
}

// A group is the objects of one size, which have consecutive numbers.
type group struct {
	bytes        int64
	first, count int
	// upTo is the share of the requests that go to this group and those before it.
	upTo float64
}

type groups []group

func (m Mix) groups() (groups, error) {
	var total float64
	for _, s := range m.Sizes {
		if total += s.Weight; !(s.Weight > 0) || math.IsInf(total, 0) {
			return nil, errors.New("each size must have a weight above zero")
		}
	}
	switch {
	case m.Count < 1 || m.Count > 100_000_000 || slices.ContainsFunc(m.Sizes, func(s Share) bool { return s.Bytes < 0 || s.Bytes > maxSize }):
		return nil, errors.New("there must be from 1 to 100,000,000 objects, of at most 1 GiB each")
	case len(m.Sizes) == 0:
		return nil, errors.New("there must be at least one size")
	case m.Count < len(m.Sizes):
		return nil, fmt.Errorf("%d sizes need at least as many objects", len(m.Sizes))
	case !(m.Zipf >= 0) || math.IsInf(m.Zipf, 0):
		return nil, errors.New("the exponent of popularity must be a number from 0 up")
	}
	all, spare := make(groups, len(m.Sizes)), float64(m.Count-len(m.Sizes))
	first, sum := 0, 0.0
	for i, s := range m.Sizes {
		sum += s.Weight
		end := i + 1 + int(math.Round(sum/total*spare))
		all[i] = group{bytes: s.Bytes, first: first, count: end - first, upTo: sum / total}
		first = end
	}
	return all, nil
}

func (all groups) sizeOf(object int) int64 {
	return all[slices.IndexFunc(all, func(g group) bool { return object < g.first+g.count })].bytes
}

// pick draws the size first, so that popularity leaves the shares of the sizes alone.
func (all groups) pick(zipf float64) (object int) {
	u := rand.Float64()
	g := all[slices.IndexFunc(all, func(g group) bool { return u < g.upTo })]
	if zipf == 0 {
		return g.first + rand.N(g.count)
	}
	return g.first + zipfRank(g.count, zipf) - 1
}

// zipfRank draws r from 1 to n in proportion to r^−s. The Zipf of math/rand needs s > 1, and measured popularity is
// mostly below that. This draws x under the curve min(1, x^−s), which lies above the steps ⌈x⌉^−s, and rejects the excess.
func zipfRank(n int, s float64) int {
	// The area under the curve from 1 to x is (x^q − 1)/q, which tends to ln x as q nears 0.
	q, area := 1-s, math.Log(float64(n))
	if q != 0 {
		area = math.Expm1(q*area) / q
	}
	for {
		u := rand.Float64()*(1+area) - 1
		if u <= 0 {
			return 1
		}
		x := math.Exp(u)
		if q != 0 {
			x = math.Exp(math.Log1p(q*u) / q)
		}
		if rank := math.Ceil(x); rank <= float64(n) && rand.Float64() < math.Pow(x/rank, s) {
			return int(rank)
		}
	}
}
