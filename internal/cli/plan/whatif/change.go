package whatif

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/pools"
)

type storeWithClasses struct {
	store   *v1alpha1.CodedStore
	classes []*v1alpha1.CodedStorageClass
}

// class returns nil if there is none of that name.
func (f storeWithClasses) class(name string) *v1alpha1.CodedStorageClass {
	if i := slices.IndexFunc(f.classes, func(c *v1alpha1.CodedStorageClass) bool { return c.Name == name }); i >= 0 {
		return f.classes[i]
	}
	return nil
}

// A Question is a running store, and the same store with changes.
type Question struct {
	// asked has no status, but for where the index is.
	running, asked storeWithClasses
	// changes says how they differ.
	changes []string
	dev     bool
	// set is the nodes that it is about.
	set pools.Set
}

// Ask applies changes to a store of a snapshot, as kubectl would. Without a name, the store is
// the one that the changes are for, or else the only one. With one, changes to others are skipped.
func Ask(snapshot *live.Snapshot, name string, changes *manifest.Set) (*Question, error) {
	store, err := choose(snapshot, name, changes)
	if err != nil {
		return nil, err
	}
	q := &Question{running: storeWithClasses{store, snapshot.ClassesOf(store)}, dev: snapshot.Dev}
	q.asked.store = &v1alpha1.CodedStore{ObjectMeta: bareMeta(store), Spec: *store.Spec.DeepCopy(), Status: v1alpha1.CodedStoreStatus{IndexDomains: store.Status.IndexDomains}}
	for _, class := range q.running.classes {
		q.asked.classes = append(q.asked.classes, &v1alpha1.CodedStorageClass{ObjectMeta: bareMeta(class), Spec: *class.Spec.DeepCopy()})
	}
	var problems []error
	for _, changed := range changes.Stores {
		if changed.Name == store.Name {
			q.changeStore(changed)
			problems = append(problems, q.checkNamespace("store", changed), q.checkStore())
		}
	}
	for _, changed := range changes.Classes {
		if changed.Spec.Store != store.Name {
			continue
		}
		problems = append(problems, q.checkNamespace("class", changed), q.checkClaims(changed, changes.Classes))
		if i := slices.IndexFunc(snapshot.Classes, func(c *v1alpha1.CodedStorageClass) bool { return c.Name == changed.Name && !c.BelongsTo(store) }); i >= 0 {
			problems = append(problems, fmt.Errorf("class %q belongs to store %q, and spec.store cannot be changed", changed.Name, snapshot.Classes[i].Spec.Store))
		}
		q.changeClass(changed)
	}
	all := pools.All(&q.asked.store.Spec)
	for _, class := range q.asked.classes {
		if why := pools.Unusable(class, all, pools.Wanted(all...)); why != "" {
			problems = append(problems, fmt.Errorf("class %q: spec.pools: %s", class.Name, why))
		}
	}
	return q, errors.Join(problems...)
}

func choose(snapshot *live.Snapshot, name string, changes *manifest.Set) (*v1alpha1.CodedStore, error) {
	var names []string
	for _, store := range changes.Stores {
		names = append(names, store.Name)
	}
	for _, class := range changes.Classes {
		names = append(names, class.Spec.Store)
	}
	if names = slices.Compact(slices.Sorted(slices.Values(names))); len(names) == 0 {
		names = snapshot.StoreNames()
	} else if name != "" && !slices.Contains(names, name) {
		return nil, fmt.Errorf("the file has nothing for store %q; it is for %s", name, strings.Join(names, ", "))
	}
	if name == "" && len(names) > 1 {
		return nil, fmt.Errorf("name the store to plan, as an argument: one of %s", strings.Join(names, ", "))
	}
	if name == "" && len(names) == 1 {
		name = names[0]
	}
	if i := slices.Index(snapshot.StoreNames(), name); i >= 0 {
		return snapshot.Stores[i], nil
	}
	return nil, snapshot.NoStore(name)
}

// bareMeta keeps what bears on a plan.
func bareMeta(object metav1.Object) metav1.ObjectMeta {
	meta := metav1.ObjectMeta{Name: object.GetName(), Namespace: object.GetNamespace(), Generation: object.GetGeneration(), CreationTimestamp: object.GetCreationTimestamp()}
	if paused, set := object.GetAnnotations()[v1alpha1.PausedAnnotation]; set {
		meta.Annotations = map[string]string{v1alpha1.PausedAnnotation: paused}
	}
	return meta
}

func (q *Question) checkNamespace(kind string, changed metav1.Object) error {
	if running := q.running.store.Namespace; !q.dev && cmp.Or(changed.GetNamespace(), running) != running {
		return fmt.Errorf("the file's %s %q is in namespace %q, and the running store in %q", kind, changed.GetName(), changed.GetNamespace(), running)
	}
	return nil
}

func (q *Question) changeStore(changed *v1alpha1.CodedStore) {
	store, annotations := q.asked.store, bareMeta(changed).Annotations
	store.Spec = *changed.Spec.DeepCopy()
	if q.dev {
		store.Spec.Gateways = q.running.store.Spec.Gateways // It runs one, whatever the file says.
	}
	// In a cluster, a pause outlasts a file that does not mention it.
	if q.dev || len(annotations) > 0 {
		store.Annotations = maps.Clone(annotations)
	}
	if !equality.Semantic.DeepEqual(store.Spec, q.running.store.Spec) || store.Paused() != q.running.store.Paused() {
		q.changes = append(q.changes, "the store is edited")
	}
}

func (q *Question) changeClass(changed *v1alpha1.CodedStorageClass) {
	switch class := q.asked.class(changed.Name); {
	case class == nil:
		class = &v1alpha1.CodedStorageClass{ObjectMeta: bareMeta(changed), Spec: *changed.Spec.DeepCopy()}
		class.Namespace, class.CreationTimestamp = q.asked.store.Namespace, metav1.Now()
		q.asked.classes, q.changes = append(q.asked.classes, class), append(q.changes, "class "+class.Name+" is added")
	case !equality.Semantic.DeepEqual(class.Spec, changed.Spec):
		class.Spec, q.changes = *changed.Spec.DeepCopy(), append(q.changes, "class "+class.Name+" is edited")
	}
}
