package sizing

import (
	"fmt"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// SharedDomain returns the kind of the store's failure domains, or "" if no two disks share one.
func (s Store) SharedDomain() string {
	if countDomains(s.Problem.Domains) == len(s.Problem.Domains) {
		return ""
	}
	return s.Problem.DomainKind
}

func warningFacts(warnings []v1alpha1.Warning) (facts []Fact) {
	for _, w := range warnings {
		facts = append(facts, Fact{WarningLabel, w.Message})
	}
	return facts
}

func (s Store) describeRebuild() string {
	r := s.Review
	text := units.Span(r.RebuildTime) + " for a lost disk"
	if r.Filled {
		text += " that was full"
	}
	if refill := units.Span(r.RefillTime); refill != units.Span(r.RebuildTime) {
		text += ", or " + refill + " if all goes to its replacement"
	}
	if s.Problem.Repair.Speed > 0 {
		text += ", at the measured " + units.Bandwidth(s.Problem.Repair.Speed)
	}
	for i := range r.Classes {
		if r.Spare(i) == 0 {
			return text + "; no disk is spare, so it must be replaced first"
		}
	}
	return text + "; it starts after " + units.Span(s.Problem.Repair.Wait)
}

func (s Store) safetyFacts(class int) []Fact {
	code, safety, kind := s.Result.Plan.Classes[class].Code, s.Review.Classes[class], s.SharedDomain()
	return []Fact{
		{"Survives", "the loss of " + Failures(code.ToleratesFailures(), safety.ToleratesDomainFailures, kind)},
		{"Writes", Writes(safety.WritableWithFailures, safety.WritableWithDomainFailures, kind)},
		{"Durability", fmt.Sprintf("%v nines, by a Markov model: in a year, the chance of losing a given object is %s, and of losing any %s",
			translate.Nines(safety), units.Chance(safety.ObjectRisk), units.Chance(safety.AnyRisk))},
		{"Usable", s.describeUsable(class, safety)},
	}
}

func (s Store) describeUsable(class int, safety planner.Safety) string {
	r := s.Review
	text := units.Bytes(safety.Usable)
	if len(r.Classes) > 1 {
		text += " if the class has the store to itself"
	}
	switch kind := s.SharedDomain(); {
	case kind != "" && safety.ToleratesDomainFailures > 0 && r.Spare(class) >= r.LargestDomain:
		text += fmt.Sprintf(", or %s with room to rebuild a lost %s", units.Bytes(safety.Usable*r.HealingShare(r.LargestDomain)), kind)
	case r.Spare(class) > 0:
		text += fmt.Sprintf(", or %s with room to rebuild a lost disk", units.Bytes(safety.Usable*r.HealingShare(1)))
	}
	if size := float64(largest(s.Problem.Classes[class])); r.MostObjects()*size < safety.Usable {
		text += fmt.Sprintf("; the index's %s objects are only %s at %s each", units.Large(r.MostObjects()), units.Bytes(r.MostObjects()*size), units.Bytes(size))
	}
	return text
}
