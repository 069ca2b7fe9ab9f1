package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/units"
)

type bench struct {
	target  s3load.Target
	shape   s3load.Shape
	size    units.Size
	objects int
	put     bool
	caFile  string
	output  outputFormat
}

func newBenchCommand() *cobra.Command {
	b := &bench{size: 1 << 20}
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
		RunE:    func(cmd *cobra.Command, _ []string) error { return b.run(cmd) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&b.target.Endpoint, "endpoint", "", "`URL` of the S3 service (default $AWS_ENDPOINT_URL)")
	flags.StringVar(&b.target.Bucket, "bucket", "kofn-bench", "bucket to use; it is made if it does not exist")
	flags.StringVar(&b.target.StorageClass, "storage-class", "", "x-amz-storage-class of the objects")
	flags.StringVar(&b.caFile, "ca-file", "", "PEM `file` of the authority behind an HTTPS endpoint")
	flags.Var(&b.size, "size", "size of each object")
	flags.IntVar(&b.objects, "objects", 100, "number of objects")
	flags.BoolVar(&b.put, "put", false, "measure PUT instead of GET")
	flags.Float64Var(&b.shape.Rate, "rate", 0, "requests a second; 0 means as many as --clients can make")
	flags.IntVar(&b.shape.Clients, "clients", 8, "clients that send back to back, without --rate")
	flags.DurationVar(&b.shape.Duration, "for", 10*time.Second, "how long to measure")
	b.output.addFlag(cmd)
	return cmd
}

func (b *bench) prepare() (*s3load.Objects, error) {
	t := &b.target
	t.Endpoint, t.Region = cmp.Or(t.Endpoint, os.Getenv("AWS_ENDPOINT_URL")), os.Getenv("AWS_REGION")
	t.AccessKey, t.SecretKey, t.SessionToken = os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")
	switch {
	case t.Endpoint == "":
		return nil, errors.New("give --endpoint")
	case t.AccessKey == "" || t.SecretKey == "":
		return nil, errors.New("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case !(b.shape.Rate >= 0 && b.shape.Rate <= 1e6):
		return nil, errors.New("--rate must be from 0 to 1000000")
	case b.shape.Clients < 1 || b.shape.Clients > 2048:
		return nil, errors.New("--clients must be from 1 to 2048")
	case b.shape.Duration <= 0:
		return nil, errors.New("--for must be above zero")
	}
	if b.caFile != "" {
		pem, err := os.ReadFile(b.caFile)
		t.TLS = &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
		if err != nil || !t.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca-file: %w", cmp.Or(err, errors.New("it holds no certificate")))
		}
	}
	return s3load.NewObjects(*t, b.objects, int64(b.size))
}

func (b *bench) run(cmd *cobra.Command) (err error) {
	objects, err := b.prepare()
	if err != nil {
		return badInput(cmd, err)
	}
	ctx := cmd.Context()
	meter := progress.Start(cmd.ErrOrStderr(), "Storing objects")
	err = objects.Create(ctx, meter.Set)
	meter.Stop()
	defer func() {
		meter := progress.Start(cmd.ErrOrStderr(), "Removing objects")
		defer meter.Stop()
		err = cmp.Or(err, objects.Remove(context.WithoutCancel(ctx), meter.Set))
	}()
	if err != nil {
		return err
	}
	method, request := "GET", objects.Get
	if b.put {
		method, request = "PUT", objects.Put
	}
	meter, started := progress.Start(cmd.ErrOrStderr(), "Measuring "+method), time.Now()
	result := s3load.Run(ctx, b.shape, func(ctx context.Context) error {
		meter.Set(int(time.Since(started).Seconds()), int(b.shape.Duration.Seconds()))
		return request(ctx)
	})
	meter.Stop()
	if err := b.print(cmd, method, result); err != nil || result.Failed == 0 {
		return err
	}
	return fmt.Errorf("%d of %d requests failed, the first with: %s", result.Failed, result.Requests, result.FirstError)
}

func (b *bench) print(cmd *cobra.Command, method string, r s3load.Result) error {
	throughput := r.PerSecond * float64(b.size)
	if b.output.json {
		return printJSON(cmd, struct {
			Method         string  `json:"method"`
			Size           int64   `json:"size"`
			BytesPerSecond float64 `json:"bytesPerSecond"`
			s3load.Result
		}{method, int64(b.size), throughput, r})
	}
	s := units.Seconds
	_, err := fmt.Fprintf(cmd.OutOrStdout(), "%s of %s: %d requests in %s, %s a second, %s\nlatency: mean %s, p50 %s, p90 %s, p99 %s, p99.9 %s, max %s\n",
		method, units.Bytes(float64(b.size)), r.Requests, s(r.Seconds), units.Number(units.Round(r.PerSecond, 3)), units.Bandwidth(throughput),
		s(r.Mean), s(r.P50), s(r.P90), s(r.P99), s(r.P999), s(r.Max))
	return err
}
