package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/admin"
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
		RunE:    target.run(func(ctx context.Context, s admin.Store, args []string) error { return s.Backup(ctx, args[0]) }),
	}
	target.addFlags(cmd.Flags())
	return cmd
}
