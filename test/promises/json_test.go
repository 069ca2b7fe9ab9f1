package promises

import (
	"cmp"
	"encoding"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/cli/bench"
	"github.com/kofn-io/kofn/internal/cli/buildinfo"
	"github.com/kofn-io/kofn/internal/cli/plan"
	"github.com/kofn-io/kofn/internal/cli/plan/otherstore"
	"github.com/kofn-io/kofn/internal/cli/probe"
	"github.com/kofn-io/kofn/internal/cli/simulate"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

// documents holds the type of all that kofn prints as JSON. The items of a List are the CRDs' objects.
var documents = map[string]reflect.Type{
	"bench":           reflect.TypeFor[bench.Result](),
	"endpoints.json":  reflect.TypeFor[dev.Endpoints](),
	"fsck":            reflect.TypeFor[mover.Result](),
	"plan":            reflect.TypeFor[plan.List](),
	"plan --for":      reflect.TypeFor[otherstore.Result](),
	"probe":           reflect.TypeFor[probe.Summary](),
	"recover rebuild": reflect.TypeFor[recovery.Rebuilt](),
	"simulate":        reflect.TypeFor[simulate.Outcome](),
	"status":          reflect.TypeFor[manifest.List](),
	"version":         reflect.TypeFor[buildinfo.Build](),
}

func jsonFacts(*testing.T) (facts []string) {
	for name, typ := range documents {
		facts = append(facts, fieldFacts(name+": ", typ)...)
	}
	return facts
}

// fieldFacts lists the values in a type's JSON, with their kinds.
func fieldFacts(path string, typ reflect.Type) (facts []string) {
	switch kind := typ.Kind(); {
	case kind == reflect.Pointer:
		return fieldFacts(path, typ.Elem())
	case typ.Implements(reflect.TypeFor[encoding.TextMarshaler]()), kind == reflect.String:
		return []string{path + " string"}
	case typ.Implements(reflect.TypeFor[json.Marshaler]()), kind == reflect.Interface:
		return []string{path + " value"}
	case kind == reflect.Bool:
		return []string{path + " boolean"}
	case kind == reflect.Float32, kind == reflect.Float64:
		return []string{path + " number"}
	case kind == reflect.Slice, kind == reflect.Array:
		return fieldFacts(path+"[]", typ.Elem())
	case kind == reflect.Map:
		return fieldFacts(path+".*", typ.Elem())
	case kind != reflect.Struct:
		return []string{path + " integer"}
	}
	for field := range typ.Fields() {
		switch name, _, _ := strings.Cut(field.Tag.Get("json"), ","); {
		case field.Anonymous && name == "":
			facts = append(facts, fieldFacts(path, field.Type)...)
		case field.IsExported() && name != "-":
			facts = append(facts, fieldFacts(path+"."+cmp.Or(name, field.Name), field.Type)...)
		}
	}
	return facts
}
