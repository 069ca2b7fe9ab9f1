// Package manifest reads a user's YAML or JSON file into defaulted, valid
// resources, with no cluster, and writes objects back as a Kubernetes List.
//
// It has no rules of its own for a single object: it runs the embedded CRDs
// through the API server's code, so a spec passes here exactly if it passes there.
// It adds the checks that span objects, and gives each problem a file and a line.
package manifest

import (
	"errors"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/textfile"
)

// Limits on one file. Beyond them it is refused before any planning.
const (
	MaxFileSize = 4 << 20
	maxObjects  = 256
)

// maxProblems keeps the report on a thoroughly wrong file readable.
const maxProblems = 10

// Set is the objects of one file, in its order.
type Set struct {
	Stores  []*v1alpha1.CodedStore
	Classes []*v1alpha1.CodedStorageClass
	Buckets []*v1alpha1.CodedBucket
	Keys    []*v1alpha1.CodedAccessKey

	objects []*object
}

// Load reads and parses a file.
func Load(path string) (*Set, error) {
	data, err := textfile.ReadFile(path, MaxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse reads any number of documents and Lists, and skips kinds that are not
// kofn's. Each object's store must be among them.
// As on creation in a cluster, status is dropped and the generation is 1.
// The name is for messages. An error holds one [textfile.Error] for each problem.
func Parse(name string, data []byte) (*Set, error) { return parse(name, data, true) }

// ParseChanges is [Parse] for changes to running stores, in which a class may come without its store.
func ParseChanges(name string, data []byte) (*Set, error) { return parse(name, data, false) }

func parse(name string, data []byte, whole bool) (*Set, error) {
	if err := textfile.CheckSize(name, data, MaxFileSize); err != nil {
		return nil, err
	}
	text, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	objects, err := findObjects(name, text)
	if err != nil {
		return nil, err
	}
	set := &Set{objects: objects}
	var problems []error
	for _, o := range objects {
		if problems = append(problems, o.admit()...); len(problems) > maxProblems {
			break
		}
		switch typed := o.typed.(type) {
		case *v1alpha1.CodedStore:
			set.Stores = append(set.Stores, typed)
		case *v1alpha1.CodedStorageClass:
			set.Classes = append(set.Classes, typed)
		case *v1alpha1.CodedBucket:
			set.Buckets = append(set.Buckets, typed)
		case *v1alpha1.CodedAccessKey:
			set.Keys = append(set.Keys, typed)
		}
	}
	if len(problems) == 0 {
		problems = set.checkTogether(name, whole)
	}
	if len(problems) > maxProblems {
		problems = append(problems[:maxProblems], textfile.Errorf(name, 0, "there are more problems; fix these first"))
	}
	if len(problems) > 0 {
		return nil, errors.Join(problems...)
	}
	return set, nil
}

// ClassesOf returns the classes of one store.
func (s *Set) ClassesOf(store *v1alpha1.CodedStore) []*v1alpha1.CodedStorageClass {
	var classes []*v1alpha1.CodedStorageClass
	for _, class := range s.Classes {
		if class.BelongsTo(store) {
			classes = append(classes, class)
		}
	}
	return classes
}

// Namespace returns the first that an object names, or "".
func (s *Set) Namespace() string {
	for _, o := range s.objects {
		if namespace := o.typed.GetNamespace(); namespace != "" {
			return namespace
		}
	}
	return ""
}
