package demo

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// reach returns a peak load that leaves this machine's processors half idle, and an SLO that
// the fastest code meets under it with room to spare, by what the store has measured so far.
func (d *demo) reach(ctx context.Context) (slo time.Duration, peak float64, err error) {
	status := d.system.Status()
	var measured tuner.Input
	if err := translate.Hardware(&status.Store.Status, &measured); err != nil {
		return 0, 0, err
	}
	problem, err := translate.Problem(status.Store, status.Classes, nil)
	if err != nil {
		return 0, 0, err
	}
	const mostBusy, leastRise, room = 0.5, 1.5, 1.25
	peak = math.Round(min(peakRate, max(rate*mostBusy/measured.Gateways.Busy, leastRise*rate)))
	class := &problem.Classes[0]
	problem.Path, problem.Measured = measured.Gateways, true
	class.Objective, class.Rate, class.SLO.Headroom = planner.Latency, peak*(1+class.SLO.Headroom), 0
	result, err := planner.Solve(ctx, problem, planner.Options{SkipAdvice: true})
	if err != nil {
		return 0, 0, err
	}
	return time.Duration(math.Ceil(1000*min(room*result.Evaluation.Classes[0].High, looseSLO.Seconds()/2))) * time.Millisecond, peak, nil
}

// send makes requests until stop is called. It keeps so few open that a machine too
// busy for the rate gets less load, rather than a queue without end.
func send(ctx context.Context, request func(context.Context) error, perSecond float64) (stop func() s3load.Result) {
	ctx, cancel := context.WithCancel(ctx)
	result, open := make(chan s3load.Result, 1), make(chan struct{}, 64)
	var skipped atomic.Int64
	go func() {
		result <- s3load.Run(ctx, s3load.Shape{Rate: perSecond, Duration: 10 * giveUpAfter}, func(ctx context.Context) error {
			select {
			case open <- struct{}{}:
				defer func() { <-open }()
				return request(ctx)
			default:
				skipped.Add(1)
				return nil
			}
		})
	}()
	return sync.OnceValue(func() s3load.Result {
		cancel()
		r := <-result
		r.Requests -= int(skipped.Load())
		return r
	})
}
