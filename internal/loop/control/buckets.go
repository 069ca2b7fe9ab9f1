package control

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

const reasonReleased = "Released"

// Released reports whether a bucket or a key, given with its conditions, is being deleted and has nothing left to wait for.
func Released(object metav1.Object, conditions []metav1.Condition) bool {
	ready := meta.FindStatusCondition(conditions, v1alpha1.ConditionReady)
	return object.GetDeletionTimestamp() != nil && ready != nil && ready.Reason == reasonReleased
}

func oldestFirst[T metav1.Object](objects []T) []T {
	return slices.SortedFunc(slices.Values(objects), func(a, b T) int {
		return cmp.Or(a.GetCreationTimestamp().Compare(b.GetCreationTimestamp().Time), cmp.Compare(a.GetName(), b.GetName()))
	})
}

// bucketOwners returns the resource that decides each bucket: the oldest that names it. One that is
// being deleted purges the bucket only if no other wants it, and if it was the one that decided.
func (in *Input) bucketOwners() map[string]*v1alpha1.CodedBucket {
	owners := map[string]*v1alpha1.CodedBucket{}
	for _, deleted := range []bool{false, true} {
		for _, b := range oldestFirst(in.Buckets) {
			purges := b.Spec.DeletionPolicy == v1alpha1.DeletionDelete && b.Status.BucketID != ""
			if owners[b.BucketName()] == nil && deleted == (b.DeletionTimestamp != nil) && (!deleted || purges) {
				owners[b.BucketName()] = b
			}
		}
	}
	return owners
}

const reasonDuplicate = "Duplicate"

// routeBuckets gives each declared bucket to its class, unless a class lists it.
func (p *pass) routeBuckets(next *index.Config) {
	owners := p.bucketOwners()
	for _, b := range oldestFirst(p.Buckets) {
		if class := next.Class(b.Spec.Class); owners[b.BucketName()] == b && class != nil && bucketClass(next, b) == "" {
			class.Buckets = append(class.Buckets, b.BucketName())
		}
	}
}

func bucketClass(config *index.Config, b *v1alpha1.CodedBucket) string {
	if i := slices.IndexFunc(config.Classes, func(c index.Class) bool { return slices.Contains(c.Buckets, b.BucketName()) }); i >= 0 {
		return config.Classes[i].Name
	}
	return ""
}

func (l *Loop) declareBuckets(ctx context.Context, p *pass) (err error) {
	owners, declared := p.bucketOwners(), map[string]index.Bucket{}
	for name, b := range owners {
		declared[name] = translate.Bucket(b, p.classes)
	}
	var states map[string]index.BucketState
	if p.config != nil {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		states, err = l.links.index.DeclareBuckets(ctx, declared)
	}
	for _, b := range p.Buckets {
		f := notDeclared(err)
		switch owner := owners[b.BucketName()]; {
		case owner != b && b.DeletionTimestamp != nil:
			f, b.Status.BucketID = no(reasonReleased, "The resource no longer decides the bucket."), ""
		case owner != b:
			f, b.Status.BucketID = no(reasonDuplicate, "CodedBucket %q already declares the bucket %s.", owner.Name, b.BucketName()), ""
		case states != nil && err == nil:
			f = p.bucketReady(b, states[b.BucketName()])
		}
		p.set(&b.Status.Conditions, b.Generation, v1alpha1.ConditionReady, f)
		p.writeQuota(b)
	}
	return err
}

// notDeclared is for a resource that the index has not been told of in this step.
func notDeclared(err error) tuner.Finding {
	if err != nil {
		return unknown("IndexUnavailable", "%v", err)
	}
	return unknown("WaitingForStore", "The store has no plan yet, or its index does not answer.")
}

func (p *pass) bucketReady(b *v1alpha1.CodedBucket, state index.BucketState) tuner.Finding {
	switch {
	case b.DeletionTimestamp != nil && errors.Is(state.Err, index.ErrNoBucket):
		b.Status.Objects, b.Status.Bytes, b.Status.BucketID = 0, 0, ""
		return no(reasonReleased, "The bucket has been deleted.")
	case state.Err != nil:
		return no("NotApplied", "%v", state.Err)
	}
	if b.Status.BucketID = state.ID; state.Counted {
		b.Status.Objects, b.Status.Bytes = state.Usage.Objects, state.Usage.Bytes
	}
	missing := slices.DeleteFunc(translate.ClassesOf(b), func(name string) bool { return p.config.Class(name) != nil && p.class(name) != nil })
	switch actual := bucketClass(p.config, b); {
	case b.DeletionTimestamp != nil:
		return no("Deleting", "The movers are deleting all that the bucket holds, unless the store is paused or held.")
	case len(missing) > 0:
		return no("NoSuchClass", "The store has no class %q, or no plan for it yet. The rest of the spec is in force.", missing[0])
	case b.Spec.Class != "" && actual != b.Spec.Class:
		return no("ClassConflict", "Class %q lists the bucket in its spec.buckets, and keeps it. The rest of the spec is in force.", actual)
	case p.config.NoPublic && b.Spec.PublicRead != nil && *b.Spec.PublicRead:
		return no("PublicForbidden", "The store forbids public buckets, so this one is private. The rest of the spec is in force.")
	case state.Blocked:
		return no("PublicBlocked", "The bucket has a public access block, and is private until that is deleted over S3. The rest of the spec is in force.")
	}
	return yes("Applied", "The bucket is as declared.")
}

func (p *pass) writeQuota(b *v1alpha1.CodedBucket) {
	quota, f := translate.Bucket(b, nil).Quota, yes("BelowQuota", "The bucket has room.")
	switch {
	case quota.Bytes == 0 && quota.Objects == 0:
		meta.RemoveStatusCondition(&b.Status.Conditions, v1alpha1.ConditionWithinQuota)
		return
	case quota.Bytes > 0 && b.Status.Bytes >= quota.Bytes:
		f = no("QuotaReached", "The bucket holds its %s, so writes are refused.", units.Bytes(float64(quota.Bytes)))
	case quota.Objects > 0 && b.Status.Objects >= quota.Objects:
		f = no("QuotaReached", "The bucket holds its %d objects, so writes are refused.", quota.Objects)
	}
	p.set(&b.Status.Conditions, b.Generation, v1alpha1.ConditionWithinQuota, f)
}
