package imports

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/kofn-io/kofn/test/expect"
)

const (
	module = "github.com/kofn-io/kofn/"
	gonum  = "gonum.org/v1/gonum"
	// libraries stands for any other module but those of Kubernetes.
	libraries = "(libraries)"
)

var kubernetes = []string{"k8s.io", "sigs.k8s.io"}

// floors lists the tree from the bottom up. A package imports only from its own floor and those below.
var floors = [][]string{
	{"pkg/units", "pkg/internal", "pkg/tiering", "pkg/latencymodel", "pkg/scheduler", "pkg/simulator", "pkg/planner", "pkg/tuner"},
	{"api", "config", "pkg/dataplane"},
	{"internal/loop", "internal/input", "internal/run"},
	{"controllers", "internal/cli"},
	{"cmd/kofn"},
	{"internal/testkit"},
}

// only narrows that: it is all that a tree may import, beside itself and the standard library.
var only = map[string][]string{
	"pkg/units":        {libraries},
	"pkg/internal":     {},
	"pkg/tiering":      {},
	"pkg/latencymodel": {gonum},
	"pkg/scheduler":    {"pkg/latencymodel"},
	"pkg/simulator":    {"pkg/latencymodel", "pkg/scheduler", "pkg/internal"},
	"pkg/planner":      {"pkg/latencymodel", "pkg/scheduler", "pkg/simulator", "pkg/tiering", "pkg/internal", "pkg/units", gonum},
	"pkg/tuner":        {"pkg/latencymodel", "pkg/scheduler", "pkg/simulator", "pkg/planner", "pkg/tiering", "pkg/internal", "pkg/units"},
	"pkg/dataplane":    {"pkg/latencymodel", "pkg/scheduler", "pkg/tiering", "pkg/internal", libraries},
	"api":              {"k8s.io/apimachinery"},
	"internal/loop":    append([]string{"api", "pkg", libraries}, kubernetes...),
	"controllers":      append([]string{"api", "pkg", "internal/loop", "internal/run/pki", libraries}, kubernetes...),
}

// testHelpers are the packages under pkg/ that only tests import.
var testHelpers = []string{"pkg/dataplane/internal/testcluster", "pkg/dataplane/internal/testetcd", "pkg/dataplane/internal/vfs/memfs"}

// impure is what the scheduler must do without, since the simulator runs it in virtual time.
var impure = []string{"crypto/rand", "io", "log", "net", "os", "syscall", "time"}

func within(name string, trees ...string) bool {
	return slices.ContainsFunc(trees, func(tree string) bool { return name == tree || strings.HasPrefix(name, tree+"/") })
}

// floor returns −1 for what is on none.
func floor(name string) int {
	return slices.IndexFunc(floors, func(trees []string) bool { return within(name, trees...) })
}

func allowed(file, imported string) bool {
	name, ours := strings.CutPrefix(imported, module)
	switch standard := !strings.Contains(strings.Split(imported, "/")[0], "."); {
	case floor(file) < 0:
		return false
	case strings.HasSuffix(file, "_test.go") || within(file, testHelpers...):
		return !within(file, "pkg") || !within(imported, kubernetes...) && (!ours || within(name, "pkg", "test/expect", "test/testpostgres"))
	case standard:
		return !within(file, "pkg/scheduler") || !within(imported, impure...) && imported != "math/rand"
	case name == "test/expect":
		return within(file, "internal/testkit")
	case ours && (floor(name) < 0 || floor(name) > floor(file) || within(name, testHelpers...)):
		return false
	}
	for tree, others := range only {
		if within(file, tree) {
			return within(name, tree) || within(name, others...) || slices.Contains(others, libraries) && !ours && !within(name, kubernetes...)
		}
	}
	return true
}

// globalRandomness returns the calls of math/rand/v2 that use its shared source.
func globalRandomness(file *ast.File) (calls []string) {
	for node := range ast.Preorder(file) {
		if call, ok := node.(*ast.CallExpr); ok {
			if function, ok := call.Fun.(*ast.SelectorExpr); ok && fmt.Sprint(function.X) == "rand" && !strings.HasPrefix(function.Sel.Name, "New") {
				calls = append(calls, "rand."+function.Sel.Name)
			}
		}
	}
	return calls
}

// violations reads the files themselves, so it sees those of every platform and build tag.
func violations(tree fs.FS) (found []string, err error) {
	for _, top := range []string{"api", "cmd", "config", "controllers", "internal", "pkg"} {
		err := fs.WalkDir(tree, top, func(name string, _ fs.DirEntry, err error) error {
			if err != nil || path.Ext(name) != ".go" {
				return err
			}
			text, err := fs.ReadFile(tree, name)
			if err != nil {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.SkipObjectResolution)
			if err != nil {
				return err
			}
			for _, spec := range file.Imports {
				if imported := strings.Trim(spec.Path.Value, "\"`"); !allowed(name, imported) {
					found = append(found, name+" may not import "+imported)
				}
			}
			if within(name, "pkg/scheduler") && !strings.HasSuffix(name, "_test.go") {
				for _, call := range globalRandomness(file) {
					found = append(found, name+" may not call "+call)
				}
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

func TestTheRulesHold(t *testing.T) {
	found, err := violations(os.DirFS("../.."))
	if err != nil {
		t.Fatal(err)
	}
	for _, violation := range found {
		t.Error(violation)
	}
}

// The manual's table has a row for each tree, with its floor.
func TestTheManualShowsTheSameFloors(t *testing.T) {
	manual, err := os.ReadFile("../../docs/architecture.md")
	expect.NoError(t, err)
	shown := make([][]string, len(floors))
	for _, row := range regexp.MustCompile("(?m)^\\| (\\d|Tests) \\| `([^`]+)` \\|").FindAllStringSubmatch(string(manual), -1) {
		number, err := strconv.Atoi(row[1])
		if err != nil {
			number = len(floors)
		}
		shown[number-1] = append(shown[number-1], row[2])
	}
	for i, trees := range floors {
		if !slices.Equal(slices.Sorted(slices.Values(trees)), slices.Sorted(slices.Values(shown[i]))) {
			t.Errorf("floor %d has %q, and the manual says %q", i+1, trees, shown[i])
		}
	}
}

func TestEachRuleCatchesAViolation(t *testing.T) {
	ours := func(name string) string { return `import "` + module + name + `"` }
	for name, code := range map[string]string{
		"pkg/latencymodel/a.go":         ours("pkg/scheduler"),
		"pkg/latencymodel/b.go":         `import "github.com/spf13/cobra"`,
		"pkg/scheduler/a.go":            ours("pkg/simulator"),
		"pkg/scheduler/clock.go":        `import "time"`,
		"pkg/scheduler/random.go":       `import "math/rand/v2"; var _ = rand.IntN(2)`,
		"pkg/simulator/a.go":            ours("pkg/planner"),
		"pkg/planner/a.go":              ours("pkg/tuner"),
		"pkg/tuner/a.go":                ours("pkg/dataplane/index"),
		"pkg/tuner/a_test.go":           ours("api/v1alpha1"),
		"pkg/dataplane/s3/a.go":         ours("pkg/planner"),
		"pkg/dataplane/s3/a_plan9.go":   `import "k8s.io/client-go/rest"`,
		"pkg/unlisted/a.go":             ours("pkg/planner"),
		"pkg/units/a.go":                `import "k8s.io/apimachinery/pkg/api/resource"`,
		"pkg/dataplane/chunk/a.go":      ours("internal/run/pki"),
		"pkg/dataplane/chunk/a_test.go": ours("internal/testkit"),
		"pkg/dataplane/chunk/b.go":      ours("pkg/dataplane/internal/vfs/memfs"),
		"internal/unlisted/a.go":        `import "fmt"`,
		"internal/loop/control/a.go":    ours("internal/run/role"),
		"internal/run/dev/a.go":         ours("internal/cli/status"),
		"internal/cli/a.go":             ours("internal/testkit"),
		"cmd/kofn/a.go":                 ours("test/expect"),
		"api/v1alpha1/a.go":             `import "k8s.io/api/core/v1"`,
		"config/crd/a.go":               ours("controllers"),
		"controllers/a.go":              ours("internal/run/dev"),
	} {
		tree := fstest.MapFS{"api/x": {}, "cmd/x": {}, "config/x": {}, "controllers/x": {}, "internal/x": {}, "pkg/x": {}, name: {Data: []byte("package p; " + code)}}
		if found, err := violations(tree); len(found) != 1 {
			t.Errorf("%s with %s: found %q (%v)", name, code, found, err)
		}
	}
}
