package translate

import (
	"math"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// A Review is how safe a store is at some codes, and which limits it runs into.
type Review struct {
	planner.Assessment
	spec    *v1alpha1.CodedStoreSpec
	noPacks bool
	problem planner.Problem
	codes   []planner.Code
	// indexDomains is nil unless the store's own index is known to be there.
	indexDomains []string
}

// NewReview takes a code for each of the problem's classes, of which there may be none.
func NewReview(store *v1alpha1.CodedStore, problem planner.Problem, codes []planner.Code) (Review, error) {
	r := Review{spec: store.Spec.DeepCopy(), noPacks: store.NoPacks(), problem: problem, codes: codes, indexDomains: store.Status.IndexDomains}
	if r.spec.SetDefaults(); len(codes) == 0 {
		return r, nil
	}
	return r.assessed()
}

func (r Review) assessed() (_ Review, err error) {
	r.Assessment, err = planner.Assess(r.problem, r.codes)
	for i := range r.Classes {
		safety := &r.Classes[i]
		safety.ToleratesDomainFailures = min(safety.ToleratesDomainFailures, r.indexTolerance())
		safety.WritableWithDomainFailures = min(safety.WritableWithDomainFailures, r.indexTolerance())
	}
	return r, err
}

// indexTolerance returns how many failure domains the index can do without. An external one is its owner's concern.
func (r Review) indexTolerance() int {
	switch {
	case r.indexDomains != nil:
		return min(r.indexSpread()/3, 1)
	case r.spec.ExternalIndex != nil:
		return r.Domains
	}
	return min(r.Domains/3, 1)
}

// indexSpread returns the number of domains in which a member of the index has run.
func (r Review) indexSpread() int {
	domains := slices.Compact(slices.Sorted(slices.Values(r.indexDomains)))
	return len(slices.DeleteFunc(domains, func(domain string) bool { return domain == "" }))
}

// With returns the review with one class at another code.
func (r Review) With(class int, code planner.Code) (Review, error) {
	r.codes = slices.Clone(r.codes)
	r.codes[class] = code
	return r.assessed()
}

// Fill adds a class's safety to the status form of its plan. The figures are rounded, so that they seldom change.
func (r Review) Fill(plan *v1alpha1.Plan, class int) {
	safety := r.Classes[class]
	plan.ToleratesDomainFailures = int32(safety.ToleratesDomainFailures)
	plan.WritableWithFailures, plan.WritableWithDomainFailures = int32(safety.WritableWithFailures), int32(safety.WritableWithDomainFailures)
	plan.Nines, plan.AnyLossPerYear, plan.UsableBytes = Nines(safety), units.Round(safety.AnyRisk, 2), rounded(safety.Usable)
	plan.RebuildTime = Duration(units.Round(r.RebuildTime, 2))
}

// Nines rounds down to one decimal.
func Nines(safety planner.Safety) float64 { return math.Floor(10*safety.Nines) / 10 }

// Spare returns how many disks hold no chunk of a given object of a class.
func (r Review) Spare(class int) int {
	code := r.codes[class]
	return r.problem.Nodes - max(code.N*code.Groups, code.Cold.N*code.Cold.Groups)
}

// HealingShare returns the share of its usable bytes that a store may hold and still rebuild some lost disks on the others.
func (r Review) HealingShare(lost int) float64 { return 1 - float64(lost)/float64(r.problem.Nodes) }
