package manifest

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/internal/input/spelling"
)

// unknownFields reports each key under node that the schema lacks.
func (o *object) unknownFields(node *yaml.Node, s *schema.Structural, path string) []error {
	var problems []error
	if s.Items != nil && node.Kind == yaml.SequenceNode {
		for i, item := range node.Content {
			problems = append(problems, o.unknownFields(item, s.Items, fmt.Sprintf("%s[%d]", path, i))...)
		}
		return problems
	}
	names := slices.Sorted(maps.Keys(s.Properties))
	if path == "metadata" {
		names = metadataFields()
	}
	if len(names) == 0 || path == "status" {
		return nil
	}
	for key, value := range pairs(node) {
		if !slices.Contains(names, key.Value) {
			problems = append(problems, o.errorf(key.Line, "unknown field %.80q%s", join(path, key.Value), o.fieldHint(key.Value, names)))
		} else if property, ok := s.Properties[key.Value]; ok {
			problems = append(problems, o.unknownFields(value, &property, join(path, key.Value))...)
		}
	}
	return problems
}

// metadataFields lists what a CRD's schema leaves to the API server.
func metadataFields() []string {
	var names []string
	for f := range reflect.TypeFor[metav1.ObjectMeta]().Fields() {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		names = append(names, name)
	}
	return names
}

// symbols are the papers' names for fields.
var symbols = map[string]string{"m": "nodes", "n": "totalChunks", "k": "dataChunks", "g": "groups", "lambda": "readsPerSecond"}

var percentileKey = regexp.MustCompile(`^[pP](\d\d(\.\d+)?)$`)

func (o *object) fieldHint(key string, names []string) string {
	if name := symbols[key]; slices.Contains(names, name) {
		return "; did you mean " + name + "?"
	}
	if match := percentileKey.FindStringSubmatch(key); match != nil && slices.Contains(names, "percentile") {
		return "; write percentile: " + match[1] + " and give the limit as latency"
	}
	if key != "" && key[0] >= '0' && key[0] <= '9' {
		return "; inside { } a comma ends a value, so write numbers as 99.9 and 1000"
	}
	if strings.HasPrefix(key, "\u00a0") {
		return "; the line is indented with no-break spaces, as pasted from a web page, so retype them"
	}
	if name, _, found := strings.Cut(key, ":"); found && slices.Contains(names, name) {
		return "; put a space after the colon"
	}
	spec := o.kind.structure.Properties["spec"]
	if homes := homesOf(key, &spec, "spec"); len(homes) > 0 {
		return "; it belongs under " + strings.Join(homes, " or ") + ", so check its indentation"
	}
	return spelling.Hint(key, names)
}

// homesOf lists the places under path that have a field of the given name.
func homesOf(name string, s *schema.Structural, path string) []string {
	var homes []string
	for _, key := range slices.Sorted(maps.Keys(s.Properties)) {
		if key == name {
			homes = append(homes, path)
		}
		property := s.Properties[key]
		homes = append(homes, homesOf(name, &property, join(path, key))...)
	}
	return homes
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }
