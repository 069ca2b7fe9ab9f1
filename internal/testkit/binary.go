package testkit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

// The S3 keys of every store that this package starts. The secret has characters that URLs escape.
const (
	AccessKey = "tester"
	SecretKey = "a-secret/only+for-this-test"
)

var buildDir string

// Main runs the tests of a package that uses the binary. Call it from TestMain.
func Main(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "kofn-test-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

var binary = sync.OnceValues(func() (string, error) {
	if path := os.Getenv("KOFN"); path != "" {
		// "go test" reuses a result until a file that the test itself looked at has changed.
		if _, err := os.Stat(path); err != nil {
			return "", fmt.Errorf("$KOFN: %w", err)
		}
		return filepath.Abs(path)
	}
	return build("")
})

var faultyBinary = sync.OnceValues(func() (string, error) { return build("faults") })

func build(tags string) (string, error) {
	if buildDir == "" {
		return "", errors.New("TestMain must call testkit.Main")
	}
	path := filepath.Join(buildDir, "kofn"+tags)
	out, err := exec.Command("go", "build", "-tags", tags, "-ldflags", "-w", "-o", path, "github.com/kofn-io/kofn/cmd/kofn").CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("building kofn: %w\n%s", err, out)
	}
	return path, noteSources()
}

// noteSources opens the binary's source directories, so that a change to them runs the test again.
func noteSources() error {
	out, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}").Output()
	for _, dir := range []string{"api", "cmd", "config", "controllers", "internal", "pkg"} {
		err = errors.Join(err, filepath.WalkDir(filepath.Join(strings.TrimSpace(string(out)), dir),
			func(_ string, _ fs.DirEntry, err error) error { return err }))
	}
	return err
}

// Binary returns the path of kofn.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := binary()
	expect.NoError(t, err)
	return path
}

// FaultyBinary returns the path of a kofn whose volume in DIR has the fault that the file DIR.fault
// names: "EIO", "hang", "read-only", "no space" or "no inodes".
func FaultyBinary(t testing.TB) string {
	t.Helper()
	path, err := faultyBinary()
	expect.NoError(t, err)
	return path
}

// Command returns a kofn command that has the keys in its environment, and is
// killed when ctx ends. If kofn cannot be built, starting it says why.
func Command(ctx context.Context, args ...string) *exec.Cmd {
	path, err := binary()
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Env = append(os.Environ(), "KOFN_ACCESS_KEY="+AccessKey, "KOFN_SECRET_KEY="+SecretKey, "GOMEMLIMIT=")
	if err != nil {
		cmd.Err = err
	}
	return cmd
}
