package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/admin"
)

// storeFlags says how a command reaches a running store.
type storeFlags struct{ admin.Target }

func (f *storeFlags) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&f.Dir, "dir", "", "`directory` of a running kofn dev, in place of --index and --tls-dir")
	f.Access.AddFlags(flags)
}

// run returns a command's RunE, which connects and then does work.
func (f *storeFlags) run(work func(context.Context, admin.Store, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		store, err := f.Open(streams(cmd))
		if err != nil {
			return cli.BadInput(cmd.Context(), err)
		}
		defer store.Close()
		return work(cmd.Context(), store, args)
	}
}
