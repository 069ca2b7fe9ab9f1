package manifest

import (
	"cmp"
	"encoding/json"
	"fmt"

	"go.yaml.in/yaml/v3"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	apivalidation "k8s.io/apimachinery/pkg/api/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"github.com/kofn-io/kofn/internal/input/textfile"
)

// object is one resource on its way from text to a Go value.
type object struct {
	file string
	kind *kind
	node *yaml.Node
	// value is the defaulted JSON form, and typed the Go one. admit sets both.
	value map[string]any
	typed metav1.Object
}

// identity is what a cluster would hold only one of.
type identity struct{ kind, namespace, name string }

func (o *object) identity() identity {
	return identity{o.kind.name, o.typed.GetNamespace(), o.typed.GetName()}
}

// admit does what the API server does to a new object under strict field validation.
func (o *object) admit() []error {
	var err error
	if o.value, err = (&converter{object: o}).mapping(o.node); err != nil {
		return []error{err}
	}
	if problems := o.unknownFields(o.node, o.kind.structure, ""); len(problems) > 0 {
		return problems
	}
	defaulting.PruneNonNullableNullsWithoutDefaults(o.value, o.kind.structure)
	defaulting.Default(o.value, o.kind.structure)
	if problems := o.checkMetadata(); len(problems) > 0 {
		return problems
	}
	if errs := o.kind.validate(o.value); len(errs) > 0 {
		return o.explain(errs)
	}
	typed := o.kind.newObject()
	if err := decode(o.value, typed); err != nil {
		return []error{o.errorf(o.node.Line, "%v", err)}
	}
	typed.SetGeneration(1)
	o.typed = typed
	return nil
}

func (o *object) checkMetadata() []error {
	var meta metav1.ObjectMeta
	if err := decode(o.value["metadata"], &meta); err != nil {
		return []error{o.errorAt("metadata", "names, labels and annotations must be text, in quotes if need be: %v", err)}
	}
	if meta.Name == "" {
		return []error{o.errorAt("metadata.name", "is required")}
	}
	meta.Namespace = cmp.Or(meta.Namespace, metav1.NamespaceDefault)
	return o.explain(apivalidation.ValidateObjectMeta(&meta, true, apivalidation.NameIsDNSSubdomain, field.NewPath("metadata")))
}

func decode(value, into any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, into)
}

// errorAt reports a problem with the field at a path.
func (o *object) errorAt(path, format string, args ...any) error {
	line, _ := locate(o.node, path)
	return o.errorf(line, "%s: %s", path, fmt.Sprintf(format, args...))
}

func (o *object) errorf(line int, format string, args ...any) error {
	subject := o.kind.name
	if _, name := locate(o.node, "metadata.name"); name != nil && name.Value != "" {
		subject += fmt.Sprintf(" %.63q", name.Value)
	}
	return textfile.Errorf(o.file, line, "%s: %s", subject, fmt.Sprintf(format, args...))
}
