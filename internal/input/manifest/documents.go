package manifest

import (
	"encoding/json"
	"errors"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/input/spelling"
	"github.com/kofn-io/kofn/internal/input/textfile"
)

// finder collects kofn's objects from the documents of one file.
type finder struct {
	file    string
	kinds   map[string]*kind
	objects []*object
}

func findObjects(file, text string) ([]*object, error) {
	kinds, err := loadKinds()
	if err != nil {
		return nil, err
	}
	f := finder{file: file, kinds: kinds}
	for decoder := yaml.NewDecoder(strings.NewReader(jsonAsYAML(text))); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		if errors.Is(err, io.EOF) {
			return f.objects, nil
		}
		if err != nil {
			return nil, syntaxError(file, text, err)
		}
		if root := document.Content[0]; root.ShortTag() != "!!null" {
			if err := f.visit(root, false); err != nil {
				return nil, err
			}
		}
	}
}

// jsonEscape matches each escape in a JSON string, and takes a surrogate pair as one.
var jsonEscape = regexp.MustCompile(`\\u[dD][89abAB]..\\u[dD][c-fC-F]..|\\.`)

// jsonAsYAML spells out the two escapes of JSON that YAML lacks, if the text is JSON.
func jsonAsYAML(text string) string {
	if !json.Valid([]byte(text)) {
		return text
	}
	return jsonEscape.ReplaceAllStringFunc(text, func(escape string) string {
		var plain string
		if (escape == `\/` || len(escape) > 2) && json.Unmarshal([]byte(`"`+escape+`"`), &plain) == nil {
			return plain
		}
		return escape
	})
}

func (f *finder) visit(node *yaml.Node, inList bool) error {
	if node.Kind != yaml.MappingNode {
		return textfile.Errorf(f.file, node.Line, "this is not a Kubernetes object, with apiVersion, kind, metadata and spec")
	}
	// This comes first, or an object run together with one of another kind would be skipped with it.
	if key, first := duplicateKey(node); key != nil {
		return textfile.Errorf(f.file, key.Line, "%s was already set on line %d; put a line of --- between objects", key.Value, first.Line)
	}
	apiVersion, kindName := child(node, "apiVersion"), child(node, "kind")
	if apiVersion == nil || kindName == nil {
		return textfile.Errorf(f.file, node.Line, "an object needs both apiVersion and kind, spelt just so")
	}
	// As for kubectl, whatever has items is a List.
	if items := child(node, "items"); items != nil && f.kinds[kindName.Value] == nil {
		if inList || items.Kind != yaml.SequenceNode && items.ShortTag() != "!!null" {
			return textfile.Errorf(f.file, items.Line, "the items of a List must be a sequence of objects, each after a dash, and none of them a List")
		}
		for _, item := range items.Content {
			if err := f.visit(resolve(item), true); err != nil {
				return err
			}
		}
		return nil
	}

	kind := f.kinds[kindName.Value]
	ours := strings.Contains(strings.ToLower(apiVersion.Value), "kofn")
	switch {
	case kind == nil && !ours:
		return nil
	case kind == nil:
		return textfile.Errorf(f.file, kindName.Line, "unknown kind %q%s", kindName.Value,
			spelling.Hint(kindName.Value, slices.Sorted(maps.Keys(f.kinds))))
	case apiVersion.Value != v1alpha1.GroupVersion.String():
		return textfile.Errorf(f.file, apiVersion.Line, "the apiVersion of a %s is %s, not %q", kind.name, v1alpha1.GroupVersion, apiVersion.Value)
	case len(f.objects) == maxObjects:
		return textfile.Errorf(f.file, node.Line, "the file has more than the limit of %d of kofn's objects", maxObjects)
	}
	f.objects = append(f.objects, &object{file: f.file, node: node, kind: kind})
	return nil
}

var yamlErrorPrefix = regexp.MustCompile(`^yaml: (line (\d+): )?`)

// syntaxError places a parser's error, and names its usual causes.
func syntaxError(file, text string, err error) error {
	cause, line := err.Error(), 0
	if match := yamlErrorPrefix.FindStringSubmatch(cause); match != nil {
		cause = cause[len(match[0]):]
		line, _ = strconv.Atoi(match[2]) // No line leaves 0.
	}
	// The parser often blames the start of the block that holds the mistake.
	for i, content := range strings.Split(text, "\n") {
		indent := content[:len(content)-len(strings.TrimLeft(content, " \t\u00a0"))]
		if i+2 < line || indent == content {
			continue
		}
		if strings.Contains(indent, "\t") {
			return textfile.Errorf(file, i+1, "the line is indented with a tab; YAML takes only spaces")
		}
		if strings.Contains(indent, "\u00a0") || strings.Contains(content, ":\u00a0") {
			return textfile.Errorf(file, i+1, "the line has no-break spaces, as pasted from a web page; retype them")
		}
		if strings.HasPrefix(content, "```") {
			return textfile.Errorf(file, i+1, "the line is a Markdown fence, which is not YAML; delete it")
		}
	}
	return textfile.Errorf(file, line, "not valid YAML, here or just below: %s", cause)
}
