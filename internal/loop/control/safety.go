package control

import (
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// writeSafety adds to each planned class's status how safe it is, and gives the warnings.
func (p *pass) writeSafety() {
	warnings := slices.Clone(p.Warnings)
	for _, s := range p.sets {
		warnings = append(warnings, p.writeSafetyOf(s)...)
	}
	p.warn("", &p.Store.Status.Warnings, warnings)
}

// writeSafetyOf returns the warnings that are for the store.
func (p *pass) writeSafetyOf(s *nodeSet) []v1alpha1.Warning {
	problem, codes := tuner.Running(s.tuned.State, s.in)
	store := *p.Store
	if p.database != nil && store.Spec.Postgres() == nil { // kofn dev has it from a flag.
		store.Spec.ExternalIndex = &v1alpha1.ExternalIndex{Postgres: new(v1alpha1.Postgres)}
	}
	review, err := translate.NewReview(&store, problem, codes)
	if err != nil { // A code no longer fits on the nodes, which the class's conditions say.
		problem.Classes, review = nil, translate.Review{}
	}
	var sets []pools.Set
	for _, other := range p.sets {
		sets = append(sets, other.Set)
	}
	for _, class := range s.Classes {
		status := &class.Status
		i := slices.IndexFunc(problem.Classes, func(c planner.Class) bool { return c.Name == class.Name })
		if i < 0 || status.Plan == nil {
			status.Warnings = nil
			continue
		}
		if review.Fill(status.Plan, i); p.config != nil && p.config.NodesMoved { // Objects are then not moved to survive more.
			asked := int32(translate.DomainFailures(problem.Classes[i]))
			status.Plan.ToleratesDomainFailures, status.Plan.WritableWithDomainFailures = min(status.Plan.ToleratesDomainFailures, asked), min(status.Plan.WritableWithDomainFailures, asked)
		}
		p.warn(class.Name, &status.Warnings, append(review.ClassWarnings(i), translate.SharedNodes(s.Set, sets, p.nodeNames())...))
		if status.Predicted != nil {
			status.Predicted.WholeObject = translate.Positive(translate.WholeObject(problem, i, s.tuned.Classes[class.Name].Outlook.Mean))
		}
		if status.Recommended != nil {
			if other, err := review.With(i, translate.Code(status.Recommended)); err == nil {
				other.Fill(status.Recommended, i)
			}
		}
	}
	return review.StoreWarnings(s.Set)
}

// warn replaces a list of warnings, with an event for each kind that is new.
func (p *pass) warn(class string, list *[]v1alpha1.Warning, warnings []v1alpha1.Warning) {
	for _, w := range warnings {
		if !slices.ContainsFunc(*list, func(old v1alpha1.Warning) bool { return old.Reason == w.Reason }) {
			p.events = append(p.events, Event{Class: class, Warning: true, Reason: w.Reason, Message: w.Message})
		}
	}
	*list = warnings
}
