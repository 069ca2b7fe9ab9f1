package s3load

import (
	"context"
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// maxInFlight bounds the connections that a server which has stopped answering can tie up.
const maxInFlight = 2048

var errBacklog = errors.New("too many requests were already waiting for an answer")

// A Shape says when requests are made.
type Shape struct {
	// Rate is the requests a second of an open loop, which arrive at random (Poisson).
	// With 0 the loop is closed: each of Clients sends a request as soon as its last is answered.
	Rate     float64
	Clients  int
	Duration time.Duration
}

// A Result sums up a run. Times are in seconds, and cover the requests that succeeded.
type Result struct {
	Requests   int     `json:"requests"`
	Failed     int     `json:"failed"`
	FirstError string  `json:"firstError,omitempty"`
	Seconds    float64 `json:"seconds"`
	PerSecond  float64 `json:"perSecond"`
	Mean       float64 `json:"mean"`
	P50        float64 `json:"p50"`
	P90        float64 `json:"p90"`
	P99        float64 `json:"p99"`
	P999       float64 `json:"p99.9"`
	Max        float64 `json:"max"`
	// Bytes is what the requests that succeeded carried. [Run] does not know it.
	Bytes int64 `json:"-"`
}

type recorder struct {
	mu        sync.Mutex
	latencies []float64
	result    Result
}

func (r *recorder) record(ctx context.Context, due time.Time, bytes int64, err error) {
	took := time.Since(due).Seconds()
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case err == nil:
		r.latencies = append(r.latencies, took)
		r.result.Bytes += bytes
	case ctx.Err() == nil: // A request that was interrupted has not failed.
		if r.result.Failed++; r.result.FirstError == "" {
			r.result.FirstError = err.Error()
		}
	}
}

// An operation is a request that is ready to be made.
type operation struct {
	write bool
	bytes int64
	do    func(context.Context) error
}

// A measurement makes requests, and records reads and writes apart.
type measurement struct {
	started       time.Time
	reads, writes recorder
	running       sync.WaitGroup
	inFlight      atomic.Int64
}

func (m *measurement) record(ctx context.Context, due time.Time, op operation, err error) {
	if op.write {
		m.writes.record(ctx, due, op.bytes, err)
	} else {
		m.reads.record(ctx, due, op.bytes, err)
	}
}

// launch makes a request without waiting for its answer.
func (m *measurement) launch(ctx context.Context, due time.Time, op operation) {
	if m.inFlight.Load() >= maxInFlight {
		m.record(ctx, due, op, errBacklog)
		return
	}
	m.inFlight.Add(1)
	m.running.Go(func() {
		defer m.inFlight.Add(-1)
		m.record(ctx, due, op, op.do(ctx))
	})
}

// finish waits for the answers.
func (m *measurement) finish() (reads, writes Result) {
	m.running.Wait()
	elapsed := time.Since(m.started)
	return m.reads.summary(elapsed), m.writes.summary(elapsed)
}

// Run makes requests for the shape's duration or until ctx ends, and waits for their answers.
func Run(ctx context.Context, shape Shape, request func(context.Context) error) Result {
	result, _ := run(ctx, shape, func() operation { return operation{do: request} })
	return result
}

func run(ctx context.Context, shape Shape, next func() operation) (reads, writes Result) {
	m := &measurement{started: time.Now()}
	end := m.started.Add(shape.Duration)
	if shape.Rate > 0 {
		for due := range arrivals(ctx, shape.Rate, m.started, end) {
			m.launch(ctx, due, next())
		}
		return m.finish()
	}
	for range shape.Clients {
		m.running.Go(func() {
			for now := time.Now(); now.Before(end) && ctx.Err() == nil; now = time.Now() {
				op := next()
				m.record(ctx, now, op, op.do(ctx))
			}
		})
	}
	return m.finish()
}

// waitUntil returns false if ctx ends first.
func waitUntil(ctx context.Context, due time.Time) bool {
	select {
	case <-ctx.Done():
	case <-time.After(time.Until(due)):
	}
	return ctx.Err() == nil
}

// arrivals yields each planned time once it has come, and returns at the end.
func arrivals(ctx context.Context, rate float64, due, end time.Time) iter.Seq[time.Time] {
	return func(yield func(time.Time) bool) {
		for {
			gap := min(rand.ExpFloat64()/rate, end.Sub(due).Seconds()+1e-6)
			due = due.Add(time.Duration(gap * float64(time.Second)))
			if !waitUntil(ctx, due) || due.After(end) || !yield(due) {
				return
			}
		}
	}
}

func (r *recorder) summary(elapsed time.Duration) Result {
	result, sorted := r.result, r.latencies
	result.Requests, result.Seconds = len(sorted)+result.Failed, elapsed.Seconds()
	if len(sorted) == 0 {
		return result
	}
	slices.Sort(sorted)
	quantile := func(q float64) float64 { return sorted[int(math.Ceil(q*float64(len(sorted))))-1] }
	for _, latency := range sorted {
		result.Mean += latency / float64(len(sorted))
	}
	result.PerSecond = float64(len(sorted)) / result.Seconds
	result.P50, result.P90, result.P99, result.P999, result.Max = quantile(0.5), quantile(0.9), quantile(0.99), quantile(0.999), quantile(1)
	return result
}
