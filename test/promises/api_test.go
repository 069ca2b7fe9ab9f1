package promises

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"go/token"
	"go/types"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"
	"golang.org/x/tools/go/packages"

	"github.com/kofn-io/kofn/test/expect"
)

const (
	module  = "github.com/kofn-io/kofn"
	apiFile = "go-api.gz"
)

// moved says where an internal package of a release is now. apidiff knows a type by its package's
// path, and so would take an alias of one that has moved for another type.
var moved = map[string]string{"internal/index": "pkg/dataplane/internal/records"}

func isInternal(p *types.Package) bool {
	return p != nil && strings.HasPrefix(p.Path(), module) && strings.Contains(p.Path(), "/internal/")
}

var loadAPI = sync.OnceValues(func() (public []*types.Package, err error) {
	loaded, err := packages.Load(&packages.Config{Dir: root, Mode: packages.NeedTypes | packages.NeedName}, "./api/...", "./config/...", "./controllers/...", "./pkg/...")
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			return nil, p.Errors[0]
		}
		if !isInternal(p.Types) {
			public = append(public, p.Types)
		}
	}
	return public, err
})

func presentAPI(t *testing.T) []*types.Package {
	public, err := loadAPI()
	expect.NoError(t, err)
	return public
}

func writeAPI(t *testing.T, release string) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	// With no file set, the data names no file of the machine that wrote it.
	expect.NoError(t, gcexportdata.WriteBundle(w, nil, presentAPI(t)))
	expect.NoError(t, w.Close())
	expect.NoError(t, os.WriteFile(filepath.Join(release, apiFile), packed.Bytes(), 0o644))
}

func readAPI(t *testing.T, release string) []*types.Package {
	packed, err := os.ReadFile(filepath.Join(release, apiFile))
	expect.NoError(t, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	expect.NoError(t, err)
	known := map[string]*types.Package{}
	public, err := gcexportdata.ReadBundle(r, token.NewFileSet(), known)
	expect.NoError(t, err)
	for from, to := range moved {
		if p := known[module+"/"+from]; p != nil {
			*p = *types.NewPackage(module+"/"+to, path.Base(to))
		}
	}
	return public
}

func apiBreaks(released, present []*types.Package) (broken []string) {
	report := apidiff.ModuleChanges(&apidiff.Module{Path: module, Packages: released}, &apidiff.Module{Path: module, Packages: present})
	for _, change := range report.Changes {
		if !change.Compatible {
			broken = append(broken, change.Message)
		}
	}
	return broken
}

func TestNoReleasedGoAPIIsBroken(t *testing.T) {
	for _, release := range releases(t) {
		for _, broken := range apiBreaks(readAPI(t, release), presentAPI(t)) {
			t.Errorf("since %s, %s", filepath.Base(release), broken)
		}
	}
}

func TestTheLossOfAFunctionIsABreak(t *testing.T) {
	released := readAPI(t, releases(t)[0])
	p := released[0]
	p.Scope().Insert(types.NewFunc(token.NoPos, p, "Forgotten", types.NewSignatureType(nil, nil, nil, nil, nil, false)))
	if broken := apiBreaks(released, presentAPI(t)); !slices.ContainsFunc(broken, func(b string) bool { return strings.HasSuffix(b, "Forgotten: removed") }) {
		t.Errorf("the breaks are %q", broken)
	}
}

// aliasFacts lists the fields and methods of the internal types that the API gives away under an alias, which apidiff does not look into.
func aliasFacts(t *testing.T) (facts []string) {
	qualify := func(p *types.Package) string {
		if isInternal(p) {
			return ""
		}
		return p.Name()
	}
	var visit func(name string, typ types.Type)
	visit = func(name string, typ types.Type) {
		if container, ok := typ.(interface{ Elem() types.Type }); ok {
			visit(name, container.Elem())
		}
		named, ok := types.Unalias(typ).(*types.Named)
		if !ok || !isInternal(named.Obj().Pkg()) {
			return
		}
		note := func(member types.Object) {
			facts = append(facts, fmt.Sprintf("%s.%s %s", name, member.Name(), types.TypeString(member.Type(), qualify)))
		}
		for method := range named.Methods() {
			if method.Exported() {
				note(method)
			}
		}
		if structure, ok := named.Underlying().(*types.Struct); ok {
			for field := range structure.Fields() {
				if field.Exported() {
					note(field)
					visit(name+"."+field.Name(), field.Type())
				}
			}
		}
	}
	for _, p := range presentAPI(t) {
		for _, name := range p.Scope().Names() {
			if alias, ok := p.Scope().Lookup(name).(*types.TypeName); ok && alias.Exported() && alias.IsAlias() {
				visit(p.Name()+"."+name, alias.Type())
			}
		}
	}
	return facts
}
