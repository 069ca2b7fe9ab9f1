package manual

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/internal/testkit"
)

// TestQuickStart runs the README's first block of code, but for the command that runs this test.
func TestQuickStart(t *testing.T) {
	script, bin := pages(t)[0].blocks[0].text, t.TempDir()
	shell := exec.CommandContext(t.Context(), "bash", "-euxo", "pipefail", "-c", regexp.MustCompile(`(?m)^make test\b.*`).ReplaceAllString(script, ""))
	shell.Dir, shell.Env = root, append(os.Environ(), "GOBIN="+bin, "PATH="+bin+":"+os.Getenv("PATH"))
	testkit.Binary(t) // So that a change to its source is not answered from the test cache.
	out, err := shell.CombinedOutput()
	if t.Logf("%s", out); err != nil {
		t.Fatal(err)
	}
	plans := map[string]bool{}
	for line := range strings.Lines(string(out)) {
		if plan, ok := strings.CutPrefix(line, "  plan: "); ok {
			plans[strings.Fields(plan)[0]] = true
		}
	}
	if len(plans) < 2 || !strings.Contains(string(out), "EMULATED") || !strings.Contains(string(out), " 0 failed") {
		t.Errorf("the demo must change the code, say that its disks are emulated, and fail no read; it showed the codes %v", plans)
	}
}
