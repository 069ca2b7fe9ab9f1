// Package bench is "kofn bench": it measures any S3 endpoint, and leaves none of its objects behind.
package bench

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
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
	// Writes is the percentage of requests that are PUTs.
	Writes float64
	Sizes  Sizes
	Zipf   float64
	// Trace is the path of a log to replay, at Speed times its pace.
	Trace  string
	Speed  float64
	CAFile string
	JSON   bool
	// Given reports whether the user set a flag.
	Given func(flag string) bool
}

// prepare completes the target, and checks the settings.
func (b *Command) prepare() error {
	t := &b.Target
	t.Endpoint, t.Region = cmp.Or(t.Endpoint, os.Getenv("AWS_ENDPOINT_URL_S3"), os.Getenv("AWS_ENDPOINT_URL")), os.Getenv("AWS_REGION")
	t.AccessKey, t.SecretKey, t.SessionToken = os.Getenv("AWS_ACCESS_KEY_ID"), os.Getenv("AWS_SECRET_ACCESS_KEY"), os.Getenv("AWS_SESSION_TOKEN")
	switch {
	case t.Endpoint == "":
		return errors.New("give --endpoint")
	case t.AccessKey == "" || t.SecretKey == "":
		return errors.New("set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case !(b.Shape.Rate >= 0 && b.Shape.Rate <= 1e6):
		return errors.New("--rate must be from 0 to 1000000")
	case b.Shape.Clients < 1 || b.Shape.Clients > 2048:
		return errors.New("--clients must be from 1 to 2048")
	case b.Shape.Duration <= 0:
		return errors.New("--for must be above zero")
	case !(b.Writes >= 0 && b.Writes <= 100):
		return errors.New("--writes must be a percentage from 0 to 100")
	case !(b.Zipf >= 0 && b.Zipf <= 100):
		return errors.New("--zipf must be from 0 to 100")
	case !(b.Speed >= 1e-3 && b.Speed <= 1e6):
		return errors.New("--speed must be from 0.001 to 1000000")
	}
	if b.CAFile != "" {
		pem, err := os.ReadFile(b.CAFile)
		t.TLS = &tls.Config{RootCAs: x509.NewCertPool(), MinVersion: tls.VersionTLS12}
		if err != nil || !t.TLS.RootCAs.AppendCertsFromPEM(pem) {
			return fmt.Errorf("--ca-file: %w", cmp.Or(err, errors.New("it holds no certificate")))
		}
	}
	return nil
}

// checkTogether refuses flags that contradict each other.
func (b *Command) checkTogether() error {
	for _, flag := range []string{"size", "sizes", "objects", "zipf", "put", "writes", "rate", "clients"} {
		if b.Given("trace") && b.Given(flag) {
			return fmt.Errorf("--%s cannot go with --trace, whose log says what is requested and when; --speed changes its pace", flag)
		}
	}
	switch {
	case b.Given("trace") && b.Trace == "":
		return errors.New("--trace needs the name of a file")
	case b.Given("speed") && b.Trace == "":
		return errors.New("--speed needs --trace; without a log, give --rate")
	case b.Given("size") && b.Given("sizes"):
		return errors.New("give --size or --sizes, not both")
	case b.Put && b.Given("writes"):
		return errors.New("give --put or --writes, not both; --put is --writes 100")
	case b.Zipf > 0 && b.writeShare() == 1:
		return errors.New("--zipf is the popularity of reads, and this run only writes")
	}
	return nil
}

// Run stores the objects, measures, and removes them again.
func (b *Command) Run(ctx context.Context, std cli.Streams) (err error) {
	if err := cmp.Or(b.checkTogether(), b.prepare()); err != nil {
		return cli.BadInput(ctx, err)
	}
	w, err := b.workload(ctx, std)
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	meter := progress.Start(std.Err, "Storing objects")
	err = w.Create(ctx, meter.Set)
	meter.Stop()
	defer func() {
		meter := progress.Start(std.Err, "Removing objects")
		defer meter.Stop()
		err = cmp.Or(err, w.Remove(context.WithoutCancel(ctx), meter.Set))
	}()
	if err != nil {
		return err
	}
	stop := showClock(std.Err, "Measuring "+strings.Join(w.methods(), " and "), w.duration)
	reads, writes, err := w.run(ctx)
	stop()
	if err != nil {
		return err
	}
	failed := reads.Failed + writes.Failed
	if err := b.print(std.Out, w, reads, writes); err != nil || failed == 0 {
		return err
	}
	return fmt.Errorf("%d of %d requests failed, the first with: %s", failed, reads.Requests+writes.Requests, cmp.Or(reads.FirstError, writes.FirstError))
}

// showClock shows how much of a duration has passed, until stop is called.
func showClock(w io.Writer, task string, duration time.Duration) (stop func()) {
	meter, started, done := progress.Start(w, task), time.Now(), make(chan struct{})
	go func() {
		for ticks := time.Tick(time.Second / 2); ; {
			select {
			case <-done:
				return
			case <-ticks:
				meter.Set(int(time.Since(started).Seconds()), int(duration.Seconds()))
			}
		}
	}()
	return func() { close(done); meter.Stop() }
}
