// Package live reads running stores and their classes, from a cluster or from kofn dev.
//
// What always holds:
//   - It sends only GET requests, and needs no right beyond the viewer role's.
//   - An error says where it looked and what to do next.
package live

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/spelling"
)

// timeout bounds one reading of a source.
const timeout = 15 * time.Second

// A Source is a cluster or a kofn dev.
type Source interface {
	// Read returns all that the source holds.
	Read(context.Context) (*Snapshot, error)
}

// A Snapshot is what a source held at one moment, in order of namespace and name.
type Snapshot struct {
	Stores  []*v1alpha1.CodedStore
	Classes []*v1alpha1.CodedStorageClass
	// Place says where they are, such as `in namespace "media"`.
	Place string
	// Dev says that the source is a kofn dev.
	Dev bool
}

func (s *Snapshot) sort() {
	slices.SortFunc(s.Stores, byName)
	slices.SortFunc(s.Classes, byName)
}

func byName[T metav1.Object](a, b T) int {
	return cmp.Or(cmp.Compare(a.GetNamespace(), b.GetNamespace()), cmp.Compare(a.GetName(), b.GetName()))
}

// ClassesOf returns the classes of one store.
func (s *Snapshot) ClassesOf(store *v1alpha1.CodedStore) []*v1alpha1.CodedStorageClass {
	return slices.DeleteFunc(slices.Clone(s.Classes), func(c *v1alpha1.CodedStorageClass) bool { return !c.BelongsTo(store) })
}

// StoreNames returns the name of each store.
func (s *Snapshot) StoreNames() (names []string) {
	for _, store := range s.Stores {
		names = append(names, store.Name)
	}
	return names
}

// Only returns the stores of one name, and the classes that name them. An empty
// name keeps everything. It fails if nothing is left.
func (s *Snapshot) Only(name string) (*Snapshot, error) {
	only := *s
	if name != "" {
		only.Stores = slices.DeleteFunc(slices.Clone(s.Stores), func(store *v1alpha1.CodedStore) bool { return store.Name != name })
		only.Classes = slices.DeleteFunc(slices.Clone(s.Classes), func(c *v1alpha1.CodedStorageClass) bool { return c.Spec.Store != name })
	}
	if len(only.Stores)+len(only.Classes) == 0 {
		return nil, s.NoStore(name)
	}
	return &only, nil
}

// NoStore returns the error for a store that is not there, or with an empty name for there being none.
func (s *Snapshot) NoStore(name string) error {
	names := slices.Compact(slices.Sorted(slices.Values(s.StoreNames())))
	if len(names) == 0 {
		return NotFoundError(fmt.Sprintf("there is no %s %s", v1alpha1.KindStore, s.Place))
	}
	return NotFoundError(fmt.Sprintf("there is no %s %q %s%s", v1alpha1.KindStore, name, s.Place, spelling.Hint(name, names)))
}

// A NotFoundError says that a source answered, and did not hold what was wanted.
type NotFoundError string

func (e NotFoundError) Error() string { return string(e) }

// Stale reports whether a store's control loop has stopped: it has missed four heartbeats or, while the store was idle, three.
func Stale(store *v1alpha1.CodedStore, now time.Time) bool {
	patience, updated := 2*time.Minute, store.Status.UpdateTime
	if store.Status.Readers == 0 {
		patience = 3 * time.Minute
	}
	return updated != nil && now.Sub(updated.Time) > patience
}
