package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/admin"
)

func newFsckCommand() *cobra.Command {
	var (
		target storeFlags
		asJSON bool
		deep   bool
	)
	cmd := &cobra.Command{
		Use:   "fsck",
		Short: "Compare a store's index with its chunk nodes",
		Long: `Compare a store's index with its chunk nodes. It changes no record, and may run
while the store serves. It exits with 1 unless the store is clean.`,
		Example: "  kofn fsck --dir ./data --deep",
		Args:    usageArgs(cobra.NoArgs),
		RunE:    target.run(func(ctx context.Context, s admin.Store, _ []string) error { return s.Fsck(ctx, deep, asJSON) }),
	}
	target.addFlags(cmd.Flags())
	addOutputFlag(cmd, &asJSON)
	cmd.Flags().BoolVar(&deep, "deep", false, "also read every block, and compare every object with its MD5")
	return cmd
}
