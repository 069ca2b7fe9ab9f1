// Command apidoc writes the API reference, in Markdown, from the generated CRDs.
package main

import (
	"fmt"
	"log"
	"maps"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"

	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/config/crd"
)

const preamble = `# API reference

<!-- "make generate" writes this page from the comments in api/v1alpha1. -->

All kinds are namespaced, in ` + "`kofn.io/v1alpha1`. `kubectl get kofn` lists them, and `kubectl explain` shows" + `
the same text as this page. A field marked required is so only where its parent is given.
[Status](status.md#conditions) explains the conditions.
`

type schema = apiextensionsv1.JSONSchemaProps

func main() {
	text, err := render(crd.Store, crd.Class, crd.Bucket, crd.Key)
	if err == nil {
		_, err = os.Stdout.WriteString(text)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func render(definitions ...string) (string, error) {
	var out strings.Builder
	out.WriteString(preamble)
	for _, text := range definitions {
		var definition apiextensionsv1.CustomResourceDefinition
		if err := yaml.UnmarshalStrict([]byte(text), &definition); err != nil {
			return "", fmt.Errorf("reading a CRD: %w", err)
		}
		names, root := definition.Spec.Names, definition.Spec.Versions[0].Schema.OpenAPIV3Schema
		fmt.Fprintf(&out, "\n## %s\n\n%s\n", names.Kind, root.Description)
		for _, short := range names.ShortNames {
			fmt.Fprintf(&out, "Its short name is `%s`.\n", short)
		}
		for _, part := range []string{"spec", "status"} {
			fmt.Fprintf(&out, "\n### %s %s\n\n| Field | Type | Meaning |\n|---|---|---|\n", names.Kind, part)
			(&table{out: &out}).addFields("", root.Properties[part])
		}
	}
	return out.String(), nil
}

// A table has a row for each field, but lists those of a type that recurs only once.
type table struct {
	out    *strings.Builder
	listed []listing
}

type listing struct {
	path   string
	fields map[string]schema
}

// addFields lists the required fields first.
func (t *table) addFields(prefix string, parent schema) {
	names := slices.Sorted(maps.Keys(parent.Properties))
	optional := slices.DeleteFunc(names, func(name string) bool { return slices.Contains(parent.Required, name) })
	for _, name := range parent.Required {
		t.addField(prefix, name, parent.Properties[name], "required")
	}
	for _, name := range optional {
		t.addField(prefix, name, parent.Properties[name])
	}
}

func (t *table) addField(prefix, name string, field schema, notes ...string) {
	path, element := prefix+name, field
	if field.Items != nil {
		path, element = path+"[]", *field.Items.Schema
	}
	kind, expand := typeOf(element), len(element.Properties) > 0
	same := slices.IndexFunc(t.listed, func(l listing) bool { return reflect.DeepEqual(l.fields, element.Properties) })
	switch {
	case name == "conditions":
		kind, expand = "Kubernetes condition", false
	case same >= 0:
		kind, expand = "as `"+t.listed[same].path+"`", false
	}
	meaning := strings.Join(strings.Fields(field.Description), " ")
	for _, verb := range []string{" is ", " are ", " "} {
		if rest, ok := strings.CutPrefix(meaning, name+verb); ok {
			meaning = strings.ToUpper(rest[:1]) + rest[1:]
			break
		}
	}
	fmt.Fprintf(t.out, "| `%s` | %s | %s |\n", path, strings.Join(append([]string{kind}, notes...), ", "), asText.Replace(meaning))
	if expand {
		t.listed = append(t.listed, listing{path, element.Properties})
		t.addFields(path+".", element)
	}
}

var asText = strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`, "[", `\[`)

func typeOf(field schema) string {
	kind := field.Type
	switch {
	case len(field.Enum) > 0:
		var values []string
		for _, value := range field.Enum {
			values = append(values, "`"+strings.Trim(string(value.Raw), `"`)+"`")
		}
		return strings.Join(values, ", ")
	case field.XIntOrString:
		return "quantity"
	case field.Format == "date-time":
		return "time"
	case field.AdditionalProperties != nil:
		return "map of " + typeOf(*field.AdditionalProperties.Schema) + "s"
	}
	return kind + bound(field.Minimum, field.ExclusiveMinimum, ">", "≥") + bound(field.Maximum, field.ExclusiveMaximum, "<", "≤")
}

func bound(limit *float64, exclusive bool, strict, loose string) string {
	if limit == nil {
		return ""
	}
	if exclusive {
		loose = strict
	}
	return " " + loose + " " + strconv.FormatFloat(*limit, 'f', -1, 64)
}
