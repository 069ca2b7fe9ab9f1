package planner

import (
	"context"
	"slices"
)

// Defaults is a set of the precautions that a class gets without asking for them.
type Defaults uint8

// The defaults, from the last to be given up to the first.
const (
	// SurviveDomain is to survive the loss of a failure domain, if there are three or more.
	SurviveDomain Defaults = 1 << iota
	// WritableWithNodeDown is to take writes while a node is down.
	WritableWithNodeDown
	// FewChunks is to have at most SafeChunks in a group.
	FewChunks
	// WritableWithDomainDown is to take writes while a domain is down, if the code survives that.
	WritableWithDomainDown
	// SpareNode is to leave a node free of each object, so that a rebuild need not wait for a new disk.
	SpareNode
	// ModestOverhead is to take no more storage than three copies do.
	ModestOverhead
	// MoreParity is to pay up to 2% more for each further failure that is survived.
	MoreParity

	allDefaults Defaults = 1<<iota - 1
)

// SafeDefaults are those that suit every class.
const SafeDefaults = allDefaults &^ SpareNode &^ ModestOverhead

// SafeChunks is the most chunks under FewChunks. A wider code saves little, and makes each repair read more disks.
const SafeChunks = 16

const (
	enoughDomains = 3
	// Each of up to mostFreeParity failures that a code survives, beyond those asked for, is worth parityWorth of its storage.
	parityWorth    = 0.02
	mostFreeParity = 4
)

var precautions = []Defaults{SurviveDomain, WritableWithNodeDown, FewChunks, WritableWithDomainDown, SpareNode, ModestOverhead}

func (t *topology) lacks(code Code) (lacks Defaults) {
	survives := t.domainTolerance(code) > 0
	for i, broken := range []bool{
		!survives && len(t.domainSizes()) >= enoughDomains,
		t.writable(code) == 0,
		max(code.N, code.Cold.N) > SafeChunks,
		survives && t.domainsWritable(code) == 0 && t.domainSizes()[0] > 1,
		max(code.Groups*code.N, code.Cold.Groups*code.Cold.N) == t.problem.Nodes,
		code.Overhead() > 3,
	} {
		if broken {
			lacks |= precautions[i]
		}
	}
	return lacks
}

// prefer applies each of a class's defaults in turn, unless it would leave no code.
func (s *store) prefer(class *Class, codes []Code) []Code {
	for _, rule := range precautions {
		breaks := func(c Code) bool { return s.topology.lacks(c)&rule != 0 }
		if class.Prefer&rule != 0 && slices.ContainsFunc(codes, func(c Code) bool { return !breaks(c) }) {
			count := len(codes)
			codes = slices.DeleteFunc(codes, breaks)
			s.narrowed = s.narrowed || len(codes) < count
		}
	}
	return codes
}

// begin returns a search that has secured as many classes as can be, with as many of their defaults as that allows.
func begin(ctx context.Context, problem Problem, m *meter) (*search, error) {
	with := func(defaults []Defaults) (*search, error) {
		p := problem
		p.Classes = slices.Clone(p.Classes)
		for i := range p.Classes {
			p.Classes[i].Prefer &= defaults[i]
		}
		s, err := newSearch(ctx, p, m)
		if err != nil {
			return nil, err
		}
		s.asked = problem
		s.start()
		return s, s.err
	}
	count := len(problem.Classes)
	safest, err := with(slices.Repeat([]Defaults{allDefaults}, count))
	if err != nil || !safest.narrowed || len(safest.classesWhere(safest.secured)) == count {
		return safest, err
	}
	kept := slices.Repeat([]Defaults{MoreParity}, count)
	best, err := with(kept)
	if err != nil || len(best.classesWhere(best.secured)) <= len(safest.classesWhere(safest.secured)) {
		return safest, err
	}

	// Take back what the gain does not need: all defaults of the classes that had no trouble, and then each one.
	restore := func(classes []int, defaults Defaults) {
		more := slices.Clone(kept)
		for _, i := range classes {
			more[i] |= defaults & problem.Classes[i].Prefer
		}
		if err != nil || slices.Equal(more, kept) {
			return
		}
		var other *search
		if other, err = with(more); err == nil && len(other.classesWhere(other.secured)) >= len(best.classesWhere(best.secured)) {
			best, kept = other, more
		}
	}
	restore(safest.classesWhere(safest.secured), allDefaults)
	for _, rule := range precautions {
		restore(safest.allClasses(), rule)
	}
	return best, err
}
