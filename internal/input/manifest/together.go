package manifest

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/internal/input/textfile"
	"github.com/kofn-io/kofn/internal/loop/routing"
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
		class, ok := o.typed.(*v1alpha1.CodedStorageClass)
		if !ok {
			continue
		}
		store := identity{v1alpha1.KindStore, class.Namespace, class.Spec.Store}
		if whole && defined[store] == nil {
			problems = append(problems, o.errorAt("spec.store", "%s", s.missingStore(class)))
			continue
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
