package promises

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	apiextensions "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/test/expect"
)

// crdFacts lists the names and the fields of each resource.
func crdFacts(t *testing.T) (facts []string) {
	files, _ := filepath.Glob(filepath.Join(root, "config/crd/bases/*.yaml"))
	for _, file := range files {
		var crd apiextensions.CustomResourceDefinition
		expect.NoError(t, yaml.Unmarshal(expect.Value(os.ReadFile(file)), &crd))
		names := crd.Spec.Names
		for _, name := range slices.Concat([]string{crd.Name, names.Singular}, names.ShortNames, names.Categories) {
			facts = append(facts, names.Kind+" answers to "+name)
		}
		for _, version := range crd.Spec.Versions {
			if version.Served {
				facts = append(facts, schemaFacts(version.Name+"/"+names.Kind, version.Schema.OpenAPIV3Schema)...)
			}
		}
	}
	return facts
}

// chartFacts lists the values that the chart's schema admits, and those that its templates read.
func chartFacts(t *testing.T) []string {
	var schema apiextensions.JSONSchemaProps
	expect.NoError(t, json.Unmarshal(expect.Value(os.ReadFile(filepath.Join(root, "hack/chart/values.schema.json"))), &schema))
	facts := schemaFacts("values", &schema)
	templates, _ := filepath.Glob(filepath.Join(root, "hack/chart/templates/*"))
	for _, template := range templates {
		text := string(expect.Value(os.ReadFile(template)))
		for name := range schema.Properties {
			if strings.Contains(text, ".Values."+name) {
				facts = append(facts, "values."+name+" has an effect")
			}
		}
	}
	return facts
}

const limitMark = " needs "

func isLimit(fact string) bool { return strings.Contains(fact, limitMark) }

// schemaFacts lists what a schema accepts. Its limits, such as "spec.nodes needs maximum 1000", say what it refuses.
func schemaFacts(path string, s *apiextensions.JSONSchemaProps) []string {
	facts := []string{strings.TrimSpace(path + " exists " + s.Type)}
	limit := func(what string) { facts = append(facts, path+limitMark+what) }
	if s.Default != nil && s.Type != "object" {
		facts = append(facts, fmt.Sprintf("%s defaults to %s", path, s.Default.Raw))
	}
	for _, value := range s.Enum {
		facts = append(facts, fmt.Sprintf("%s accepts %s", path, value.Raw))
	}
	if len(s.Enum) > 0 {
		limit("a listed value")
	}
	for _, name := range s.Required {
		limit("field " + name)
	}
	for name, bound := range map[string]*float64{"minimum": s.Minimum, "maximum": s.Maximum} {
		if bound != nil {
			limit(fmt.Sprint(name, " ", *bound))
		}
	}
	for name, bound := range map[string]*int64{"minLength": s.MinLength, "maxLength": s.MaxLength, "minItems": s.MinItems, "maxItems": s.MaxItems} {
		if bound != nil {
			limit(fmt.Sprint(name, " ", *bound))
		}
	}
	for name, field := range s.Properties {
		facts = append(facts, schemaFacts(path+"."+name, &field)...)
	}
	if s.Items != nil && s.Items.Schema != nil {
		facts = append(facts, schemaFacts(path+"[]", s.Items.Schema)...)
	}
	if s.AdditionalProperties != nil && s.AdditionalProperties.Schema != nil {
		facts = append(facts, schemaFacts(path+".*", s.AdditionalProperties.Schema)...)
	}
	return facts
}

// schemaBreaks finds the facts that are gone, and the limits on a released field that are new or tighter.
func schemaBreaks(released, present []string) []string {
	broken := removed(slices.DeleteFunc(slices.Clone(released), isLimit), present)
	for _, fact := range present {
		path, _, limits := strings.Cut(fact, limitMark)
		if limits && !slices.ContainsFunc(released, func(old string) bool { return implies(old, fact) }) &&
			slices.ContainsFunc(released, func(old string) bool { return strings.HasPrefix(old, path+" exists") }) {
			broken = append(broken, "stricter: "+fact)
		}
	}
	return broken
}

// implies reports whether all that is within one limit is within another.
func implies(limit, other string) bool {
	cut := strings.LastIndex(other, " ") + 1
	if limit == other || !strings.HasPrefix(limit, other[:cut]) {
		return limit == other
	}
	bound, err := strconv.ParseFloat(limit[cut:], 64)
	otherBound, otherErr := strconv.ParseFloat(other[cut:], 64)
	return err == nil && otherErr == nil && (otherBound > bound) == strings.Contains(other, limitMark+"max")
}

func TestOnlyTighterLimitsOnReleasedFieldsAreBreaks(t *testing.T) {
	released := []string{"spec exists object", "spec.n exists integer", "spec.n needs maximum 10", "spec.n needs minimum 2", "spec needs field n"}
	for limit, want := range map[string]int{
		"spec.n needs maximum 9": 1, "spec.n needs maximum 11": 0, "spec.n needs minimum 3": 1, "spec.n needs minimum 1": 0,
		"spec needs field m": 1, "spec.n needs a listed value": 1, "spec.new needs field m": 0,
	} {
		if broken := schemaBreaks(released, append(released[:2:2], limit)); len(broken) != want {
			t.Errorf("%s: %q", limit, broken)
		}
	}
}
