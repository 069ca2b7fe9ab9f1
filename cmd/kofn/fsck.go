package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

func newFsckCommand() *cobra.Command {
	var (
		target storeFlags
		output outputFormat
		deep   bool
	)
	cmd := &cobra.Command{
		Use:   "fsck",
		Short: "Compare a store's index with its chunk nodes",
		Long: `Compare a store's index with its chunk nodes. It changes no record, and may run
while the store serves. It exits with 1 unless the store is clean.`,
		Example: "  kofn fsck --dir ./data --deep",
		Args:    usageArgs(cobra.NoArgs),
		RunE: target.run(func(cmd *cobra.Command, _ []string, store recovery.Store) error {
			meter := progress.Start(cmd.ErrOrStderr(), "checking")
			result, err := store.Check(cmd.Context(), deep)
			if meter.Stop(); err != nil {
				return err
			}
			if output.json {
				err = printJSON(cmd, result)
			} else {
				printCheck(cmd.OutOrStdout(), result)
			}
			if err == nil && !result.Clean() {
				err = errors.New("the store is not clean")
			}
			return err
		}),
	}
	target.addFlags(cmd.Flags())
	output.addFlag(cmd)
	cmd.Flags().BoolVar(&deep, "deep", false, "also read every block, and compare every object with its MD5")
	return cmd
}

func printCheck(w io.Writer, r *mover.Result) {
	for _, flaw := range r.Flaws {
		fmt.Fprintf(w, "%q", flaw.Bucket+"/"+flaw.Key)
		if flaw.Part != 0 {
			fmt.Fprintf(w, " part %d", flaw.Part)
		}
		if len(flaw.Nodes) > 0 {
			fmt.Fprintf(w, ": lacks its chunks on nodes %v", flaw.Nodes)
		}
		if flaw.Problem != "" {
			fmt.Fprintf(w, ": UNREADABLE: %s", flaw.Problem)
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "%d objects in %d chunks: %d unreadable, %d chunks missing, %d chunks that no record names.\n",
		r.Objects, r.Chunks, r.Unreadable, r.Missing, r.Orphans)
	if len(r.DownNodes) > 0 {
		fmt.Fprintf(w, "Nodes %v do not answer, or have another store's volume.\n", r.DownNodes)
	}
	switch {
	case r.Hold != nil && r.Hold.Unfinished:
		fmt.Fprintf(w, "The %s begun at %s is unfinished.\n", r.Hold.Reason, r.Hold.Since.Format(time.RFC3339))
	case r.Hold != nil:
		fmt.Fprintf(w, "The index is held for a %s, since %s. See \"kofn recover --help\".\n", r.Hold.Reason, r.Hold.Since.Format(time.RFC3339))
	case r.Clean():
		fmt.Fprintln(w, "The store is clean.")
	case r.Unreadable == 0 && len(r.DownNodes) == 0:
		fmt.Fprintln(w, "Every object can be read, and the mover mends the rest by itself.")
	}
}
