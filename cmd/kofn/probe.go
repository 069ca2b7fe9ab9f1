package main

import (
	"bytes"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/probe"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/cli/servicetimes"
	"github.com/kofn-io/kofn/pkg/units"
)

func newProbeCommand() *cobra.Command {
	var (
		options probe.Options
		size    = units.Size(1 << 30)
		save    string
		format  outputFormat
	)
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
			if err := checkDestination("--save", save); err != nil {
				return badInput(cmd, err)
			}
			meter := progress.Start(cmd.ErrOrStderr(), "Probing")
			options.Dir, options.FileSize, options.Progress = args[0], int64(size), meter.Set
			reads, err := probe.Run(cmd.Context(), options)
			meter.Stop()
			if err != nil {
				return badInput(cmd, err)
			}
			if save != "" {
				var table bytes.Buffer
				if err := servicetimes.Write(&table, reads); err != nil {
					return err
				}
				if err := os.WriteFile(save, table.Bytes(), 0o644); err != nil {
					return err
				}
				fmt.Fprintf(cmd.ErrOrStderr(), "Saved %d reads in %s, for kofn plan --service-times.\n", len(reads), save)
			}
			summary, err := probe.Summarize(reads)
			switch {
			case err != nil:
				return err
			case format.json:
				return printJSON(cmd, summary)
			}
			return summary.WriteText(cmd.OutOrStdout())
		},
	}
	cmd.Flags().DurationVar(&options.Duration, "duration", 10*time.Second, "how long to read for")
	cmd.Flags().Var(&size, "size", "size of the scratch file; the larger, the truer the seeks")
	cmd.Flags().StringVar(&save, "save", "", "write every read to this CSV `file`")
	format.addFlag(cmd)
	return cmd
}
