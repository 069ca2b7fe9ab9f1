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
measures throughput. The exit code is 1 if any request failed.

--writes, --sizes and --zipf mix the requests. With --trace they come from a log
instead: an S3 server access log, a MinIO audit log or CSV. It is played once on test
objects, or with --for again and again. Reads and writes are reported apart.`,
		Example: `  kofn bench --endpoint http://127.0.0.1:9000 --size 2Mi --rate 20 --for 40s
  kofn bench --endpoint http://127.0.0.1:9000 --sizes 20Ki:70,20Mi:30 --writes 10 --zipf 0.9
  kofn bench --endpoint http://127.0.0.1:9000 --trace access.log.gz --speed 2`,
		Args: usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error { return b.Run(cmd.Context(), streams(cmd)) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	b.Given = flags.Changed
	flags.StringVar(&b.Target.Endpoint, "endpoint", "", "`URL` of the S3 service (default $AWS_ENDPOINT_URL_S3, or $AWS_ENDPOINT_URL)")
	flags.StringVar(&b.Target.Bucket, "bucket", "kofn-bench", "bucket to use; it is made if it does not exist")
	flags.StringVar(&b.Target.StorageClass, "storage-class", "", "x-amz-storage-class of the objects")
	flags.StringVar(&b.CAFile, "ca-file", "", "PEM `file` of the authority behind an HTTPS endpoint")
	flags.Var(&b.Size, "size", "size of each object")
	flags.Var(&b.Sizes, "sizes", "sizes with their shares of the requests, such as 20Ki:70,20Mi:30")
	flags.IntVar(&b.Objects, "objects", 100, "number of objects")
	flags.Float64Var(&b.Zipf, "zipf", 0, "`exponent` of the objects' popularity; 0 reads all alike")
	flags.BoolVar(&b.Put, "put", false, "measure PUT instead of GET")
	flags.Float64Var(&b.Writes, "writes", 0, "`percent` of the requests that are PUTs")
	flags.Float64Var(&b.Shape.Rate, "rate", 0, "requests a second; 0 means as many as --clients can make")
	flags.IntVar(&b.Shape.Clients, "clients", 8, "clients that send back to back, without --rate")
	flags.StringVar(&b.Trace, "trace", "", "`file` of logged requests to replay")
	flags.Float64Var(&b.Speed, "speed", 1, "`factor` by which the replay is faster than the log")
	flags.DurationVar(&b.Shape.Duration, "for", 10*time.Second, "how long to measure; without it, --trace plays its log once")
	addOutputFlag(cmd, &b.JSON)
	return cmd
}
