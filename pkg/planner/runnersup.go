package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// A cheaper runner-up takes at most cheaperBy of the storage, and a faster one is estimated to take at most fasterBy of the time.
	cheaperBy = 0.97
	fasterBy  = 0.8
)

// runnersUp returns, for each thing that one might want more of, the nearest code that has it.
func (s *search) runnersUp(class int, d depth) (alternatives []Alternative) {
	offer := func(merit Merit, c candidate) {
		code := c.options[class].code
		if slices.ContainsFunc(alternatives, func(a Alternative) bool { return a.Plan.Code == code }) {
			return
		}
		a := s.alternative(class, c, d)
		a.Merit, a.Reason = merit, cmp.Or(s.shortfall(class, code), a.Reason)
		if merit != Faster || a.Simulated && s.try(c, d).ratios[class].Value < cheaperBy*s.try(s.best, proof).ratios[class].Value {
			alternatives = append(alternatives, a)
		}
	}
	if code := s.cheaperCode(class); code.N > 0 {
		offer(Cheaper, s.readAlike(class, code))
	}
	if code := s.saferCode(class); code.N > 0 {
		offer(Safer, s.readAlike(class, code))
	}
	if o := s.fasterOption(class, alternatives); o != nil {
		offer(Faster, s.apply(s.single(class, o)))
	}
	slices.SortStableFunc(alternatives, func(a, b Alternative) int {
		return cmp.Compare(s.footprint(class, a.Plan.Code), s.footprint(class, b.Plan.Code))
	})
	return alternatives
}

// readAlike returns the best candidate with a class at another code, but with as many spare fetches, unless that would miss an SLO.
func (s *search) readAlike(class int, code Code) candidate {
	spares := func(o *option) float64 { return float64(o.fanout - o.code.K) }
	o := slices.MinFunc(s.optionsAt(class, code), func(a, b *option) int {
		chosen := spares(s.best.options[class])
		return cmp.Compare(math.Abs(spares(a)-chosen), math.Abs(spares(b)-chosen))
	})
	m := s.single(class, o)
	if s.tightestEstimate(m.on(s.best.options, nil), m, plain, 1) > 1/likelyMargin {
		return s.withCode(class, code, false)
	}
	return s.apply(m)
}

// cheapest returns a class's first option that suits, or nil.
func (s *search) cheapest(class int, suits func(*option) bool) *option {
	if at := slices.IndexFunc(s.options[class], suits); at >= 0 {
		return s.options[class][at]
	}
	return nil
}

// cheaperCode returns the next code that saves something. If none is as durable as the class wants, it is the one that gives up least.
func (s *search) cheaperCode(class int) Code {
	chosen := s.best.options[class].code
	saves := func(c Code) bool {
		return c.N <= max(chosen.N, SafeChunks) && c.N > c.K && c.ToleratesFailures() <= chosen.ToleratesFailures() &&
			s.footprint(class, c) <= cheaperBy*s.footprint(class, chosen)
	}
	for _, o := range slices.Backward(s.options[class]) {
		if saves(o.code) {
			return o.code
		}
	}
	codes := slices.DeleteFunc(s.topology.pinnedCodes(s.Classes[class].Pin, max(chosen.N, SafeChunks), 1), func(c Code) bool { return !saves(c) })
	if len(codes) == 0 {
		return Code{}
	}
	return slices.MinFunc(codes, func(a, b Code) int {
		return cmp.Or(b.ToleratesFailures()-a.ToleratesFailures(), cmp.Compare(s.footprint(class, a), s.footprint(class, b)))
	})
}

// saferCode returns the cheapest code that survives more disks and has no fewer nines, and that
// is likely to meet the SLO, or else not to overload the disks.
func (s *search) saferCode(class int) Code {
	chosen, scratch := s.best.options[class].code, slices.Clone(s.best.options)
	nines := s.ninesAt(class, chosen)
	within := func(ratio float64) *option {
		return s.cheapest(class, func(o *option) bool {
			scratch[class] = o
			return o.code.ToleratesFailures() > chosen.ToleratesFailures() && s.topology.domainTolerance(o.code) >= s.topology.domainTolerance(chosen) &&
				s.estimate(scratch, s.best.Discipline, class, plain) <= ratio && s.ninesAt(class, o.code) >= nines
		})
	}
	return cmp.Or(within(1/likelyMargin), within(stable), &option{}).code
}

// fasterOption returns the cheapest at a further code that is clearly faster, and takes no more than plain copies would. It is nil if there is none.
func (s *search) fasterOption(class int, taken []Alternative) *option {
	chosen := s.best.options[class]
	bar, most := fasterBy*s.roughRatio(s.best, class), float64(chosen.code.ToleratesFailures()+1)
	return s.cheapest(class, func(o *option) bool {
		known := o.code == chosen.code || slices.ContainsFunc(taken, func(a Alternative) bool { return a.Plan.Code == o.code })
		return !known && o.cost > chosen.cost && o.code.Overhead() <= most && s.roughRatio(s.apply(s.single(class, o)), class) < bar
	})
}

// shortfall says how a code is less safe than a class wants, or returns nothing.
func (s *search) shortfall(class int, code Code) string {
	c, t := &s.Classes[class], s.topology
	lacks := t.lacks(code) & c.Prefer &^ t.lacks(s.best.options[class].code)
	switch domains := t.domainTolerance(code); {
	case code.ToleratesFailures() < c.TolerateFailures:
		return "survives only " + units.Count(code.ToleratesFailures(), "disk")
	case domains == 0 && (c.TolerateDomainFailures > 0 || lacks&SurviveDomain != 0):
		return "survives no " + s.domainKind()
	case domains < c.TolerateDomainFailures:
		return "survives only " + units.Count(domains, s.domainKind())
	case t.writable(code) < c.WritableWithFailures || lacks&WritableWithNodeDown != 0:
		return fmt.Sprintf("takes no writes with %s down", units.Count(t.writable(code)+1, "disk"))
	case lacks&WritableWithDomainDown != 0:
		return fmt.Sprintf("takes no writes with a %s down", s.domainKind())
	case lacks&SpareNode != 0:
		return "leaves no disk spare"
	case c.MaxChunks > 0 && code.N > c.MaxChunks:
		return "has too many chunks"
	case s.ninesAt(class, code) < c.Nines:
		return "has too few nines"
	}
	return ""
}
