package platforms

import (
	"errors"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// sources parses the files that a system builds, by their directory and package.
func sources(t *testing.T, system string, positions *token.FileSet) map[string][]*ast.File {
	target := build.Default
	target.GOOS, target.BuildTags = system, []string{"clients", "e2e", "faults"}
	packages := map[string][]*ast.File{}
	for _, top := range []string{"api", "cmd", "config", "controllers", "hack", "internal", "pkg", "test"} {
		expect.NoError(t, filepath.WalkDir(filepath.Join("../..", top), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || filepath.Ext(path) != ".go" {
				return err
			}
			if dir, name := filepath.Split(path); expect.Value(target.MatchFile(dir, name)) {
				file := expect.Value(parser.ParseFile(positions, path, nil, parser.SkipObjectResolution))
				packages[dir+file.Name.Name] = append(packages[dir+file.Name.Name], file)
			}
			return nil
		}))
	}
	return packages
}

// undefined returns the names that a package uses and does not declare. No import is loaded, so those of other packages are among them.
func undefined(positions *token.FileSet, files []*ast.File) map[string]token.Position {
	names := map[string]token.Position{}
	config := types.Config{Error: func(err error) {
		if problem, ok := errors.AsType[types.Error](err); ok {
			if name, ok := strings.CutPrefix(problem.Msg, "undefined: "); ok {
				names[name] = positions.Position(problem.Pos)
			}
		}
	}}
	_, _ = config.Check("", positions, files, nil) // Error has seen them all.
	return names
}

func TestMacOSLacksNoNameThatLinuxHas(t *testing.T) {
	positions := token.NewFileSet()
	linux, macOS := sources(t, "linux", positions), sources(t, "darwin", positions)
	for key, files := range macOS {
		onLinux := undefined(positions, linux[key])
		for name, position := range undefined(positions, files) {
			if _, lacks := onLinux[name]; !lacks {
				t.Errorf("%v: macOS has no %s", position, name)
			}
		}
	}
}
