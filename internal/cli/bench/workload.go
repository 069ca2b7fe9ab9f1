package bench

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/units"
)

type testObjects interface {
	Create(ctx context.Context, progress func(done, total int)) error
	Remove(ctx context.Context, progress func(done, total int)) error
}

// A workload is a mix of requests or the replay of a log.
type workload struct {
	testObjects
	run           func(context.Context) (reads, writes s3load.Result, err error)
	reads, writes bool
	duration      time.Duration
	// skipped counts the records of a log that are not replayed.
	skipped int
}

func (w workload) methods() (methods []string) {
	if w.reads {
		methods = append(methods, http.MethodGet)
	}
	if w.writes {
		methods = append(methods, http.MethodPut)
	}
	return methods
}

func (b *Command) writeShare() float64 {
	if b.Put {
		return 1
	}
	return b.Writes / 100
}

func (b *Command) workload(ctx context.Context, std cli.Streams) (workload, error) {
	if b.Trace != "" {
		return b.replay(ctx, std)
	}
	mix := s3load.Mix{Count: b.Objects, Sizes: b.Sizes, Zipf: b.Zipf}
	if len(mix.Sizes) == 0 {
		mix.Sizes = []s3load.Share{{Bytes: int64(b.Size), Weight: 1}}
	}
	objects, err := s3load.NewMix(b.Target, mix)
	return workload{
		testObjects: objects, reads: b.writeShare() < 1, writes: b.writeShare() > 0, duration: b.Shape.Duration,
		run: func(ctx context.Context) (reads, writes s3load.Result, err error) {
			reads, writes = objects.Run(ctx, b.Shape, b.writeShare())
			return reads, writes, nil
		},
	}, err
}

func (b *Command) replay(ctx context.Context, std cli.Streams) (workload, error) {
	meter := progress.Start(std.Err, "Reading "+b.Trace)
	replay, err := s3load.NewReplay(ctx, b.Target, b.Trace)
	meter.Stop()
	if err != nil {
		return workload{}, err
	}
	log := replay.Totals()
	objects, bytes := replay.Stored()
	fmt.Fprintf(std.Err, "The log has %s and %s in %s, and %s to skip. Its reads need %s, %s in all.\n",
		units.Count(log.Reads, "read"), units.Count(log.Writes, "write"), units.Seconds(log.Span.Seconds()),
		units.Count(log.Skipped, "other record"), units.Count(objects, "object"), units.Bytes(float64(bytes)))
	duration, loopFor := time.Duration(float64(log.Span)/b.Speed), time.Duration(0)
	if b.Given("for") {
		duration, loopFor = b.Shape.Duration, b.Shape.Duration
	}
	return workload{
		testObjects: replay, reads: log.Reads > 0, writes: log.Writes > 0, duration: duration, skipped: log.Skipped,
		run: func(ctx context.Context) (reads, writes s3load.Result, err error) {
			return replay.Run(ctx, b.Speed, loopFor)
		},
	}, nil
}
