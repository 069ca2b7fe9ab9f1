package otherstore

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// An advice is something that a code should have. A plan follows it, unless the class's spec rules that out or no plan is feasible with it.
type advice struct {
	// applies is nil if it does to every class.
	applies func(class int) bool
	met     func(planner.Code) bool
	// warning is for a code that goes against it. A mere preference has none.
	warning func(planner.Code) string
	// within, if set, is the most overhead that is worth paying to follow it.
	within float64
}

// advice returns what holds for every system, and then the system's own, from the last to be given up to the first.
func (m *model) advice() []advice {
	prefers := func(d planner.Defaults) func(int) bool {
		return func(class int) bool { return m.Classes[class].Prefer&d != 0 }
	}
	says := func(format string, args ...any) func(planner.Code) string {
		return func(c planner.Code) string { return c.String() + " " + fmt.Sprintf(format, args...) }
	}
	host := m.DomainKind
	return append([]advice{{
		applies: func(class int) bool { return prefers(planner.SurviveDomain)(class) && m.domains >= 3 },
		met:     func(c planner.Code) bool { return m.domainTolerance(c) > 0 },
		warning: says("does not survive the loss of a %s.", host),
	}, {
		applies: prefers(planner.WritableWithNodeDown),
		met:     func(c planner.Code) bool { return m.writable(c) > 0 },
		warning: says("stops taking writes while one disk is down, even for a restart: %s.", m.quorumRule),
	}, {
		applies: prefers(planner.WritableWithDomainDown),
		met: func(c planner.Code) bool {
			return m.domainsWritable(c) > 0 || m.domainTolerance(c) == 0 || m.writable(c) == 0
		},
		warning: says("stops taking writes while a %s is down: %s.", host, m.quorumRule),
	}, {
		applies: prefers(planner.FewChunks),
		met:     func(c planner.Code) bool { return c.N <= planner.SafeChunks },
		warning: says("has more than %d chunks, which saves little and slows each rebuild.", planner.SafeChunks),
	}}, m.system.advice()...)
}

// follow narrows a class's codes by each piece of advice in turn, unless that would leave none.
func (m *model) follow(class int, codes []planner.Code, pieces []advice) []planner.Code {
	for _, a := range pieces {
		suits := func(c planner.Code) bool { return a.met(c) && (a.within == 0 || c.Overhead() <= a.within) }
		// A class that asks to survive nothing has said otherwise.
		if m.Classes[class].TolerateFailures > 0 && (a.applies == nil || a.applies(class)) && slices.ContainsFunc(codes, suits) {
			codes = slices.DeleteFunc(slices.Clone(codes), func(c planner.Code) bool { return !a.met(c) })
		}
	}
	return codes
}

// warnings words the advice that a class's code goes against.
func (m *model) warnings(class int, code planner.Code) (warnings []string) {
	if m.domains < min(3, m.Nodes) && m.domainTolerance(code) == 0 {
		warnings = append(warnings, fmt.Sprintf("With only %s, objects cannot be read while one is down.", units.Count(m.domains, m.DomainKind)))
	}
	for _, a := range m.advice() {
		if (a.applies == nil || a.applies(class)) && a.warning != nil && !a.met(code) {
			warnings = append(warnings, a.warning(code))
		}
	}
	return warnings
}
