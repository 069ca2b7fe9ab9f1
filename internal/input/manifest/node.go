package manifest

import (
	"iter"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// resolve follows an alias to its anchor.
func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// pairs yields the keys and values of a mapping, then those that it merges with "<<".
func pairs(mapping *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		seen := map[*yaml.Node]bool{}
		for queue := []*yaml.Node{mapping}; len(queue) > 0; queue = queue[1:] {
			node := resolve(queue[0])
			if node.Kind != yaml.MappingNode || seen[node] {
				continue
			}
			seen[node] = true
			for i := 0; i < len(node.Content); i += 2 {
				key, value := node.Content[i], resolve(node.Content[i+1])
				switch {
				case key.ShortTag() != "!!merge":
					if !yield(key, value) {
						return
					}
				case value.Kind == yaml.SequenceNode:
					queue = append(queue, value.Content...)
				default:
					queue = append(queue, value)
				}
			}
		}
	}
}

// child returns the value of a mapping's key, or nil.
func child(mapping *yaml.Node, name string) *yaml.Node {
	for key, value := range pairs(mapping) {
		if key.Value == name {
			return value
		}
	}
	return nil
}

// duplicateKey returns the first key that a mapping repeats, and its earlier use.
func duplicateKey(mapping *yaml.Node) (key, first *yaml.Node) {
	seen := map[string]*yaml.Node{}
	for i := 0; i < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		if first := seen[key.Value]; first != nil {
			return key, first
		}
		seen[key.Value] = key
	}
	return nil, nil
}

// locate follows a path such as spec.buckets[1] as far as the file has it. It
// returns the line that it reached, and the value if it reached the end.
func locate(node *yaml.Node, path string) (line int, value *yaml.Node) {
	line = node.Line
	for step := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '.' || r == '[' || r == ']' }) {
		var next *yaml.Node
		if i, err := strconv.Atoi(step); err == nil && node.Kind == yaml.SequenceNode && i < len(node.Content) {
			line, next = node.Content[i].Line, resolve(node.Content[i])
		}
		for key, value := range pairs(node) {
			if key.Value == step && next == nil {
				line, next = key.Line, value
			}
		}
		if node = next; node == nil {
			break
		}
	}
	return line, node
}
