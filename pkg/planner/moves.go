package planner

import (
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/scheduler"
)

// move changes the options of one or two classes, and sets the discipline. A move
// of one class names it twice.
type move struct {
	classes    [2]int
	options    [2]*option
	discipline scheduler.Discipline
	cost       float64 // of the whole plan after the move
	score      float64 // what its user orders moves by
}

// on returns the options after the move, in scratch space.
func (m move) on(options, scratch []*option) []*option {
	scratch = append(scratch[:0], options...)
	scratch[m.classes[0]], scratch[m.classes[1]] = m.options[0], m.options[1]
	return scratch
}

// single returns the move that changes only one class's option.
func (s *search) single(class int, o *option) move {
	return move{classes: [2]int{class, class}, options: [2]*option{o, o}, discipline: s.best.Discipline}
}

func (s *search) apply(m move) candidate {
	return s.newCandidate(m.on(s.best.options, nil), m.discipline)
}

func (s *search) disciplines() []scheduler.Discipline {
	if len(s.Classes) == 1 {
		return []scheduler.Discipline{scheduler.FCFS}
	}
	return []scheduler.Discipline{scheduler.FCFS, scheduler.Priority}
}

// neighbourhood says which moves from the best candidate to consider.
type neighbourhood struct {
	classes []int
	// below is a cost that a plan must be under.
	below float64
	// usable rules out options on their own, before they are combined.
	usable func(class int, o *option) bool
}

// eachMove visits the moves that fit the capacity. Classes share disks and
// capacity, so one may have to give way for another to gain: besides all moves of
// one class, it visits pairs of the options that no other beats.
func (s *search) eachMove(n neighbourhood, visit func(m move, options []*option)) {
	current, cost := s.best.options, totalCost(s.best.options)
	disciplines := s.disciplines()
	var scratch []*option
	consider := func(i int, a *option, j int, b *option) {
		m := move{classes: [2]int{i, j}, options: [2]*option{a, b}}
		scratch = m.on(current, scratch)
		if m.cost = totalCost(scratch); m.cost < n.below && s.fits(scratch) {
			for _, m.discipline = range disciplines {
				visit(m, scratch)
			}
		}
	}

	usable := make([][]*option, len(s.Classes))
	var mostSaved float64
	for _, i := range n.classes {
		for _, o := range s.options[i] {
			if n.usable(i, o) {
				usable[i] = append(usable[i], o)
				mostSaved = max(mostSaved, current[i].cost-o.cost)
				if cost+o.cost-current[i].cost < n.below {
					consider(i, o, i, o)
				}
			}
		}
	}
	if len(n.classes) < 2 {
		return
	}
	const mostPairs = 12000
	width := int(math.Sqrt(2 * mostPairs / float64(len(n.classes)*(len(n.classes)-1))))
	for _, i := range n.classes {
		affordable := slices.DeleteFunc(usable[i], func(o *option) bool { return cost+o.cost-current[i].cost-mostSaved >= n.below })
		usable[i] = thin(s.unbeaten(i, affordable), width)
	}
	for at, i := range n.classes {
		for _, j := range n.classes[at+1:] {
			for _, a := range usable[i] {
				for _, b := range usable[j] {
					if a != current[i] && b != current[j] {
						consider(i, a, j, b)
					}
				}
			}
		}
	}
}

// unbeaten drops each of a class's options, which are in order of cost, if an
// earlier one is about as light and as fast.
func (s *search) unbeaten(class int, options []*option) []*option {
	const about = 1.01
	var kept []*option
	var ratios []float64
	scratch := slices.Clone(s.best.options)
	for _, o := range options {
		scratch[class] = o
		ratio := s.estimate(scratch, s.best.Discipline, class, plain)
		beaten := false
		for i := len(kept) - 1; i >= 0 && !beaten; i-- {
			beaten = kept[i].load <= o.load*about && ratios[i] <= ratio*about
		}
		if !beaten {
			kept, ratios = append(kept, o), append(ratios, ratio)
		}
	}
	return kept
}

// thin keeps at most count items, evenly spaced, the first and last among them.
func thin[T any](items []T, count int) []T {
	if len(items) <= count {
		return items
	}
	kept := make([]T, count)
	for i := range kept {
		kept[i] = items[i*(len(items)-1)/(count-1)]
	}
	return kept
}

// variants returns changes to a candidate that the estimate cannot see, and that
// keep its codes and fan-outs: fewer threads, which make redundancy give way to
// load, under each kind of policy; earlier and later hedges; another group choice.
func (s *search) variants(c candidate) []candidate {
	var variants []candidate
	vary := func(threads int, change func(class int, strategy *scheduler.Strategy)) {
		v := c.clone()
		v.Threads = threads
		for i := range v.Classes {
			change(i, &v.Classes[i].Strategy)
		}
		if v.key() != c.key() {
			variants = append(variants, v)
		}
	}
	for _, threads := range s.scarceThreads(c) {
		vary(threads, func(int, *scheduler.Strategy) {})
	}
	if c.Threads < s.ampleThreads() {
		for _, policy := range []scheduler.Policy{scheduler.FCFSWCR, scheduler.SEDPTR, scheduler.SERPTR, scheduler.FCFSR} {
			vary(c.Threads, func(_ int, strategy *scheduler.Strategy) { strategy.Policy = policy })
		}
	}
	for _, factor := range []float64{0.5, 2} {
		vary(c.Threads, func(i int, strategy *scheduler.Strategy) {
			if o := c.options[i]; o.fanout < o.code.Groups*o.code.N && s.Classes[i].Objective != Energy {
				strategy.HedgeDelay = roundUp(max(o.hedge*factor, min(o.hedge, o.idleMean)))
			}
		})
	}
	vary(c.Threads, func(i int, strategy *scheduler.Strategy) {
		if c.options[i].code.Groups > 1 {
			strategy.GroupChoice = scheduler.PowerOfD
		}
	})
	return variants
}

// scarceThreads returns values of L near the number of reads that a gateway's
// share of the disks can serve at once.
func (s *search) scarceThreads(c candidate) []int {
	redundant, widest := false, 0
	for _, o := range c.options {
		redundant, widest = redundant || o.fanout > o.code.K, max(widest, o.fanout)
	}
	// A real fetch also holds its thread on the network, which the simulator leaves
	// out. That is safe only while the disk takes much longer.
	if !redundant || s.idlePath.Setup.Mean() > s.meanSetup/2 {
		return nil
	}
	share := (s.Nodes-1)/s.Gateways + 1
	return slices.Compact([]int{max(3*share/2, widest), max(3*share, 2*widest)})
}
