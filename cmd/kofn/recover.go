package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

func newRecoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recover",
		Short: "Bring back a store's index from a backup or from its chunks",
		Long: `Bring back a store's index. Start the store on its old volumes with an empty index, then:

  1. kofn recover restore FILE   if there is a backup
  2. kofn recover rebuild        adds what was written or moved since
  3. kofn fsck
  4. kofn recover release

From the first step to the last the index is held: the store serves and repairs,
but deletes no chunk and re-encodes nothing. Each step can be run again.`,
		Args: usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(newRestoreCommand(), newRebuildCommand(), newHoldCommand(), newReleaseCommand(), newVerifyCommand())
	return cmd
}

// openInput takes - for standard input.
func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	return os.Open(path)
}

func newVerifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify FILE",
		Short: "Check a backup, with no store",
		Args:  usageArgs(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			file, err := openInput(args[0])
			if err != nil {
				return badInput(cmd, err)
			}
			defer file.Close()
			contents, err := recovery.Verify(file)
			if err != nil {
				return fmt.Errorf("%s: %w", file.Name(), err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "The backup of store %s is whole: %s\n", contents.Store, describeBackup(contents))
			return nil
		},
	}
}

func newRestoreCommand() *cobra.Command {
	var target storeFlags
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill an empty index from a backup, or with - from standard input",
		Args:  usageArgs(cobra.ExactArgs(1)),
		RunE: target.run(func(cmd *cobra.Command, args []string, store recovery.Store) error {
			file, err := openInput(args[0])
			if err != nil {
				return badInput(cmd, err)
			}
			defer file.Close()
			// What can be read twice is checked before the index is touched.
			if start, err := file.Seek(0, io.SeekCurrent); err == nil {
				if _, err = recovery.Verify(file); err == nil {
					_, err = file.Seek(start, io.SeekStart)
				}
				if err != nil {
					return badInput(cmd, fmt.Errorf("%s: %w", file.Name(), err))
				}
			}
			meter := progress.Start(cmd.ErrOrStderr(), "restoring")
			contents, err := store.Restore(cmd.Context(), file)
			if meter.Stop(); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Restored %s\nThe index is held. Next, \"kofn recover rebuild\" adds what was written or moved since.\n", describeBackup(contents))
			return nil
		}),
	}
	target.addFlags(cmd.Flags())
	return cmd
}

func newRebuildCommand() *cobra.Command {
	var (
		target  storeFlags
		output  outputFormat
		options recovery.RebuildOptions
	)
	cmd := &cobra.Command{
		Use:   "rebuild",
		Short: "Add to an empty or held index what the chunks' labels say",
		Long: `Add to an empty or held index what the chunks' labels say. Each key gets its newest
version that can be read. Labels cannot bring back empty objects or buckets, or tags
that were set after a write. An object that was deleted shortly before may come back.`,
		Args: usageArgs(cobra.NoArgs),
		RunE: target.run(func(cmd *cobra.Command, _ []string, store recovery.Store) error {
			meter := progress.Start(cmd.ErrOrStderr(), "reading labels")
			options.Progress = meter.Set
			r, err := store.Rebuild(cmd.Context(), options)
			if meter.Stop(); err != nil {
				return err
			}
			if output.json {
				return printJSON(cmd, r)
			}
			printRebuilt(cmd.OutOrStdout(), r)
			return nil
		}),
	}
	target.addFlags(cmd.Flags())
	output.addFlag(cmd)
	cmd.Flags().BoolVar(&options.CompleteUploads, "complete-uploads", false,
		"make an object of each multipart upload that has parts 1 to N, though its client may never have completed it")
	return cmd
}

func printRebuilt(w io.Writer, r *recovery.Rebuilt) {
	for _, reason := range r.Skipped {
		fmt.Fprintln(w, "Skipped:", reason)
	}
	fmt.Fprintf(w, "Read %d chunks, of which %d have no usable label. Recovered %d objects, and found %d that had moved.\n", r.Chunks, r.Unlabelled, r.Objects, r.Relocated)
	if r.Incomplete > 0 {
		fmt.Fprintf(w, "The newest chunks of %d keys are too few to read.\n", r.Incomplete)
	}
	if r.Uploads > 0 {
		fmt.Fprintf(w, "%d multipart objects are back as open uploads, which expire. Complete them with an S3 client, or run this again with --complete-uploads.\n", r.Uploads)
	}
	fmt.Fprintln(w, `The index is held. Next, run "kofn fsck" and then "kofn recover release".`)
}

func newHoldCommand() *cobra.Command {
	var target storeFlags
	cmd := &cobra.Command{
		Use:   "hold",
		Short: "Stop all deletion of chunks, as a restore does",
		Args:  usageArgs(cobra.NoArgs),
		RunE: target.run(func(cmd *cobra.Command, _ []string, store recovery.Store) error {
			err := store.Hold(cmd.Context())
			if err == nil {
				fmt.Fprintln(cmd.OutOrStdout(), "The index is held.")
			}
			return err
		}),
	}
	target.addFlags(cmd.Flags())
	return cmd
}

func newReleaseCommand() *cobra.Command {
	var (
		target  storeFlags
		discard bool
	)
	cmd := &cobra.Command{
		Use:   "release",
		Short: "End the hold, so that chunks which the index does not name are deleted",
		Args:  usageArgs(cobra.NoArgs),
		RunE: target.run(func(cmd *cobra.Command, _ []string, store recovery.Store) error {
			held, err := store.Release(cmd.Context(), discard)
			switch {
			case errors.Is(err, recovery.ErrWouldDelete):
				return fmt.Errorf("%w\nAfter a rebuild from all nodes, such chunks are old versions and failed writes. To give them up, add --discard", err)
			case err != nil:
				return err
			case held:
				fmt.Fprintln(cmd.OutOrStdout(), "The index is released.")
			default:
				fmt.Fprintln(cmd.OutOrStdout(), "The index is not held.")
			}
			return nil
		}),
	}
	target.addFlags(cmd.Flags())
	cmd.Flags().BoolVar(&discard, "discard", false, "release even though chunks will be deleted and open uploads will expire")
	return cmd
}
