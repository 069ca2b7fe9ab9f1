package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli"
)

// addOutputFlag binds -o.
func addOutputFlag(cmd *cobra.Command, json *bool) {
	cmd.Flags().FuncP("output", "o", "`format` of the result: text (default) or json", func(name string) error {
		if name != "text" && name != "json" {
			return errors.New("use text or json")
		}
		*json = name == "json"
		return nil
	})
}

func streams(cmd *cobra.Command) cli.Streams {
	return cli.Streams{In: cmd.InOrStdin(), Out: cmd.OutOrStdout(), Err: cmd.ErrOrStderr()}
}

// usageArgs makes wrong arguments exit with 2, as wrong flags do.
func usageArgs(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if err := check(cmd, args); err != nil {
			return cli.Usage(errors.New(err.Error() + "\nusage: " + cmd.UseLine()))
		}
		return nil
	}
}
