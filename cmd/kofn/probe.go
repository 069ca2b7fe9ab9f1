package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/probe"
	"github.com/kofn-io/kofn/pkg/units"
)

func newProbeCommand() *cobra.Command {
	c := probe.Command{Options: probe.Options{FileSize: 1 << 30}}
	cmd := &cobra.Command{
		Use:   "probe DIR",
		Short: "Measure the disk that holds a directory",
		Long: `Measure the disk that holds a directory: write a scratch file there, then time
random reads of 4 KiB to 4 MiB, one at a time, past the page cache. Nothing else
in the directory is touched, and the file is gone however the command ends.
Run it while the disk is otherwise idle.`,
		Example: `  kofn probe /mnt/disk1 --save disk1.csv
  kofn plan -f store.yaml --service-times disk1.csv`,
		Args: usageArgs(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			c.Dir = args[0]
			return c.Run(cmd.Context(), streams(cmd))
		},
	}
	cmd.Flags().DurationVar(&c.Duration, "duration", 10*time.Second, "how long to read for")
	cmd.Flags().Var((*units.Size)(&c.FileSize), "size", "size of the scratch file; the larger, the truer the seeks")
	cmd.Flags().StringVar(&c.Save, "save", "", "write every read to this CSV `file`")
	addOutputFlag(cmd, &c.JSON)
	return cmd
}
