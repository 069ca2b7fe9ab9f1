package manifest

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"github.com/kofn-io/kofn/internal/input/spelling"
)

// explain turns the API server's errors into one message for each field, in the file's order.
func (o *object) explain(errs field.ErrorList) []error {
	// A failed anyOf is reported twice, once with no field.
	placed := slices.DeleteFunc(slices.Clone(errs), func(e *field.Error) bool { return pathOf(e) == "" })
	if len(placed) > 0 {
		errs = placed
	}
	slices.SortStableFunc(errs, func(a, b *field.Error) int {
		lineA, _ := locate(o.node, a.Field)
		lineB, _ := locate(o.node, b.Field)
		return cmp.Or(cmp.Compare(lineA, lineB), cmp.Compare(a.Field, b.Field))
	})
	var problems []error
	for _, e := range slices.CompactFunc(errs, func(a, b *field.Error) bool { return a.Field == b.Field }) {
		if pathOf(e) == "" {
			// Rules on the whole object are about its name, and say so.
			line, _ := locate(o.node, "metadata.name")
			problems = append(problems, o.errorf(line, "%s", e.Detail))
		} else {
			problems = append(problems, o.errorAt(e.Field, "%s", o.cause(e)))
		}
	}
	return problems
}

func pathOf(e *field.Error) string { return strings.TrimPrefix(e.Field, "<nil>") }

func (o *object) cause(e *field.Error) string {
	if e.Type == field.ErrorTypeRequired {
		return "is required" + o.manual(e.Field)
	}
	_, node := locate(o.node, e.Field)
	detail := cmp.Or(strings.TrimPrefix(e.Detail, e.Field+" in body "), strings.ToLower(e.Type.String()))
	if node == nil || node.Kind != yaml.ScalarNode {
		return detail
	}
	if better := o.respell(e.Field, node); better != "" {
		return fmt.Sprintf("Kubernetes does not accept %.80q here; did you mean %s?", node.Value, better)
	}
	if strings.HasPrefix(detail, "should match") || e.Type == field.ErrorTypeTypeInvalid {
		if manual := o.manual(e.Field); manual != "" {
			return fmt.Sprintf("Kubernetes does not accept %.80q here%s", node.Value, manual)
		}
	}
	// Beside a whole number, the validator prints a limit of 99.99 as 99.
	const atMost = "should be less than or equal to "
	if limits := o.schemaAt(e.Field).ValueValidation; strings.HasPrefix(detail, atMost) && limits != nil && limits.Maximum != nil {
		detail = atMost + strconv.FormatFloat(*limits.Maximum, 'f', -1, 64)
	}
	return fmt.Sprintf("%s (it is %.80q)", detail, node.Value)
}

// schemaAt returns the schema of the field at a path, or an empty one.
func (o *object) schemaAt(path string) schema.Structural {
	s := *o.kind.structure
	for step := range strings.SplitSeq(path, ".") {
		s = s.Properties[step]
	}
	return s
}

// manual quotes a field's description, as "kubectl explain" shows it.
func (o *object) manual(path string) string {
	description := strings.Join(strings.Fields(o.schemaAt(path).Description), " ")
	if description == "" {
		return ""
	}
	return "; " + strings.TrimSuffix(description, ".")
}

// respell returns a spelling of a refused value that the schema accepts, or "".
// The file is not read as if it said so, because kubectl would not.
func (o *object) respell(path string, node *yaml.Node) string {
	candidates := spellings(node.Value)
	if validation := o.schemaAt(path).ValueValidation; validation != nil && len(validation.Enum) > 0 {
		var names []string
		for _, name := range validation.Enum {
			names = append(names, fmt.Sprint(name.Object))
		}
		name, _ := spelling.Closest(node.Value, names)
		return name
	}
	if quoted := node.Style&(yaml.SingleQuotedStyle|yaml.DoubleQuotedStyle) != 0; !quoted {
		candidates = slices.DeleteFunc(candidates, func(c string) bool { return c == node.Value })
	}
	for _, candidate := range candidates {
		if !o.accepts(path, candidate) {
			continue
		}
		if candidate == node.Value {
			return candidate + " with no quotes"
		}
		return candidate
	}
	return ""
}

// accepts reports whether the field at a path may have the given plain YAML value.
func (o *object) accepts(path, text string) bool {
	s := o.schemaAt(path)
	if s.Type == "" && !s.XIntOrString || text == "" {
		return false
	}
	value, err := (&converter{object: o}).scalar(&yaml.Node{Value: text})
	trial := runtime.DeepCopyJSON(o.value)
	if err != nil || unstructured.SetNestedField(trial, value, strings.Split(path, ".")...) != nil {
		return false
	}
	return !slices.ContainsFunc(o.kind.validate(trial), func(e *field.Error) bool { return e.Field == path })
}

var (
	thousands = regexp.MustCompile(`^[1-9]\d{0,2}([,' ]\d{3})+$`)
	byteSize  = regexp.MustCompile(`^([\d.]+)([kmgtp]?)(i?)(b|bytes)?$`)
	timeWords = strings.NewReplacer("milliseconds", "ms", "millis", "ms", "msec", "ms", "usec", "us",
		"seconds", "s", "second", "s", "secs", "s", "sec", "s", "min", "m")
)

// spellings lists how Kubernetes might write what people write as p99, 99,9 %, 1 MiB or 50 msec.
func spellings(typed string) []string {
	typed = strings.Trim(strings.TrimSpace(typed), "“”‘’")
	if thousands.MatchString(typed) {
		return []string{strings.NewReplacer(",", "", "'", "", " ", "").Replace(typed)}
	}
	compact := strings.ReplaceAll(strings.ToLower(strings.Join(strings.Fields(typed), "")), ",", ".")
	candidates := []string{typed}
	if match := byteSize.FindStringSubmatch(compact); match != nil {
		unit := strings.ToUpper(match[2]) + match[3]
		if unit == "K" {
			unit = "k"
		}
		candidates = append(candidates, match[1]+unit)
	}
	candidates = append(candidates, compact, timeWords.Replace(compact),
		strings.TrimPrefix(compact, "p"), strings.TrimSuffix(compact, "%"), strings.TrimSuffix(compact, "/s"))
	if share, err := strconv.ParseFloat(compact, 64); err == nil && share >= 0.5 && share < 1 {
		candidates = append(candidates, strconv.FormatFloat(100*share, 'g', 6, 64))
	}
	return candidates
}
