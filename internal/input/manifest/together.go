package manifest

import (
	"fmt"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/internal/input/textfile"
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

	// A claim is a set of objects that only one class of a store can have.
	type claim struct {
		store identity
		what  string
	}
	claimed := map[claim]string{}
	for _, o := range s.objects {
		class, ok := o.typed.(*v1alpha1.CodedStorageClass)
		if !ok {
			continue
		}
		store := identity{v1alpha1.KindStore, class.Namespace, class.Spec.Store}
		if whole && defined[store] == nil {
			problems = append(problems, o.errorAt("spec.store", "%s", s.missingStore(class)))
			continue
		}
		stake := func(path, what string) {
			if rival, taken := claimed[claim{store, what}]; taken {
				problems = append(problems, o.errorAt(path, "class %q of the same store already %s", rival, what))
			} else {
				claimed[claim{store, what}] = class.Name
			}
		}
		if class.Spec.Default {
			stake("spec.default", "is the default")
		}
		if name := class.Spec.S3StorageClass; name != "" {
			stake("spec.s3StorageClass", "answers to "+name)
		}
		for i, bucket := range class.Spec.Buckets {
			stake(fmt.Sprintf("spec.buckets[%d]", i), "has bucket "+bucket)
		}
	}
	return problems
}

func (s *Set) missingStore(class *v1alpha1.CodedStorageClass) string {
	var names []string
	for _, store := range s.Stores {
		if store.Name == class.Spec.Store {
			return fmt.Sprintf("store %q has namespace %q, but the class has %q; they must be the same", store.Name, store.Namespace, class.Namespace)
		}
		names = append(names, store.Name)
	}
	message := fmt.Sprintf("the file has no %s named %q", v1alpha1.KindStore, class.Spec.Store)
	if len(names) == 0 {
		return message
	}
	return message + spelling.Hint(class.Spec.Store, names)
}
