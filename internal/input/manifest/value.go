package manifest

import (
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	utiljson "k8s.io/apimachinery/pkg/util/json"
	kubeyaml "sigs.k8s.io/yaml"
)

// maxValues bounds the values in one object, which aliases can multiply without end.
const maxValues = 10_000

// converter turns an object's YAML into the JSON values that kubectl would send.
type converter struct {
	object *object
	values int
}

func (c *converter) convert(node *yaml.Node) (any, error) {
	if c.values++; c.values > maxValues {
		return nil, c.object.errorf(c.object.node.Line, "the object has more than the limit of %d values", maxValues)
	}
	switch node = resolve(node); node.Kind {
	case yaml.MappingNode:
		return c.mapping(node)
	case yaml.SequenceNode:
		items := make([]any, len(node.Content))
		for i, item := range node.Content {
			var err error
			if items[i], err = c.convert(item); err != nil {
				return nil, err
			}
		}
		return items, nil
	default:
		return c.scalar(node)
	}
}

// mapping drops the object's status, as the API server does on creation. That of a large store is beyond maxValues.
func (c *converter) mapping(node *yaml.Node) (map[string]any, error) {
	if key, first := duplicateKey(node); key != nil {
		return nil, c.object.errorf(key.Line, "%s was already set on line %d", key.Value, first.Line)
	}
	fields := map[string]any{}
	for key, value := range pairs(node) {
		if _, overridden := fields[key.Value]; overridden || node == c.object.node && key.Value == "status" {
			continue
		}
		var err error
		if fields[key.Value], err = c.convert(value); err != nil {
			return nil, err
		}
	}
	return fields, nil
}

// scalar leaves the meaning of a value to kubectl's own library, whose YAML 1.1
// reads "yes" and "on" as true.
func (c *converter) scalar(node *yaml.Node) (any, error) {
	if strings.ContainsRune(node.Value, utf8.RuneError) {
		return nil, c.object.errorf(node.Line, "the text is in a legacy code page; save the file as UTF-8")
	}
	var value any
	text, err := yaml.Marshal(&yaml.Node{Kind: yaml.ScalarNode, Style: node.Style, Tag: node.Tag, Value: node.Value})
	if err == nil {
		text, err = kubeyaml.YAMLToJSON(text)
	}
	if err == nil {
		err = utiljson.Unmarshal(text, &value)
	}
	if err != nil {
		return nil, c.object.errorf(node.Line, "%q is not a value that Kubernetes can hold: %v", node.Value, err)
	}
	return value, nil
}
