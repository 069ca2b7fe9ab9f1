// Package buildinfo is "kofn version".
package buildinfo

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
)

// A Build says which kofn this is.
type Build struct {
	Version string `json:"version"`
	// Commit is known only for a binary that was built in a checkout. Modified says that the checkout had changes.
	Commit   string `json:"commit,omitempty"`
	Modified bool   `json:"modified,omitempty"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

// Current describes this binary. linked is the version that the linker set, if any.
func Current(linked string) Build {
	info, _ := debug.ReadBuildInfo()
	return newBuild(linked, cmp.Or(info, &debug.BuildInfo{}))
}

// newBuild prefers the linker's version to the one that the go command recorded for the module.
func newBuild(linked string, info *debug.BuildInfo) Build {
	b := Build{Version: cmp.Or(linked, info.Main.Version, "(devel)"), Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
	for _, setting := range info.Settings {
		switch setting.Key {
		case "vcs.revision":
			b.Commit = setting.Value
		case "vcs.modified":
			b.Modified = setting.Value == "true"
		}
	}
	return b
}

func (b Build) String() string {
	var details []string
	if b.Commit != "" {
		details = append(details, fmt.Sprintf("commit %.12s", b.Commit))
	}
	if b.Modified {
		details = append(details, "modified")
	}
	return fmt.Sprintf("kofn %s (%s)", b.Version, strings.Join(append(details, b.Go, b.Platform), ", "))
}
