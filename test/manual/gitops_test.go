package manual

import (
	"os"
	"testing"

	"github.com/google/cel-go/cel"
	lua "github.com/yuin/gopher-lua"
	"sigs.k8s.io/yaml"

	"github.com/kofn-io/kofn/test/expect"
)

const ready = "{type: Ready, status: 'True', reason: Serving, observedGeneration: 2}, "

// healths holds Argo CD's word for an object at generation 2, by its status.
var healths = map[string]string{
	"": "Progressing",
	"conditions: [{type: Ready, status: 'True', observedGeneration: 1}]":                                          "Progressing",
	"conditions: [{type: Ready, status: 'False', reason: WaitingForPods, observedGeneration: 2}]":                 "Progressing",
	"conditions: [{type: Ready, status: Unknown, reason: WaitingForStore, observedGeneration: 2}]":                "Progressing",
	"conditions: [{type: Ready, status: 'False', reason: TooFewNodes, observedGeneration: 2}]":                    "Degraded",
	"conditions: [" + ready + "{type: Provisioned, status: 'False', reason: RollingOut, observedGeneration: 2}]":  "Progressing",
	"conditions: [" + ready + "{type: Feasible, status: 'False', reason: SLOUnreachable, observedGeneration: 2}]": "Degraded",
	"conditions: [" + ready + "{type: Converged, status: 'False', reason: Reencoding, observedGeneration: 2}]":    "Healthy",
	"conditions: [" + ready + "{type: Monitored, status: 'False', reason: NotSelected, observedGeneration: 2}]":   "Healthy",
}

func fromYAML[T any](t *testing.T, text string) (value T) {
	expect.NoError(t, yaml.Unmarshal([]byte(text), &value))
	return value
}

func withStatus(t *testing.T, status string) map[string]any {
	return fromYAML[map[string]any](t, "{metadata: {generation: 2}, status: {"+status+"}}")
}

func luaValue(l *lua.LState, value any) lua.LValue {
	t := l.NewTable()
	switch value := value.(type) {
	case string:
		return lua.LString(value)
	case float64:
		return lua.LNumber(value)
	case []any:
		for _, item := range value {
			t.Append(luaValue(l, item))
		}
	case map[string]any:
		for key, item := range value {
			t.RawSetString(key, luaValue(l, item))
		}
	}
	return t
}

// Argo CD runs this interpreter, with no library but the base and tables.
func TestArgoCD(t *testing.T) {
	settings := fromYAML[struct{ Data map[string]string }](t, string(expect.Value(os.ReadFile(root+"/config/gitops/argocd.yaml"))))
	script := fromYAML[map[string]map[string]string](t, settings.Data["resource.customizations"])["kofn.io/*"]["health.lua"]
	for status, want := range healths {
		l := lua.NewState(lua.Options{SkipOpenLibs: true})
		lua.OpenBase(l)
		l.SetGlobal("obj", luaValue(l, withStatus(t, status)))
		expect.NoError(t, l.DoString(script))
		if got := l.GetField(l.Get(-1), "status").String(); got != want {
			t.Errorf("%s: got %s, want %s", status, got, want)
		}
		l.Close()
	}
}

func TestFlux(t *testing.T) {
	type check struct{ Kind, Current, Failed string }
	checks := fromYAML[struct {
		Spec struct{ HealthCheckExprs []check }
	}](t, string(expect.Value(os.ReadFile(root+"/config/gitops/flux.yaml")))).Spec.HealthCheckExprs
	if len(checks) != 4 || checks[3].Kind != "CodedAccessKey" {
		t.Fatalf("the checks are %+v", checks)
	}
	env := expect.Value(cel.NewEnv(cel.Variable("metadata", cel.DynType), cel.Variable("status", cel.DynType)))
	holds := func(expression, status string) bool {
		tree, issues := env.Compile(expression)
		expect.NoError(t, issues.Err())
		value, _, err := expect.Value(env.Program(tree)).Eval(withStatus(t, status))
		expect.NoError(t, err)
		return value.Value() == true
	}
	for _, c := range checks {
		for status, want := range healths {
			if holds(c.Current, status) != (want == "Healthy") || holds(c.Failed, status) != (want == "Degraded") {
				t.Errorf("%s with %s is not %s", c.Kind, status, want)
			}
		}
	}
}
