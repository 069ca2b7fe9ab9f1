package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

func newBackupCommand() *cobra.Command {
	var target storeFlags
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save a snapshot of a store's index",
		Long: `Save a consistent snapshot of a store's index to FILE, or with - to standard output.
It has the names and places of objects, and none of their bytes. "kofn recover restore" reads it.`,
		Example: "  kofn backup --dir ./data index.backup",
		Args:    usageArgs(cobra.ExactArgs(1)),
		RunE: target.run(func(cmd *cobra.Command, args []string, store recovery.Store) (err error) {
			if args[0] != "-" {
				err = checkDestination("FILE", args[0])
			} else if isTerminal(cmd.OutOrStdout()) {
				err = errors.New("a terminal would garble the backup: redirect the output, and give kubectl exec no -t")
			}
			if err != nil {
				return badInput(cmd, err)
			}
			meter := progress.Start(cmd.ErrOrStderr(), "backing up")
			var contents recovery.Contents
			if args[0] == "-" {
				contents, err = store.Backup(cmd.Context(), cmd.OutOrStdout())
			} else {
				contents, err = store.BackupToFile(cmd.Context(), args[0])
			}
			if meter.Stop(); err == nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "Saved", describeBackup(contents))
			}
			return err
		}),
	}
	target.addFlags(cmd.Flags())
	return cmd
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func describeBackup(c recovery.Contents) string {
	return fmt.Sprintf("%d objects and %d open uploads in %d buckets, as of %s.", c.Objects, c.Uploads, c.Buckets, c.Taken.Format(time.RFC3339))
}
