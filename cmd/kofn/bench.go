package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/bench"
)

func newBenchCommand() *cobra.Command {
	b := &bench.Command{Size: 1 << 20}
	cmd := &cobra.Command{
		Use:   "bench --endpoint URL",
		Short: "Measure latency and throughput of any S3 endpoint",
		Long: `Store test objects under a new prefix, read them (or with --put write them) for a
while, check every byte, and remove them again. Keys come from AWS_ACCESS_KEY_ID,
AWS_SECRET_ACCESS_KEY and, if it is set, AWS_SESSION_TOKEN.

With --rate, requests arrive at random whether or not earlier ones are answered, and
latency counts from when each was due. Without it, --clients send back to back, which
measures throughput. The exit code is 1 if any request failed.`,
		Example: "  kofn bench --endpoint http://127.0.0.1:9000 --size 2Mi --rate 20 --for 40s",
		Args:    usageArgs(cobra.NoArgs),
		RunE:    func(cmd *cobra.Command, _ []string) error { return b.Run(cmd.Context(), streams(cmd)) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&b.Target.Endpoint, "endpoint", "", "`URL` of the S3 service (default $AWS_ENDPOINT_URL)")
	flags.StringVar(&b.Target.Bucket, "bucket", "kofn-bench", "bucket to use; it is made if it does not exist")
	flags.StringVar(&b.Target.StorageClass, "storage-class", "", "x-amz-storage-class of the objects")
	flags.StringVar(&b.CAFile, "ca-file", "", "PEM `file` of the authority behind an HTTPS endpoint")
	flags.Var(&b.Size, "size", "size of each object")
	flags.IntVar(&b.Objects, "objects", 100, "number of objects")
	flags.BoolVar(&b.Put, "put", false, "measure PUT instead of GET")
	flags.Float64Var(&b.Shape.Rate, "rate", 0, "requests a second; 0 means as many as --clients can make")
	flags.IntVar(&b.Shape.Clients, "clients", 8, "clients that send back to back, without --rate")
	flags.DurationVar(&b.Shape.Duration, "for", 10*time.Second, "how long to measure")
	addOutputFlag(cmd, &b.JSON)
	return cmd
}
