package manifest

import (
	"context"
	"fmt"
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/listtype"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/validation/field"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
	kubeyaml "sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/config/crd"
)

// kind is one CRD, compiled as the API server compiles it.
type kind struct {
	name      string
	newObject func() metav1.Object
	structure *schema.Structural
	openAPI   validation.SchemaValidator
	rules     *cel.Validator
}

var loadKinds = sync.OnceValues(func() (map[string]*kind, error) {
	kinds := map[string]*kind{}
	for source, newObject := range map[string]func() metav1.Object{
		crd.Store:  func() metav1.Object { return new(v1alpha1.CodedStore) },
		crd.Class:  func() metav1.Object { return new(v1alpha1.CodedStorageClass) },
		crd.Bucket: func() metav1.Object { return new(v1alpha1.CodedBucket) },
		crd.Key:    func() metav1.Object { return new(v1alpha1.CodedAccessKey) },
	} {
		k, err := compileKind(source, newObject)
		if err != nil {
			return nil, fmt.Errorf("compile the CRD of %T: %w", newObject(), err)
		}
		kinds[k.name] = k
	}
	return kinds, nil
})

func compileKind(source string, newObject func() metav1.Object) (*kind, error) {
	var definition apiextensionsv1.CustomResourceDefinition
	if err := kubeyaml.Unmarshal([]byte(source), &definition); err != nil {
		return nil, err
	}
	var props apiextensions.JSONSchemaProps
	err := apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(
		definition.Spec.Versions[0].Schema.OpenAPIV3Schema, &props, nil)
	if err != nil {
		return nil, err
	}
	k := &kind{name: definition.Spec.Names.Kind, newObject: newObject}
	if k.structure, err = schema.NewStructural(&props); err != nil {
		return nil, err
	}
	if k.openAPI, _, err = validation.NewSchemaValidator(&props); err != nil {
		return nil, err
	}
	k.rules = cel.NewValidator(k.structure, true, celconfig.PerCallLimit)
	return k, nil
}

// validate checks a defaulted object.
func (k *kind) validate(value map[string]any) field.ErrorList {
	errs := validation.ValidateCustomResource(nil, value, k.openAPI)
	errs = append(errs, listtype.ValidateListSetsAndMaps(nil, k.structure, value)...)
	if len(errs) > 0 {
		return errs // The CEL rules assume values of the right shape.
	}
	errs, _ = k.rules.Validate(context.Background(), nil, k.structure, value, nil, celconfig.RuntimeCELCostBudget)
	return errs
}
