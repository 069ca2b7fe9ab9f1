// Package bench is "kofn bench": it measures any S3 endpoint, and leaves none of its objects behind.
package bench

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/units"
)

// Command holds the settings. The keys come from the environment.
type Command struct {
	Target  s3load.Target
	Shape   s3load.Shape
	Size    units.Size
	Objects int
	Put     bool
	CAFile  string
	JSON    bool
}

// Result is what -o json prints.
type Result struct {
	Method         string  `json:"method"`
	Size           int64   `json:"size"`
	BytesPerSecond float64 `json:"bytesPerSecond"`
	s3load.Result
}

func (b *Command) prepare() (*s3load.Objects, error) {
	t := &b.Target
	t.Endpoint, t.Region = cmp.Or(t.Endpoint, os.Getenv("AWS_ENDPOINT_URL")), os.Getenv("AWS_REGION")
	t.AccessKey, t.SecretKey, t.SessionToken = os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")
	switch {
	case t.Endpoint == "":
		return nil, errors.New("give --endpoint")
	case t.AccessKey == "" || t.SecretKey == "":
		return nil, errors.New("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case !(b.Shape.Rate >= 0 && b.Shape.Rate <= 1e6):
		return nil, errors.New("--rate must be from 0 to 1000000")
	case b.Shape.Clients < 1 || b.Shape.Clients > 2048:
		return nil, errors.New("--clients must be from 1 to 2048")
	case b.Shape.Duration <= 0:
		return nil, errors.New("--for must be above zero")
	}
	if b.CAFile != "" {
		pem, err := os.ReadFile(b.CAFile)
		t.TLS = &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
		if err != nil || !t.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("--ca-file: %w", cmp.Or(err, errors.New("it holds no certificate")))
		}
	}
	return s3load.NewObjects(*t, b.Objects, int64(b.Size))
}

// Run stores the objects, measures, and removes them again.
func (b *Command) Run(ctx context.Context, std cli.Streams) (err error) {
	objects, err := b.prepare()
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	meter := progress.Start(std.Err, "Storing objects")
	err = objects.Create(ctx, meter.Set)
	meter.Stop()
	defer func() {
		meter := progress.Start(std.Err, "Removing objects")
		defer meter.Stop()
		err = cmp.Or(err, objects.Remove(context.WithoutCancel(ctx), meter.Set))
	}()
	if err != nil {
		return err
	}
	method, request := "GET", objects.Get
	if b.Put {
		method, request = "PUT", objects.Put
	}
	meter, started := progress.Start(std.Err, "Measuring "+method), time.Now()
	result := s3load.Run(ctx, b.Shape, func(ctx context.Context) error {
		meter.Set(int(time.Since(started).Seconds()), int(b.Shape.Duration.Seconds()))
		return request(ctx)
	})
	meter.Stop()
	if err := b.print(std, method, result); err != nil || result.Failed == 0 {
		return err
	}
	return fmt.Errorf("%d of %d requests failed, the first with: %s", result.Failed, result.Requests, result.FirstError)
}

func (b *Command) print(std cli.Streams, method string, r s3load.Result) error {
	throughput := r.PerSecond * float64(b.Size)
	if b.JSON {
		return cli.PrintJSON(std.Out, Result{method, int64(b.Size), throughput, r})
	}
	s := units.Seconds
	_, err := fmt.Fprintf(std.Out, "%s of %s: %d requests in %s, %s a second, %s\nlatency: mean %s, p50 %s, p90 %s, p99 %s, p99.9 %s, max %s\n",
		method, units.Bytes(float64(b.Size)), r.Requests, s(r.Seconds), units.Number(units.Round(r.PerSecond, 3)), units.Bandwidth(throughput),
		s(r.Mean), s(r.P50), s(r.P90), s(r.P99), s(r.P999), s(r.Max))
	return err
}
