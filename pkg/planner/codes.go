package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/units"
)

// Unless pins, durability or Class.MaxChunks call for more, the search stays within these.
const (
	usualChunks = 32
	usualGroups = 8
)

// Check returns the *SpecError that Solve would for a malformed problem, or for
// durability that no code gives within the pins and the cap. It simulates nothing.
func Check(problem Problem) error {
	s, err := newStore(problem, nil)
	for i := 0; err == nil && i < len(problem.Classes); i++ {
		_, err = s.admissibleCodes(i)
	}
	return err
}

// admissibleCodes returns the codes that keep all of a class's promises but its SLO.
func (s *store) admissibleCodes(class int) ([]Code, error) {
	c := &s.Classes[class]
	codes, err := s.narrow(class, s.topology.pinnedCodes(c.Pin, max(usualChunks, c.MaxChunks), usualGroups))
	if err != nil {
		codes, err = s.narrow(class, s.topology.pinnedCodes(c.Pin, scheduler.MaxShards, maxNodes))
	}
	return s.prefer(c, codes), err
}

// ninesAt returns the nines of a class at a code, beside what is known of the others' codes.
func (s *store) ninesAt(class int, code Code) float64 {
	codes := make([]Code, len(s.Classes))
	copy(codes, s.beside)
	codes[class] = code
	return s.nines(code, s.rebuildTime(codes, false))
}

// pinnedCodes returns the codes that fit on the nodes and agree with the pins.
func (t *topology) pinnedCodes(pin Code, mostChunks, mostGroups int) []Code {
	var codes []Code
	if pin.K > usualChunks/2 {
		mostChunks = scheduler.MaxShards
	}
	for groups := cmp.Or(pin.Groups, 1); groups <= cmp.Or(pin.Groups, mostGroups) && groups <= t.problem.Nodes; groups++ {
		for n := cmp.Or(pin.N, 1); n <= min(cmp.Or(pin.N, mostChunks), t.problem.Nodes/groups); n++ {
			for k := cmp.Or(pin.K, 1); k <= min(cmp.Or(pin.K, n), n); k++ {
				if code := (Code{N: n, K: k, Groups: groups, CopiesUpTo: pin.CopiesUpTo, Cold: pin.Cold}); code.FitsOn(t.problem.Nodes) {
					codes = append(codes, code)
				}
			}
		}
	}
	return codes
}

// narrow applies the class's requirements in turn, and blames the one that leaves no code.
func (s *store) narrow(index int, codes []Code) ([]Code, error) {
	class, t, nodes := &s.Classes[index], s.topology, s.Nodes
	refuse := func(field, format string, args ...any) error {
		return &SpecError{Class: class.Name, Field: field, Reason: fmt.Sprintf(format, args...)}
	}
	if len(codes) == 0 {
		pin, field := class.Pin, "Pin.Groups"
		if pin.N > nodes {
			field = "Pin.N"
		} else if pin.K > nodes {
			field = "Pin.K"
		}
		need := float64(max(pin.Groups, 1)) * float64(max(pin.N, pin.K, 1))
		return nil, refuse(field, "the pinned code needs at least %.0f disks, and the store has %d", need, nodes)
	}
	scope := "on " + units.Count(nodes, "disk")
	if class.Pin != (Code{}) {
		scope += " with the pinned code"
	}
	if class.MaxChunks > 0 {
		if codes = slices.DeleteFunc(codes, func(c Code) bool { return c.N > class.MaxChunks }); len(codes) == 0 {
			return nil, refuse("MaxChunks", "the pinned code has more than %s", units.Count(class.MaxChunks, "chunk"))
		}
		scope += " in at most " + units.Count(class.MaxChunks, "chunk")
	}

	codes = class.withTiers(codes)

	// Writes need a spare chunk in each group, so n = k counts as surviving nothing.
	spare := func(tolerance func(Code) int) func(Code) float64 {
		return func(c Code) float64 { return float64(tolerance(c) * min(c.N-c.K, 1)) }
	}
	codes, most := atLeast(codes, float64(class.TolerateFailures), spare(Code.ToleratesFailures))
	if len(codes) == 0 {
		return nil, refuse("TolerateFailures", "the loss of %s cannot be survived %s: the most is %.0f",
			units.Count(class.TolerateFailures, "disk"), scope, most)
	}
	if class.TolerateDomainFailures > 0 {
		if codes, most = atLeast(codes, float64(class.TolerateDomainFailures), spare(t.domainTolerance)); len(codes) == 0 {
			return nil, refuse("TolerateDomainFailures", "the loss of %d of %s cannot be survived %s: the most is %.0f",
				class.TolerateDomainFailures, units.Count(len(t.domainSizes()), s.domainKind()), scope, most)
		}
	}
	if codes, most = atLeast(codes, float64(class.WritableWithFailures), func(c Code) float64 { return float64(t.writable(c)) }); len(codes) == 0 {
		return nil, refuse("WritableWithFailures", "writes cannot go on with %s down %s: the most is %.0f",
			units.Count(class.WritableWithFailures, "disk"), scope, most)
	}
	if class.Nines > 0 {
		if codes, most = atLeast(codes, class.Nines, func(c Code) float64 { return s.ninesAt(index, c) }); len(codes) == 0 {
			return nil, refuse("Nines", "%v cannot be reached %s: the most is %.1f", class.Nines, scope, math.Floor(10*most)/10)
		}
	}
	if class.Require != 0 {
		if codes = slices.DeleteFunc(codes, func(c Code) bool { return t.lacks(c)&class.Require != 0 }); len(codes) == 0 {
			return nil, refuse("Require", "no code has the required defaults %s", scope)
		}
	}
	if class.MaxOverhead > 0 {
		const rounding = 1e-9
		if codes, most = atLeast(codes, -class.MaxOverhead-rounding, func(c Code) float64 { return -class.Overhead(c) }); len(codes) == 0 {
			return nil, refuse("MaxOverhead", "%v is too little for the required durability %s: the least is %v",
				class.MaxOverhead, scope, math.Ceil(-1000*(most+rounding))/1000)
		}
	}
	codes = withBands(class, codes)
	if codes = slices.DeleteFunc(codes, func(c Code) bool { return slices.ContainsFunc(class.Exclude, c.same) }); len(codes) == 0 {
		return nil, refuse("Exclude", "every code that would do is excluded")
	}
	return codes, nil
}

// atLeast keeps the codes whose measure reaches least, and returns the greatest measure of all.
func atLeast(codes []Code, least float64, measure func(Code) float64) ([]Code, float64) {
	most := measure(codes[0])
	codes = slices.DeleteFunc(codes, func(c Code) bool {
		value := measure(c)
		most = max(most, value)
		return value < least
	})
	return codes, most
}
