package manifest

import (
	"context"
	"errors"

	"k8s.io/apimachinery/pkg/runtime"
	celconfig "k8s.io/apiserver/pkg/apis/cel"

	"github.com/kofn-io/kofn/api/v1alpha1"
)

// CheckEdit refuses what a cluster would refuse as an update of a store: it runs the CRD's own rules.
func CheckEdit(before, after *v1alpha1.CodedStore) error {
	kinds, err := loadKinds()
	if err != nil {
		return err
	}
	was, err := defaultedSpec(before)
	if err != nil {
		return err
	}
	now, err := defaultedSpec(after)
	if err != nil {
		return err
	}
	store := kinds[v1alpha1.KindStore]
	refusals, _ := store.rules.Validate(context.Background(), nil, store.structure, now, was, celconfig.RuntimeCELCostBudget)
	var problems []error
	for _, refusal := range refusals {
		problems = append(problems, errors.New(refusal.Field+" "+refusal.Detail))
	}
	return errors.Join(problems...)
}

// defaultedSpec returns what the rules read of a store, as the API server would hold them.
func defaultedSpec(store *v1alpha1.CodedStore) (map[string]any, error) {
	bare := &v1alpha1.CodedStore{Spec: *store.Spec.DeepCopy()}
	bare.Name, bare.Status.IndexEngine, bare.Status.Pools = store.Name, store.Status.IndexEngine, store.Status.Pools
	bare.Spec.SetDefaults()
	return runtime.DefaultUnstructuredConverter.ToUnstructured(bare)
}
