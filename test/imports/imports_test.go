package imports

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const (
	module = "github.com/kofn-io/kofn/"
	gonum  = "gonum.org/v1/gonum"
	// libraries stands for any other module but those of Kubernetes.
	libraries = "(libraries)"
)

var kubernetes = []string{"k8s.io", "sigs.k8s.io"}

// mayImport says what each tree may import, beside itself and the standard
// library. What is not listed may import anything, unless it is under pkg/.
var mayImport = map[string][]string{
	"pkg/latencymodel": {gonum},
	"pkg/scheduler":    {"pkg/latencymodel"},
	"pkg/simulator":    {"pkg/latencymodel", "pkg/scheduler", "pkg/internal"},
	"pkg/planner":      {"pkg/latencymodel", "pkg/scheduler", "pkg/simulator", "pkg/internal", gonum},
	// The planner's types are made of those of the three packages below it.
	"pkg/tuner":     {"pkg/planner", "pkg/latencymodel", "pkg/scheduler", "pkg/simulator", "pkg/internal", "internal/units"},
	"pkg/dataplane": {"pkg/latencymodel", "pkg/scheduler", "pkg/internal", "internal/index", "internal/vfs", libraries},
	"api":           {"k8s.io/apimachinery"},
	"controllers":   append([]string{"api", "pkg", "internal/alerts", "internal/control", "internal/pki", libraries}, kubernetes...),

	// These are listed so that nothing reaches pkg/ through them.
	"pkg/internal":   {},
	"internal/index": {"pkg/dataplane/chunk", "pkg/dataplane/codec", "pkg/scheduler", libraries},
	"internal/units": {libraries},
	"internal/vfs":   {libraries},
}

// impure is what the scheduler must do without, since the simulator runs it in virtual time.
var impure = []string{"crypto/rand", "io", "log", "net", "os", "syscall", "time"}

func within(name string, trees ...string) bool {
	return slices.ContainsFunc(trees, func(tree string) bool { return name == tree || strings.HasPrefix(name, tree+"/") })
}

func allowed(file, imported string) bool {
	name, ours := strings.CutPrefix(imported, module)
	if strings.HasSuffix(file, "_test.go") {
		return !within(file, "pkg") || !within(imported, kubernetes...) && !within(name, "api", "controllers")
	}
	if standard := !strings.Contains(strings.Split(imported, "/")[0], "."); standard {
		return !within(file, "pkg/scheduler") || !within(imported, impure...) && imported != "math/rand"
	}
	for tree, others := range mayImport {
		if within(file, tree) {
			return within(name, tree) || within(name, others...) || slices.Contains(others, libraries) && !ours && !within(name, kubernetes...)
		}
	}
	return !within(file, "pkg")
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
	for _, top := range []string{"api", "controllers", "internal", "pkg"} {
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

func TestEachRuleCatchesAViolation(t *testing.T) {
	ours := func(name string) string { return `import "` + module + name + `"` }
	for name, code := range map[string]string{
		"pkg/latencymodel/a.go":       ours("pkg/scheduler"),
		"pkg/latencymodel/b.go":       `import "github.com/spf13/cobra"`,
		"pkg/scheduler/a.go":          ours("pkg/simulator"),
		"pkg/scheduler/clock.go":      `import "time"`,
		"pkg/scheduler/random.go":     `import "math/rand/v2"; var _ = rand.IntN(2)`,
		"pkg/simulator/a.go":          ours("pkg/planner"),
		"pkg/planner/a.go":            ours("pkg/tuner"),
		"pkg/tuner/a.go":              ours("pkg/dataplane/index"),
		"pkg/tuner/a_test.go":         ours("api/v1alpha1"),
		"pkg/dataplane/s3/a.go":       ours("pkg/planner"),
		"pkg/dataplane/s3/a_plan9.go": `import "k8s.io/client-go/rest"`,
		"pkg/unlisted/a.go":           ours("pkg/planner"),
		"internal/units/a.go":         `import "k8s.io/apimachinery/pkg/api/resource"`,
		"api/v1alpha1/a.go":           `import "k8s.io/api/core/v1"`,
		"controllers/a.go":            ours("internal/dev"),
	} {
		tree := fstest.MapFS{"api/x": {}, "controllers/x": {}, "internal/x": {}, "pkg/x": {}, name: {Data: []byte("package p; " + code)}}
		if found, err := violations(tree); len(found) != 1 {
			t.Errorf("%s with %s: found %q (%v)", name, code, found, err)
		}
	}
}
