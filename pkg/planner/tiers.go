package planner

import (
	"context"
	"slices"

	"github.com/kofn-io/kofn/pkg/tiering"
)

// Tiering lets a class keep its seldom-read objects at the code of another, or a narrower one. Its SLO is then over the reads of both.
type Tiering struct {
	// To names the other class. Its code must keep this one's promises of durability too, or it is not used.
	To string
	// Splits are those to choose from.
	Splits []tiering.Split

	// code is the other class's, once that is known.
	code Code
}

// A Tier is the code of a class's coldest objects, and their share of its reads and bytes.
type Tier struct {
	N, K, Groups int
	tiering.Split
}

// Tiered reports whether the code has a cold tier.
func (c Code) Tiered() bool { return c.Cold.N > 0 }

// Hot returns the code without its cold tier.
func (c Code) Hot() Code {
	c.Cold = Tier{}
	return c
}

// same overlooks a cold tier's share of the bytes, which is measured and not chosen.
func (c Code) same(other Code) bool {
	c.Cold.Bytes = other.Cold.Bytes
	return c == other
}

// Code returns the tier's own.
func (t Tier) Code() Code { return Code{N: t.N, K: t.K, Groups: t.Groups} }

// A part is a plain code, and its shares of a class's reads and bytes.
type part struct {
	Code
	reads, bytes float64
	// colder is the share of the reads that are of less popular objects than its own.
	colder float64
}

// uncached returns the share of a class's reads that are the part's and reach a disk. The caches hold the most popular objects.
func (p part) uncached(c *Class) float64 { return max(min(1-c.Cached-p.colder, p.reads), 0) }

// parts returns the hot one first.
func (c Code) parts() []part {
	if !c.Tiered() {
		return []part{{Code: c, reads: 1, bytes: 1}}
	}
	cold := part{Code: c.Cold.Code(), reads: float64(c.Cold.Reads) / 100, bytes: float64(c.Cold.Bytes) / 100}
	cold.CopiesUpTo = c.CopiesUpTo
	return []part{{c.Hot(), 1 - cold.reads, 1 - cold.bytes, cold.reads}, cold}
}

// weakest returns the lesser of a measure of a tiered code's parts.
func weakest[N int | float64](c Code, measure func(Code) N) N {
	return min(measure(c.Hot()), measure(c.Cold.Code()))
}

// blended returns a measure of a code's parts, weighed by their bytes.
func blended(c Code, measure func(Code) float64) (sum float64) {
	for _, p := range c.parts() {
		sum += p.bytes * measure(p.Code)
	}
	return sum
}

// coldCodes returns the other class's code, and some narrower ones with as much parity. Their reads are faster, so more objects can take them.
func (t Tiering) coldCodes() (codes []Code) {
	if t.code.K > 1 {
		codes = append(codes, Code{N: t.code.N, K: t.code.K, Groups: t.code.Groups})
	}
	for k, parity := 2, t.code.N-t.code.K; 4*k <= 3*t.code.K; k += k / 2 { // The narrow ones differ most, so none of them is left out.
		codes = append(codes, Code{N: k + parity, K: k, Groups: t.code.Groups})
	}
	return codes
}

// withTiers adds to each code its forms with a cold tier that is wider and leaner.
func (c *Class) withTiers(codes []Code) []Code {
	plain := slices.Clone(codes)
	for _, cold := range c.Tiering.coldCodes() {
		for _, code := range plain {
			if code.Tiered() || cold.K <= code.K || cold.Overhead() >= code.Overhead() {
				continue
			}
			for _, split := range c.Tiering.Splits {
				code.Cold = Tier{cold.N, cold.K, cold.Groups, split}
				codes = append(codes, code)
			}
		}
	}
	return codes
}

// findColdCodes gives each class that may be split the code of its other class, by planning without tiers.
// It returns those codes, or nil if no class may be split.
func findColdCodes(ctx context.Context, problem *Problem, m *meter) ([]Code, error) {
	to := func(c Class) int {
		if c.Tiering.To == "" || c.Tiering.To == c.Name || len(c.Tiering.Splits) == 0 {
			return -1
		}
		return slices.IndexFunc(problem.Classes, func(other Class) bool { return other.Name == c.Tiering.To })
	}
	if !slices.ContainsFunc(problem.Classes, func(c Class) bool { return to(c) >= 0 }) {
		return nil, nil
	}
	plain := *problem
	plain.Classes = slices.Clone(plain.Classes)
	for i, class := range plain.Classes {
		if to(class) >= 0 { // It may be only the split that brings it within the cap.
			plain.Classes[i].MaxOverhead = 0
		}
	}
	s, err := complete(ctx, plain, m)
	if err != nil {
		return nil, err
	}
	codes := s.best.Codes()
	problem.Classes = slices.Clone(problem.Classes)
	for i, class := range problem.Classes {
		if at := to(class); at >= 0 {
			problem.Classes[i].Tiering.code = codes[at].Hot()
		}
	}
	return codes, nil
}
