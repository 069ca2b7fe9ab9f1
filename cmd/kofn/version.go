package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/buildinfo"
)

// version is set by the linker in a release.
var version string

func newVersionCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "version",
		Short: "Show the version of this binary",
		Args:  usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if asJSON {
				return cli.PrintJSON(cmd.OutOrStdout(), buildinfo.Current(version))
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), buildinfo.Current(version))
			return err
		},
	}
	addOutputFlag(cmd, &asJSON)
	return cmd
}
