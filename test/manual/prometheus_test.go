//go:build clients

package manual

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/kofn-io/kofn/test/expect"
)

func TestPrometheusAcceptsItsSamples(t *testing.T) {
	found, path := 0, filepath.Join(t.TempDir(), "prometheus.yaml")
	for _, p := range pages(t) {
		for _, b := range p.blocks {
			if !b.isPrometheus() {
				continue
			}
			found++
			expect.NoError(t, os.WriteFile(path, []byte(b.text), 0o600))
			if out, err := exec.CommandContext(t.Context(), "promtool", "check", "config", path).CombinedOutput(); err != nil {
				t.Errorf("%s:%d: %v\n%s", p.path, b.line, err, out)
			}
		}
	}
	if found == 0 {
		t.Error("the manual does not say how to scrape a store")
	}
}
