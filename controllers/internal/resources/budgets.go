package resources

import (
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/intstr"
	policyv1ac "k8s.io/client-go/applyconfigurations/policy/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// Budgets returns the store's disruption budgets, given its status and its classes'.
// A budget counts only the pods that a StatefulSet wants, so it misses a node that is between two.
func Budgets(store *v1alpha1.CodedStore, classes []*v1alpha1.CodedStorageClass, handingOver bool) []runtime.ApplyConfiguration {
	spare := spareNodes(store, classes)
	if handingOver {
		spare = max(spare-1, 0)
	}
	budgets := []runtime.ApplyConfiguration{budget(store, Chunk, spare), budget(store, Gateway, 1)}
	if RunsEtcd(store) {
		budgets = append(budgets, budget(store, Index, 1))
	}
	return budgets
}

// spareNodes is how many chunk nodes may be evicted at once: n-k of the weakest
// code that is on disk or being written. A code without parity is allowed one
// all the same, since its owner has chosen outages over a drain that never ends.
func spareNodes(store *v1alpha1.CodedStore, classes []*v1alpha1.CodedStorageClass) int32 {
	all := int32(len(pools.Union(pools.WantedBy(&store.Spec), pools.DomainsIn(&store.Status).Nodes())))
	spare := all
	// Chunks that no class accounts for may be those of an adopted or deleted one.
	empty, known := store.Status.UsedBytes == 0 && store.Status.MissingChunks == 0, false
	for _, class := range classes {
		for _, code := range class.Status.Codes {
			spare, empty, known = min(spare, code.TotalChunks-code.DataChunks), false, true
		}
		if plan := class.Status.Plan; plan != nil {
			if spare = min(spare, plan.TotalChunks-plan.DataChunks); plan.Cold != nil {
				spare = min(spare, plan.Cold.TotalChunks-plan.Cold.DataChunks)
			}
		}
	}
	// A budget already counts the pods that are down, and one whose disk has failed is not ready.
	// It cannot see chunks missing from nodes that are up.
	redundant := meta.IsStatusConditionTrue(store.Status.Conditions, v1alpha1.ConditionRedundant)
	why := meta.FindStatusCondition(store.Status.Conditions, v1alpha1.ConditionRedundant)
	nodesDown := why != nil && (why.Reason == "NodesDown" || why.Reason == "DiskFailed")
	switch {
	case empty && store.Status.ReadyNodes > 0:
		return all
	case !redundant && !nodesDown:
		return 0
	case !known:
		return 1
	}
	return max(spare, 1)
}

// budget lets a pod that is down go at any time: evicting it costs nothing, and keeping it hangs drains.
func budget(store *v1alpha1.CodedStore, role Role, maxUnavailable int32) *policyv1ac.PodDisruptionBudgetApplyConfiguration {
	return policyv1ac.PodDisruptionBudget(Name(store, role), store.Namespace).
		WithLabels(roleLabels(store, role)).
		WithOwnerReferences(owner(store)).
		WithSpec(policyv1ac.PodDisruptionBudgetSpec().
			WithSelector(selector(store, role)).
			WithMaxUnavailable(intstr.FromInt32(maxUnavailable)).
			WithUnhealthyPodEvictionPolicy(policyv1.AlwaysAllow))
}
