package buildinfo

import (
	"runtime/debug"
	"strings"
	"testing"
)

func TestVersionFallsBackToTheBuildInfo(t *testing.T) {
	installed := &debug.BuildInfo{Main: debug.Module{Version: "v0.2.0"}}
	checkout := &debug.BuildInfo{Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: "0123456789abcdef"}, {Key: "vcs.modified", Value: "true"}}}
	for want, b := range map[string]Build{
		"kofn v0.1.0 (go": newBuild("v0.1.0", installed),
		"kofn v0.2.0 (go": newBuild("", installed),
		"kofn (devel) (commit 0123456789ab, modified, go": newBuild("", checkout),
	} {
		if !strings.HasPrefix(b.String(), want) {
			t.Errorf("got %q, want %q", b, want)
		}
	}
}
