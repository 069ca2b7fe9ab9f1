package main

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/role"
)

func newRoleCommands() []*cobra.Command {
	return []*cobra.Command{
		newRoleCommand(role.NewChunk(), "Run a chunk node"),
		newRoleCommand(role.NewIndex(), "Run a member of the index"),
		newRoleCommand(role.NewGateway(), "Run an S3 gateway"),
		newRoleCommand(role.NewMover(), "Run the mover, which re-encodes, repairs and collects garbage"),
	}
}

func newRoleCommand(r role.Role, short string) *cobra.Command {
	var supervised bool
	cmd := &cobra.Command{
		Use:   r.Command(),
		Short: short,
		Long:  short + `. The operator and "kofn dev" start it for you.`,
		Args:  usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, cancel := context.WithCancel(cmd.Context())
			defer cancel()
			log := slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			started := func(at role.Addresses) {
				log.Info("started", "role", r.Command(), "listen", at.Listen, "admin", at.Admin)
			}
			if supervised {
				log = dev.ChildLogger(cmd.ErrOrStderr())
				started = func(at role.Addresses) { _ = json.NewEncoder(cmd.OutOrStdout()).Encode(at) } // It fails only if the parent is gone.
				go func() {
					_, _ = io.Copy(io.Discard, cmd.InOrStdin())
					cancel()
				}()
			}
			return role.Run(ctx, r, log, role.OwnProcess(r), started)
		},
	}
	r.AddFlags(cmd.Flags())
	cmd.Flags().BoolVar(&supervised, dev.SupervisedFlag, false, "print the addresses as JSON, and stop when standard input ends")
	cmd.Flags().Lookup(dev.SupervisedFlag).Hidden = true
	return cmd
}
