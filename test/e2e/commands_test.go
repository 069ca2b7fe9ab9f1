//go:build e2e

package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"k8s.io/client-go/tools/clientcmd"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// asViewer runs "kubectl kofn" with no rights but those of kofn-viewer.
func asViewer(t *testing.T, args ...string) string {
	t.Helper()
	plugins, viewer := t.TempDir(), filepath.Join(t.TempDir(), "kubeconfig")
	config, err := clientcmd.LoadFromFile(kubeconfig)
	expect.NoError(t, err)
	for _, user := range config.AuthInfos {
		user.Impersonate = "viewer"
	}
	expect.NoError(t, clientcmd.WriteToFile(*config, viewer))
	expect.NoError(t, os.Symlink(testkit.Binary(t), filepath.Join(plugins, "kubectl-kofn")))
	t.Setenv("PATH", plugins+":"+os.Getenv("PATH"))
	out, err := output("kubectl", append(append([]string{"kofn"}, args...), "--kubeconfig", viewer, "--namespace", namespace)...)
	expect.NoError(t, err)
	return out
}

// awaitStatus waits until "kubectl kofn status" shows that many nodes down, and says each thing.
func awaitStatus(t *testing.T, down int, says ...string) {
	t.Helper()
	expect.Success(t, func() error {
		out := asViewer(t, "status")
		if got := len(regexp.MustCompile(`(?m)^! +\d+ +DOWN`).FindAllString(out, -1)); got != down {
			return fmt.Errorf("want %d nodes down in\n%s", down, out)
		}
		for _, want := range says {
			if !strings.Contains(out, want) {
				return fmt.Errorf("want %q in\n%s", want, out)
			}
		}
		t.Log("\n" + out)
		return nil
	})
}

func (s *story) askTheCommands(t *testing.T) {
	hot := awaitClass(t, "hot", "Converged=True")
	awaitStatus(t, 0, "Store "+namespace+"/media: ready, redundant", "Class hot: ready", "Class cold: ready", hot.Status.Plan.Code)

	var answer struct{ WhatIf struct{ BytesToMove int } }
	expect.NoError(t, json.Unmarshal([]byte(asViewer(t, "plan", "--from-cluster", "media", "--filename=whatif.yaml", "--output=json")), &answer))
	stored := 0
	for _, f := range s.files {
		stored += len(f.data)
	}
	if moved, largest := answer.WhatIf.BytesToMove, len(s.files[0].data); moved < largest || moved > stored {
		t.Errorf("another code for hot would move %d bytes, want from %d to %d", moved, largest, stored)
	}
	if after := awaitClass(t, "hot", "Converged=True"); after.Generation != hot.Generation {
		t.Error("asking what if changed the class")
	}
}
