package translate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/planner"
)

// Outcome is a store's plan, and the classes that could have none.
type Outcome struct {
	// Problem has only the classes that were planned, and Result is in its order.
	// Result is empty if there are none.
	Problem planner.Problem
	Result  planner.Result
	// Refused says, by class name, why no code can give a class what it asks for.
	Refused map[string]string
	Review  Review
}

// Solve is [planner.Solve], except that a class which no code can satisfy is set
// aside, so that it does not keep the others from their plans.
func Solve(ctx context.Context, store *v1alpha1.CodedStore, problem planner.Problem, options planner.Options) (o Outcome, err error) {
	o = Outcome{Problem: problem, Refused: map[string]string{}}
	for len(o.Problem.Classes) > 0 {
		if o.Result, err = planner.Solve(ctx, o.Problem, options); err == nil {
			break
		}
		refusal, ok := errors.AsType[*planner.SpecError](err)
		if !ok {
			return o, err
		}
		i := o.Index(refusal.Class)
		if i < 0 {
			return o, errors.New(Explain(refusal))
		}
		o.Refused[refusal.Class] = Explain(refusal)
		o.Problem.Classes = slices.Delete(slices.Clone(o.Problem.Classes), i, i+1)
	}
	o.Review, err = NewReview(store, o.Problem, o.Result.Plan.Codes())
	return o, err
}

// Index returns a class's place in Problem and Result, or -1 if it was not planned.
func (o Outcome) Index(class string) int {
	return slices.IndexFunc(o.Problem.Classes, func(c planner.Class) bool { return c.Name == class })
}

// Apply adds the outcome to the status of the store, and writes that of a set's classes. A refused
// class keeps the plan that it had. Now is the time of a condition that changes.
func (o Outcome) Apply(store *v1alpha1.CodedStore, set pools.Set, now metav1.Time) {
	if len(o.Problem.Classes) > 0 {
		store.Status.Threads += int32(o.Result.Plan.Threads)
		store.Status.DiskDiscipline = cmp.Or(store.Status.DiskDiscipline, o.Result.Plan.Discipline.String())
	}
	store.Status.Warnings = append(store.Status.Warnings, o.Review.StoreWarnings(set)...)
	for _, class := range set.Classes {
		condition := refused(o.Refused[class.Name])
		if i := o.Index(class.Name); i >= 0 {
			class.Status.Plan = Plan(o.Result.Plan, o.Result.Evaluation, i)
			class.Status.Predicted = Prediction(o.Problem.Classes[i], o.Result.Evaluation.Classes[i])
			if class.Status.Predicted != nil {
				class.Status.Predicted.WholeObject = Positive(WholeObject(o.Problem, i, o.Result.Evaluation.Classes[i].Expected.Mean.Value))
			}
			o.Review.Fill(class.Status.Plan, i)
			class.Status.Warnings = o.Review.ClassWarnings(i)
			condition = feasible(&o.Result, i)
		}
		condition.ObservedGeneration, condition.LastTransitionTime = class.Generation, now
		meta.SetStatusCondition(&class.Status.Conditions, condition)
	}
}

// specPaths gives the API's name for each field of a planner.SpecError that a
// valid spec can be blamed for.
var specPaths = map[string]string{
	"Nodes":                  "spec.nodes",
	"Rate":                   "spec.workload.readsPerSecond",
	"WriteRate":              "spec.workload.writesPerSecond",
	"SLO.WriteLatency":       "spec.slo.writeLatency",
	"SLO":                    "spec.slo",
	"SLO.Latency":            "spec.slo.latency",
	"SLO.Mean":               "spec.slo.mean",
	"TolerateFailures":       "spec.durability.tolerateFailures",
	"TolerateDomainFailures": "spec.durability.tolerateDomainFailures",
	"WritableWithFailures":   "spec.durability.writableWithFailures",
	"Nines":                  "spec.durability.nines",
	"MaxChunks":              "spec.code.maxTotalChunks",
	"Pin":                    "spec.code",
	"Pin.N":                  "spec.code.totalChunks",
	"Pin.K":                  "spec.code.dataChunks",
	"Pin.Groups":             "spec.code.groups",
	"MaxOverhead":            "spec.maxOverhead",
}

// Explain words a planner's refusal with the field's name in the API.
func Explain(err *planner.SpecError) string {
	if err.Field == "Classes" {
		return err.Reason
	}
	return fmt.Sprintf("%s: %s", cmp.Or(specPaths[err.Field], err.Field), err.Reason)
}
