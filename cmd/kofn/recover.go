package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/admin"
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

func newVerifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify FILE",
		Short: "Check a backup, with no store",
		Args:  usageArgs(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			return admin.Verify(cmd.Context(), streams(cmd), args[0])
		},
	}
}

func newRestoreCommand() *cobra.Command {
	var target storeFlags
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill an empty index from a backup, or with - from standard input",
		Args:  usageArgs(cobra.ExactArgs(1)),
		RunE:  target.run(func(ctx context.Context, s admin.Store, args []string) error { return s.Restore(ctx, args[0]) }),
	}
	target.addFlags(cmd.Flags())
	return cmd
}

func newRebuildCommand() *cobra.Command {
	var (
		target  storeFlags
		asJSON  bool
		options recovery.RebuildOptions
	)
	cmd := &cobra.Command{
		Use:   "rebuild",
		Short: "Add to an empty or held index what the chunks' labels say",
		Long: `Add to an empty or held index what the chunks' labels say. Each key gets its newest
version that can be read. Labels cannot bring back empty objects or buckets, or tags
that were set after a write. An object that was deleted shortly before may come back.`,
		Args: usageArgs(cobra.NoArgs),
		RunE: target.run(func(ctx context.Context, s admin.Store, _ []string) error { return s.Rebuild(ctx, options, asJSON) }),
	}
	target.addFlags(cmd.Flags())
	addOutputFlag(cmd, &asJSON)
	cmd.Flags().BoolVar(&options.CompleteUploads, "complete-uploads", false,
		"make an object of each multipart upload that has parts 1 to N, though its client may never have completed it")
	return cmd
}

func newHoldCommand() *cobra.Command {
	var target storeFlags
	cmd := &cobra.Command{
		Use:   "hold",
		Short: "Stop all deletion of chunks, as a restore does",
		Args:  usageArgs(cobra.NoArgs),
		RunE:  target.run(func(ctx context.Context, s admin.Store, _ []string) error { return s.Hold(ctx) }),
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
		RunE:  target.run(func(ctx context.Context, s admin.Store, _ []string) error { return s.Release(ctx, discard) }),
	}
	target.addFlags(cmd.Flags())
	cmd.Flags().BoolVar(&discard, "discard", false, "release even though chunks will be deleted and open uploads will expire")
	return cmd
}
