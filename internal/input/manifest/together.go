package manifest

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/routing"
	"github.com/kofn-io/kofn/internal/loop/translate"
)

// checkTogether finds what no schema can: objects that contradict or miss each other.
// Unless the set is whole, a class's store may be elsewhere.
func (s *Set) checkTogether(file string, whole bool) []error {
	if len(s.objects) == 0 {
		wanted := v1alpha1.KindStore
		if !whole {
			wanted += " or " + v1alpha1.KindClass
		}
		return []error{textfile.Errorf(file, 0, "the file has no %s of apiVersion %s", wanted, v1alpha1.GroupVersion)}
	}
	var problems []error
	defined := map[identity]*object{}
	for _, o := range s.objects {
		if first := defined[o.identity()]; first != nil {
			problems = append(problems, o.errorAt("metadata.name", "is also the name of the one on line %d", first.node.Line))
		} else {
			defined[o.identity()] = o
		}
	}
	if len(problems) > 0 {
		return problems
	}

	type claim struct {
		store identity
		routing.Claim
	}
	claimed := map[claim]string{}
	for _, o := range s.objects {
		store := o.store()
		if whole && defined[store] == nil {
			problems = append(problems, o.errorAt("spec.store", "%s", s.missingStore(store)))
			continue
		}
		if bucket, ok := o.typed.(*v1alpha1.CodedBucket); ok && whole {
			problems = append(problems, s.checkBucket(o, bucket, defined)...)
		}
		class, ok := o.typed.(*v1alpha1.CodedStorageClass)
		if !ok {
			continue
		}
		if at := slices.IndexFunc(s.Stores, class.BelongsTo); at >= 0 && whole {
			all := pools.All(&s.Stores[at].Spec)
			if why := pools.Unusable(class, all, pools.Wanted(all...)); why != "" {
				problems = append(problems, o.errorAt("spec.pools", "%s", why))
			}
		}
		if t := class.Spec.Tiering; t != nil && whole {
			if to := defined[identity{v1alpha1.KindClass, class.Namespace, t.To}]; to == nil || to.store() != store {
				problems = append(problems, o.errorAt("spec.tiering.to", "the file has no class %q of the same store", t.To))
			}
		}
		for _, wanted := range routing.Wanted(class) {
			rival, taken := claimed[claim{store, wanted}]
			if !taken {
				claimed[claim{store, wanted}] = class.Name
				continue
			}
			path := "spec." + wanted.Field
			if wanted.Field == routing.Buckets {
				path += fmt.Sprintf("[%d]", slices.Index(class.Spec.Buckets, wanted.Value))
			}
			problems = append(problems, o.errorAt(path, "class %q of the same store already %s", rival, wanted))
		}
	}
	return problems
}

// store returns the identity of the store that an object is, or belongs to.
func (o *object) store() identity {
	store := identity{v1alpha1.KindStore, o.typed.GetNamespace(), o.typed.GetName()}
	switch typed := o.typed.(type) {
	case *v1alpha1.CodedStorageClass:
		store.name = typed.Spec.Store
	case *v1alpha1.CodedBucket:
		store.name = typed.Spec.Store
	case *v1alpha1.CodedAccessKey:
		store.name = typed.Spec.Store
	}
	return store
}

func (s *Set) checkBucket(o *object, bucket *v1alpha1.CodedBucket, defined map[identity]*object) (problems []error) {
	for _, name := range translate.ClassesOf(bucket) {
		if class := defined[identity{v1alpha1.KindClass, bucket.Namespace, name}]; class == nil || class.store() != o.store() {
			path := "spec.lifecycle"
			if name == bucket.Spec.Class {
				path = "spec.class"
			}
			problems = append(problems, o.errorAt(path, "the store has no %s named %q", v1alpha1.KindClass, name))
		}
	}
	for _, class := range s.Classes {
		listed := class.Namespace == bucket.Namespace && class.Spec.Store == bucket.Spec.Store && slices.Contains(class.Spec.Buckets, bucket.BucketName())
		if listed && bucket.Spec.Class != "" && bucket.Spec.Class != class.Name {
			problems = append(problems, o.errorAt("spec.class", "class %q already lists the bucket in its spec.buckets", class.Name))
		}
	}
	for _, earlier := range s.Buckets[:slices.Index(s.Buckets, bucket)] {
		if earlier.Namespace == bucket.Namespace && earlier.Spec.Store == bucket.Spec.Store && earlier.BucketName() == bucket.BucketName() {
			problems = append(problems, o.errorAt("spec.bucketName", "%s %q already declares the bucket %s", v1alpha1.KindBucket, earlier.Name, bucket.BucketName()))
		}
	}
	return problems
}

func (s *Set) missingStore(wanted identity) string {
	var names []string
	for _, store := range s.Stores {
		if store.Name == wanted.name {
			return fmt.Sprintf("store %q has namespace %q, but this has %q; they must be the same", store.Name, store.Namespace, wanted.namespace)
		}
		names = append(names, store.Name)
	}
	message := fmt.Sprintf("the file has no %s named %q", v1alpha1.KindStore, wanted.name)
	if len(names) == 0 {
		return message
	}
	return message + spelling.Hint(wanted.name, names)
}
