package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/cli/status"
)

const watchEvery = 2 * time.Second

func newStatusCommand() *cobra.Command {
	var (
		source live.Location
		asJSON bool
		watch  bool
	)
	cmd := &cobra.Command{
		Use:   "status [STORE]",
		Short: "Show how stores, their classes and their nodes are doing",
		Long: `Show the stores of a namespace, or of a kofn dev. For each class: its plan, its SLO,
predicted and observed latency, storage, progress and the last decision. For each node:
its health, fill and speed. A line that begins with ! needs attention, and one that
begins with ? is not settled. In a cluster it needs only the role kofn-viewer.

The exit code is 0 whatever the stores' health, and 1 if none can be shown.`,
		Example: `  kofn status
  kofn status media -n storage --watch
  kofn status --admin 127.0.0.1:9001 -o json`,
		Args: usageArgs(cobra.MaximumNArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if err := source.Check(); err != nil {
				return cli.BadInput(cmd.Context(), err)
			}
			view := status.View{Store: storeName(args), JSON: asJSON, Out: cmd.OutOrStdout(), Log: cmd.ErrOrStderr()}
			if view.Source, err = source.Open(); err != nil {
				return err
			}
			if watch {
				return view.Watch(cmd.Context(), watchEvery)
			}
			if err = view.Show(cmd.Context()); err != nil && cmd.Context().Err() != nil {
				return cli.ErrInterrupted
			}
			if _, absent := errors.AsType[live.NotFoundError](err); absent && view.Store == "" && !source.AllNamespaces {
				return fmt.Errorf("%w; -A looks in all of them", err)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVarP(&watch, "watch", "w", false, "keep a terminal up to date; elsewhere, print again after each change")
	addOutputFlag(cmd, &asJSON)
	flags.BoolVarP(&source.AllNamespaces, "all-namespaces", "A", false, "show the stores of every namespace")
	sourceFlags{&source}.addFlags(cmd)
	return cmd
}
