package mover

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

const (
	workers = 4
	// shiftLength is the intervals after which work other than repair makes way for a survey.
	shiftLength = 60
	// minMoveCost is the pace's charge for an extent, however small, since each takes seeks and syncs.
	minMoveCost = 64 << 10
)

// A shift is the work that follows one survey.
type shift struct {
	*tender
	state   *extent.State
	limiter *rate.Limiter

	mu      sync.Mutex
	tally   *tally
	failure error
}

// work does jobs until they are done or out of date, and reports as it goes.
func (t *tender) work(ctx context.Context, state *extent.State, tally *tally, jobs []job) error {
	s := &shift{tender: t, state: state, tally: tally, limiter: rate.NewLimiter(rate.Inf, extent.StripeSize)}
	s.limiter.SetLimit(s.limit())
	s.limiter.AllowN(time.Now(), extent.StripeSize) // Start with no credit, or each shift would begin with a burst.
	if len(jobs) == 0 {
		t.problem = ""
	}
	if err := s.publish(ctx); err != nil || len(jobs) == 0 {
		return err
	}
	queue, finished := make(chan job), make(chan struct{})
	var crew sync.WaitGroup
	for range workers {
		crew.Go(func() {
			for j := range queue {
				s.do(ctx, j)
			}
		})
	}
	go func() { crew.Wait(); close(finished) }()
	s.supervise(ctx, jobs, queue, finished)

	if t.problem = ""; s.failure != nil {
		t.problem = s.failure.Error()
	}
	return errors.Join(s.failure, s.publish(ctx))
}

// supervise feeds the queue and returns when the crew has finished.
func (s *shift) supervise(ctx context.Context, jobs []job, queue chan<- job, finished <-chan struct{}) {
	tick := time.NewTicker(s.interval)
	defer tick.Stop()
	end := time.Now().Add(max(shiftLength*s.interval, time.Until(s.nextSurvey)))
	for {
		var next job
		if len(jobs) > 0 {
			next = jobs[0]
		} else if queue != nil {
			close(queue)
			queue = nil
		}
		select {
		case <-finished:
			return
		case queue <- next:
			jobs = jobs[1:]
		case <-tick.C:
			s.limiter.SetLimit(s.limit())
			_ = s.publish(ctx) // The last report of the shift returns its error.
			if due, routine := s.dueForAudit(s.health.snapshot()); len(due) > 0 && !routine || s.stale() || ctx.Err() != nil {
				jobs = nil
			}
			// Only a new survey finds the degraded writes that are made during a long re-encoding.
			if next.rank >= routineRank && time.Now().After(end) {
				jobs = nil
			}
		}
	}
}

// watch returns a context that ends if a move should make way for a new survey. A
// paced move can take hours, and a repair must not wait for it. A repair goes on
// while its own nodes are well, or one that keeps restarting would starve it.
func (s *shift) watch(ctx context.Context, v *verdict) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for sleep(ctx, s.interval) {
			if s.stale() && (v.reason != repair || !(judgement{health: s.health.snapshot()}).fits(&v.target)) {
				cancel()
			}
		}
	})
	return ctx, func() { cancel(); watcher.Wait() }
}

func (s *shift) limit() rate.Limit {
	if bytes := s.cluster.Current().Config.MoveRate; bytes > 0 {
		return rate.Limit(bytes)
	}
	return rate.Inf
}

func (s *shift) publish(ctx context.Context) error {
	s.mu.Lock()
	report := s.tally.snapshot()
	s.mu.Unlock()
	if report.Problem == "" {
		report.Problem = s.problem
	}
	s.metrics.held.Set(0)
	if hold := s.state.Config.Hold; hold != nil {
		s.metrics.held.Set(1)
		report.Problem = fmt.Sprintf(`The index is held after a %s: nothing is deleted or re-encoded until "kofn recover release".`, hold.Reason)
	}
	s.metrics.observeReport(report)
	return s.index.PutReport(ctx, s.session, report)
}

func (s *shift) do(ctx context.Context, j job) {
	err := s.move(ctx, j)
	// A client's write got there first. If work remains, the next survey finds it.
	if err == nil || errors.Is(err, context.Canceled) || ctx.Err() != nil || errors.Is(err, records.ErrChanged) || errors.Is(err, records.ErrNoObject) {
		return
	}
	if _, gone := s.index.Holder(ctx, j.ref); errors.Is(gone, records.ErrNoObject) {
		return
	}
	s.metrics.failures.Inc()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure == nil {
		s.failure = fmt.Errorf("moving %q in bucket %s: %w", j.ref.Key, j.ref.Bucket, err)
	}
}

func (s *shift) move(ctx context.Context, j job) error {
	holder, err := s.index.Holder(ctx, j.ref)
	if err != nil {
		return err
	}
	label := holder.Label()
	before := judge(s.state, s.health.snapshot(), &label)
	if before.reason == "" {
		return nil
	}
	ctx, stop := s.watch(ctx, &before)
	defer s.metrics.observeWork("move", time.Now())
	moved, err := s.rewrite(ctx, s.state, holder, before.target, func(bytes int) error {
		if before.reason == repair { // Safety is not rationed.
			return nil
		}
		return s.limiter.WaitN(ctx, min(max(bytes, minMoveCost), extent.StripeSize))
	})
	if stop(); err != nil {
		return err
	}
	s.metrics.moved.WithLabelValues(string(before.reason)).Add(float64(moved.Size))
	s.mu.Lock()
	defer s.mu.Unlock()
	before = judge(s.state, s.tally.health, &label)
	s.tally.add(&label, &before, -1)
	label.Extent = moved
	after := judge(s.state, s.tally.health, &label)
	s.tally.add(&label, &after, 1)
	return nil
}
