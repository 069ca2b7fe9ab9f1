//go:build clients

package clients

import (
	"crypto/sha256"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// largeFile is big enough for the clients to upload it in parts.
const largeFile = "bin/large file"

var awkwardNames = []string{
	"a b", "a+b", "a%20b", "100%", "q?x=1&y=2", "hash#tag", "semi;colon", `<tag> & "quotes" 'too'`, `back\slash`,
	" leading", "trailing ", "trailing.", "...", ".hidden", "-dash", "~tilde", "(a)[b]{c}", "*!$@,=:^`|",
	"composed é", "decomposed e\u0301", "日本語/ファイル", "😀", "d + e/f g/h+i", strings.Repeat("long/", 30) + strings.Repeat("n", 200),
}

// makeTree returns a directory with real files: some of Go's source, a compiler
// for its size, and copies of them under names that need escaping.
func makeTree(t *testing.T) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT", "GOTOOLDIR").Output()
	expect.NoError(t, err)
	goroot, tools, _ := strings.Cut(strings.TrimSpace(string(out)), "\n")
	dir := t.TempDir()
	expect.NoError(t, os.CopyFS(filepath.Join(dir, "src"), os.DirFS(filepath.Join(goroot, "src/net/http"))))

	compiler, err := os.ReadFile(filepath.Join(tools, "compile"))
	expect.NoError(t, err)
	if len(compiler) <= 16<<20 {
		t.Fatalf("the compiler has only %d bytes, too few for a multipart upload", len(compiler))
	}
	writeFile(t, dir, largeFile, compiler)
	writeFile(t, dir, "empty", nil)
	for i, name := range awkwardNames {
		writeFile(t, dir, "awkward/"+name, compiler[i:][:1+i*2000])
	}
	return dir
}

func writeFile(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	path := filepath.Join(dir, name)
	expect.NoError(t, os.MkdirAll(filepath.Dir(path), 0o750))
	expect.NoError(t, os.WriteFile(path, data, 0o600))
}

// digests maps the name of each file under dir to its hash.
func digests(t *testing.T, dir string) map[string][sha256.Size]byte {
	t.Helper()
	found := map[string][sha256.Size]byte{}
	expect.NoError(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		found[name] = sha256.Sum256(data)
		return err
	}))
	return found
}

func sameTree(t *testing.T, gotDir, wantDir string) {
	t.Helper()
	got, want := digests(t, gotDir), digests(t, wantDir)
	for name, digest := range want {
		if got[name] != digest {
			t.Errorf("%q is missing or differs", name)
		}
	}
	for name := range got {
		if _, ok := want[name]; !ok {
			t.Errorf("%q came from nowhere", name)
		}
	}
	t.Logf("compared %d files", len(want))
}
