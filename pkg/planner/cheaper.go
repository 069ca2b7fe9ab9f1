package planner

import (
	"cmp"
	"math"
	"slices"
)

// cheapenPasses go from the moves that the estimate believes in to long shots,
// so that effort runs out on the least likely.
var cheapenPasses = []struct {
	view outlook
	// tries is how many fan-outs and disciplines to simulate for the same codes.
	tries int
	// effort is the share that may have been spent by the end of the pass.
	effort float64
}{
	{outlook{queueing: 1}, 1, 0.7},
	{outlook{queueing: 0.65, slack: 0.03}, 2, 0.8},
	{outlook{queueing: 0.3, slack: 0.08}, 4, 0.9},
}

// saving is the least share of the cost that is worth a move.
const saving = 1e-9

// cheapen moves the given classes to the cheapest plan that passes. Each move must
// make one of the savers cheaper.
func (s *search) cheapen(classes, savers []int, effort float64) {
	if len(savers) == 0 {
		return
	}
	allowances := make([]func() bool, len(cheapenPasses))
	for i, pass := range cheapenPasses {
		allowances[i] = s.allowance(effort * pass.effort)
	}
	type recoding struct {
		classes [2]int
		codes   [2]Code
	}
	for i, pass := range cheapenPasses {
		for again := true; again && allowances[i](); {
			tries := map[recoding]int{}
			var scratch []*option
			again = slices.ContainsFunc(s.cheaperMoves(classes, savers, pass.view, 1), func(m move) bool {
				// What the last moves taught may have ruled this one out.
				scratch = m.on(s.best.options, scratch)
				codes := recoding{m.classes, [2]Code{m.options[0].code, m.options[1].code}}
				if tries[codes] == pass.tries || s.tightestEstimate(scratch, m, pass.view, 1) > 1 || !allowances[i]() {
					return false
				}
				tries[codes]++
				c := s.apply(m)
				if !s.passes(c) {
					return false
				}
				s.accept(c)
				return true
			})
		}
	}
	s.rescue(totalCost(s.best.options), s.allowance(effort*0.3))
	s.tryNextCheaper(savers, s.allowance(effort*0.3))
}

// tightestEstimate returns the greatest share of its limit that a class is
// estimated to use. It stops at the first that is over the bar.
func (s *search) tightestEstimate(options []*option, m move, view outlook, bar float64) float64 {
	worst := 0.0
	for offset := 0; offset < len(options) && worst <= bar; offset++ {
		i := (m.classes[0] + offset) % len(options)
		worst = max(worst, s.estimate(options, m.discipline, i, view)/s.limits[i])
	}
	return worst
}

// cheaperMoves returns the moves that save something and are estimated to use at
// most a share bar of every limit: cheapest first, and then safest.
func (s *search) cheaperMoves(classes, savers []int, view outlook, bar float64) []move {
	var moves []move
	usable := func(i int, o *option) bool {
		if s.givenUp(i) {
			return o.code == s.best.options[i].code // its code is settled, but its reads may give way
		}
		return o.floor <= s.limits[i] && s.Classes[i].SLO.Ratio(o.idleLatency, o.idleMean) <= 1.1*s.limits[i]
	}
	s.eachMove(neighbourhood{classes, totalCost(s.best.options) * (1 - saving), usable}, func(m move, options []*option) {
		saves := func(i int) bool { return options[i].cost < s.best.options[i].cost }
		if slices.ContainsFunc(savers, saves) && s.tightestEstimate(options, m, view, bar) <= bar {
			const nudge = 0.002
			m.score = max(s.tightestEstimate(options, m, plain, overloaded), comfortable) + nudge*s.oddness(options)
			moves = append(moves, m)
		}
	})
	slices.SortStableFunc(moves, func(a, b move) int { return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.score, b.score)) })
	return moves
}

// rescue takes the candidates under a cost that missed by little, nearest first,
// and tries their variants. If the cost is unlimited, it stops at one that passes.
func (s *search) rescue(below float64, left func() bool) {
	const little = 1.15
	type miss struct {
		candidate
		by float64
	}
	var misses []miss
	for _, c := range s.tried {
		m, t := miss{candidate: c}, s.try(c, glance)
		for i, limit := range s.limits {
			// A wide interval says that the tail is unsteady, which is what a variant may cure.
			m.by = max(m.by, min(t.judged(i), t.ratios[i].Value*likelyMargin)/limit)
		}
		unsettles := func(i int) bool { return s.frugal && s.givenUp(i) && c.options[i].code != s.best.options[i].code }
		if m.by <= little && len(s.classesWhere(unsettles)) == 0 {
			misses = append(misses, m)
		}
	}
	slices.SortStableFunc(misses, func(a, b miss) int { return cmp.Compare(a.by, b.by) })
	for _, m := range misses {
		for _, c := range append([]candidate{m.candidate}, s.variants(m.candidate)...) {
			if cost := totalCost(c.options); cost < below*(1-saving) && left() && s.passes(c) {
				if s.accept(c); math.IsInf(below, 1) {
					return
				}
				below = cost
			}
		}
	}
}

// neighbourCount is how many of the next cheaper codes are always simulated.
const neighbourCount = 2

// tryNextCheaper simulates the next cheaper codes, whatever the estimate says, so that each has truly lost.
func (s *search) tryNextCheaper(classes []int, left func() bool) {
	for again := true; again; {
		again = false
		for _, i := range classes {
			for _, c := range s.neighbours(i) {
				if s.ruledOut(i, c) == "" && left() && s.passes(c) {
					s.accept(c)
					again = true
					break
				}
			}
		}
	}
}

// neighbours returns the best candidate with a class at each of the nearest codes that are cheaper, nearest first.
// It skips those that overload the disks: on a large store, dozens of wide codes lie between any two narrow ones in cost.
func (s *search) neighbours(class int) (found []candidate) {
	options, current := s.options[class], s.best.options[class]
	codes := []Code{current.code}
	for at := slices.Index(options, current); at >= 0 && len(found) < neighbourCount; at-- {
		o := options[at]
		if current.cost-o.cost <= saving*current.cost || slices.Contains(codes, o.code) {
			continue
		}
		if codes = append(codes, o.code); neededLoad(s.best.options)-current.leastLoad+o.leastLoad <= maxUtilization {
			found = append(found, s.withCode(class, o.code, true))
		}
	}
	return found
}

// withCode returns the best candidate with one class at another code, and at the
// fan-out that is estimated to suit all classes best.
func (s *search) withCode(class int, code Code, onlyCheaper bool) candidate {
	var best move
	var scratch []*option
	for _, o := range s.optionsAt(class, code) {
		if onlyCheaper && o.cost >= s.best.options[class].cost {
			continue
		}
		m := s.single(class, o)
		scratch = m.on(s.best.options, scratch)
		// Its own latency counts for a little even where another class is the tightest.
		m.score = s.tightestEstimate(scratch, m, plain, overloaded) * (1 + min(s.estimate(scratch, m.discipline, class, plain), 1e6)/100)
		if best.options[0] == nil || m.score < best.score {
			best = m
		}
	}
	return s.apply(best)
}
