package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/admin"
)

func newMigrateCommand() *cobra.Command {
	var target storeFlags
	var to admin.Destination
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Move a store's index from etcd to PostgreSQL",
		Long: `Move a store's index from etcd to PostgreSQL while it serves. The copy is verified before writes pause for the
switch. If the command is cut short, run it again. Every gateway and mover must be able to reach the database.

On Kubernetes, add spec.externalIndex.postgres to the store instead.`,
		Example: "  kofn migrate --dir ./data --to-url-file database.url",
		Args:    usageArgs(cobra.NoArgs),
		RunE:    target.run(func(ctx context.Context, s admin.Store, _ []string) error { return s.Migrate(ctx, target.Target, to) }),
	}
	flags := cmd.Flags()
	flags.StringVar(&to.URLFile, "to-url-file", "", "`file` with the postgres:// URL of the database")
	flags.StringVar(&to.TLSDir, "to-tls-dir", "", "`directory` with the ca.crt that has signed its certificate")
	flags.StringVar(&to.Prefix, "to-prefix", "", "the store's `prefix` in the database (default: --index-prefix)")
	target.addFlags(flags)
	return cmd
}
