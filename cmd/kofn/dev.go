package main

import (
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/run/demo"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/run/role"
)

func newDevCommand() *cobra.Command {
	options := dev.Options{Chunk: role.NewChunk(), Gateway: role.NewGateway(), Mover: role.NewMover()}
	var file string
	var runDemo bool
	cmd := &cobra.Command{
		Use:   "dev (-f FILE --dir DIR | --demo)",
		Short: "Run a whole store on this machine",
		Long: `Run a whole store on this machine, from the YAML that a cluster would take.
The file is applied again whenever it changes. Node i keeps its data in DIR/chunk-i.

The S3 keys come from KOFN_ACCESS_KEY and KOFN_SECRET_KEY, or else are generated,
kept in DIR and shown. The admin address serves /readyz, /metrics and /status.`,
		Example: "  kofn dev --demo\n  kofn dev -f config/samples/media.yaml --dir ./data",
		Args:    usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
			switch {
			case runDemo && file != "":
				return cli.Usage(errors.New("--demo brings its own store, and takes no file"))
			case options.IndexURL != "" && (runDemo || options.IndexDir != ""):
				return cli.Usage(errors.New("--index-url goes with neither --demo nor --index-dir"))
			case runDemo:
				return demo.Run(cmd.Context(), options, cmd.OutOrStdout())
			case file == "" || options.Dir == "":
				return cli.Usage(errors.New("give -f FILE and --dir DIR, or --demo"))
			case !(options.Pace >= 1 && options.Pace <= 1000):
				return cli.Usage(errors.New("--pace must be from 1 to 1000"))
			}
			err := dev.Run(cmd.Context(), file, options, cmd.OutOrStdout())
			if _, bad := errors.AsType[dev.InputError](err); bad {
				return cli.BadInput(cmd.Context(), err)
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.BoolVar(&runDemo, "demo", false, "show a store being tuned, on emulated disks, in a minute or two")
	flags.StringVarP(&file, "filename", "f", "", "YAML `file` with one CodedStore and its classes, buckets and keys")
	flags.StringVar(&options.Dir, "dir", "", "`directory` for the data")
	flags.StringVar(&options.IndexDir, "index-dir", "", "`directory` for the index (default DIR/index)")
	flags.StringVar(&options.IndexURL, "index-url", "", "keep the index in the PostgreSQL database at this postgres:// `URL`; the password can be in PGPASSWORD")
	flags.StringVar(&options.Listen, "listen", "127.0.0.1:9000", "`address` for S3")
	flags.StringVar(&options.Admin, "admin", "127.0.0.1:9001", "`address` for /readyz, /metrics and /status")
	flags.BoolVar(&options.Processes, "processes", false, "run each role as its own process")
	flags.BoolVar(&options.Plaintext, "plaintext", false, "use no TLS between the roles")
	flags.BoolVar(&options.Profiling, "profiling", false, "serve Go's profiles on each role's admin address, listed in DIR/endpoints.json")
	flags.Float64Var(&options.Pace, "pace", 1, "how many `times` faster than in production the tuner gathers evidence and cools down; --demo sets its own")
	options.Gateway.AddS3Flags(flags)
	options.Chunk.AddTrialFlags(flags)
	options.Mover.AddTrialFlags(flags)
	return cmd
}
