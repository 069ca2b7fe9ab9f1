package dev

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

// Status is what an API server would hold for the store.
type Status struct {
	Store   *v1alpha1.CodedStore          `json:"store"`
	Classes []*v1alpha1.CodedStorageClass `json:"classes"`
	Buckets []*v1alpha1.CodedBucket       `json:"buckets,omitempty"`
	Keys    []*v1alpha1.CodedAccessKey    `json:"keys,omitempty"`
	// Leaving names the chunk nodes that run until they are drained.
	Leaving []string `json:"leaving,omitempty"`
	// Nodes is how many run. In a file that has no Leaving, any beyond the spec's are the next of the default pool.
	Nodes int `json:"nodes"`
}

// nodes returns those that run.
func (s *Status) nodes() (nodes []pools.Node) {
	if s.Store != nil {
		nodes = pools.WantedBy(&s.Store.Spec)
	}
	for _, name := range s.Leaving {
		nodes = append(nodes, pools.Named(0, name))
	}
	for len(nodes) < s.Nodes {
		nodes = append(nodes, pools.Named(len(nodes), ""))
	}
	return pools.Union(nodes)
}

// run has some nodes run, beside those that the spec asks for.
func (s *Status) run(nodes []pools.Node) {
	wanted := pools.WantedBy(&s.Store.Spec)
	s.Leaving = nil
	for _, node := range nodes {
		if !slices.Contains(wanted, node) {
			s.Leaving = append(s.Leaving, node.String())
		}
	}
	s.Nodes = len(wanted) + len(s.Leaving)
}

func (s *Status) clone() *Status {
	return &Status{
		Store: s.Store.DeepCopy(), Classes: control.CopyAll(s.Classes), Buckets: control.CopyAll(s.Buckets), Keys: control.CopyAll(s.Keys), Leaving: s.Leaving, Nodes: s.Nodes,
	}
}

// Class returns the class of the given name, or nil.
func (s *Status) Class(name string) *v1alpha1.CodedStorageClass { return named(s.Classes, name) }

func named[T metav1.Object](objects []T, name string) (found T) {
	if i := slices.IndexFunc(objects, func(o T) bool { return o.GetName() == name }); i >= 0 {
		return objects[i]
	}
	return found
}

// apply returns the status with a manifest applied to it, as kubectl would:
// objects keep their status, and an edited spec raises the generation.
func (s *Status) apply(set *manifest.Set) (*Status, error) {
	next := (&Status{Store: set.Stores[0], Classes: set.Classes, Buckets: set.Buckets, Keys: set.Keys}).clone()
	next.run(s.nodes())
	next.Store.Spec.Gateways = 1 // Plans are for the gateways that there are.
	next.Store.CreationTimestamp = metav1.Now()
	if old := s.Store; old != nil {
		if old.Name != next.Store.Name {
			return nil, InputError{fmt.Errorf("the directory holds store %q, not %q: use another --dir", old.Name, next.Store.Name)}
		}
		next.Store.Status = *old.Status.DeepCopy()
		inherit(&next.Store.ObjectMeta, &old.ObjectMeta, equality.Semantic.DeepEqual(old.Spec, next.Store.Spec))
	}
	for _, class := range next.Classes {
		class.CreationTimestamp = metav1.Now()
		if old := s.Class(class.Name); old != nil {
			class.Status = *old.Status.DeepCopy()
			inherit(&class.ObjectMeta, &old.ObjectMeta, equality.Semantic.DeepEqual(old.Spec, class.Spec))
		}
	}
	for _, old := range s.Classes {
		if held := old.Status.Progress; next.Class(old.Name) == nil && held != nil && held.Objects > 0 {
			return nil, InputError{fmt.Errorf("class %q still holds %d objects: keep it in the file until they are deleted or copied to another class", old.Name, held.Objects)}
		}
	}
	for _, key := range next.Keys {
		key.CreationTimestamp = metav1.Now()
		if old := named(s.Keys, key.Name); old != nil {
			key.Status = *old.Status.DeepCopy()
			inherit(&key.ObjectMeta, &old.ObjectMeta, equality.Semantic.DeepEqual(old.Spec, key.Spec))
		}
	}
	return next, next.inheritBuckets(s)
}

// inheritBuckets keeps a bucket that has left the file for as long as its data is being deleted.
func (s *Status) inheritBuckets(before *Status) error {
	for _, bucket := range s.Buckets {
		bucket.CreationTimestamp = metav1.Now()
		if old := named(before.Buckets, bucket.Name); old != nil && old.BucketName() != bucket.BucketName() {
			return InputError{fmt.Errorf("%s %q: spec.bucketName cannot be changed", v1alpha1.KindBucket, bucket.Name)}
		} else if old != nil {
			bucket.Status = *old.Status.DeepCopy()
			// Unlike equality.Semantic, this tells an empty list of rules from none, which leaves them to S3 clients.
			inherit(&bucket.ObjectMeta, &old.ObjectMeta, reflect.DeepEqual(old.Spec, bucket.Spec))
		}
	}
	for _, old := range control.CopyAll(before.Buckets) {
		if named(s.Buckets, old.Name) == nil && old.Spec.DeletionPolicy == v1alpha1.DeletionDelete {
			old.DeletionTimestamp = cmp.Or(old.DeletionTimestamp, new(metav1.Now()))
			s.Buckets = append(s.Buckets, old)
		}
	}
	return nil
}

func inherit(next, old *metav1.ObjectMeta, sameSpec bool) {
	next.CreationTimestamp, next.Generation = old.CreationTimestamp, old.Generation
	if !sameSpec {
		next.Generation++
	}
}

// Ready returns nil if the store and all of its classes, buckets and keys serve their present specs.
func (s *Status) Ready() error {
	check := func(what string, conditions []metav1.Condition, generation int64) error {
		ready := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady)
		if ready == nil || ready.ObservedGeneration != generation {
			return fmt.Errorf("%s is being planned", what)
		}
		if ready.Status != metav1.ConditionTrue {
			return fmt.Errorf("%s is not ready: %s", what, ready.Message)
		}
		return nil
	}
	err := check("store "+s.Store.Name, s.Store.Status.Conditions, s.Store.Generation)
	for _, class := range s.Classes {
		err = errors.Join(err, check("class "+class.Name, class.Status.Conditions, class.Generation))
	}
	for _, bucket := range s.Buckets {
		if bucket.DeletionTimestamp == nil {
			err = errors.Join(err, check("bucket "+bucket.Name, bucket.Status.Conditions, bucket.Generation))
		}
	}
	for _, key := range s.Keys {
		err = errors.Join(err, check("key "+key.Name, key.Status.Conditions, key.Generation))
	}
	return err
}

// forgetHealth drops the conditions that were true of processes that have ended.
func (s *Status) forgetHealth() {
	s.Store.Status.Conditions = nil
	for _, class := range s.Classes {
		meta.RemoveStatusCondition(&class.Status.Conditions, v1alpha1.ConditionReady)
		meta.RemoveStatusCondition(&class.Status.Conditions, v1alpha1.ConditionConverged)
	}
}

// withoutMeasurements returns a copy that lacks all that changes from step to step.
func (s *Status) withoutMeasurements() *Status {
	s = s.clone()
	for _, class := range s.Classes {
		if class.Status.Observed = nil; class.Status.Predicted != nil {
			class.Status.Predicted.AtObservedLoad = nil
		}
		for _, plan := range []*v1alpha1.Plan{class.Status.Plan, class.Status.Recommended} {
			if plan != nil {
				plan.Nines, plan.AnyLossPerYear, plan.RebuildTime, plan.UsableBytes = 0, 0, nil, 0
			}
		}
		meta.RemoveStatusCondition(&class.Status.Conditions, v1alpha1.ConditionSLOMet)
		meta.RemoveStatusCondition(&class.Status.Conditions, v1alpha1.ConditionModelAccurate)
	}
	for _, bucket := range s.Buckets {
		bucket.Status.Objects, bucket.Status.Bytes = 0, 0
	}
	store := &s.Store.Status
	store.UsedBytes, store.Nodes, store.Disk, store.UpdateTime = 0, nil, nil, nil
	store.Gateways, store.GatewayOverhead, store.Readers = nil, nil, 0
	for i := range store.NodeSets {
		store.NodeSets[i].Disk = nil
	}
	return s
}
