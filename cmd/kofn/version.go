package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// version is set by the linker in a release.
var version string

// A build says which kofn this is.
type build struct {
	Version string `json:"version"`
	// Commit is known only for a binary that was built in a checkout. Modified says that the checkout had changes.
	Commit   string `json:"commit,omitempty"`
	Modified bool   `json:"modified,omitempty"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
}

func currentBuild() build {
	info, _ := debug.ReadBuildInfo()
	return newBuild(version, cmp.Or(info, &debug.BuildInfo{}))
}

// newBuild prefers the linker's version to the one that the go command recorded for the module.
func newBuild(linked string, info *debug.BuildInfo) build {
	b := build{Version: cmp.Or(linked, info.Main.Version, "(devel)"), Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH}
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

func (b build) String() string {
	var details []string
	if b.Commit != "" {
		details = append(details, fmt.Sprintf("commit %.12s", b.Commit))
	}
	if b.Modified {
		details = append(details, "modified")
	}
	return fmt.Sprintf("kofn %s (%s)", b.Version, strings.Join(append(details, b.Go, b.Platform), ", "))
}

func newVersionCommand() *cobra.Command {
	var format outputFormat
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Show the version of this binary",
		Args:  usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if format.json {
				return printJSON(cmd, currentBuild())
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), currentBuild())
			return err
		},
	}
	format.addFlag(cmd)
	return cmd
}
