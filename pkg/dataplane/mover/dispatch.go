package mover

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

const (
	// Each move takes a part of its lane's room: a routine one a quarter, and a repair as layout.RepairsAtOnce has it.
	laneRoom, routineAtOnce = 1 << 20, 4
	// A job that fails waits one interval, and twice as long after each further failure, up to maxBackoff intervals.
	maxBackoff = 300
	// maxRetries bounds the failed jobs in memory. Others are found again by the next survey.
	maxRetries = 100_000
)

// moves is the jobs that have left a survey's queue and are not done.
type moves struct {
	running map[records.Ref]*attempt
	// busy is the room that the running jobs take, and retrying that of those that have failed before.
	busy, retrying [lanes]int
	retries        map[records.Ref]*retry
	// due lists the retries whose wait was over at the last step.
	due [lanes][]records.Ref
	// failure is one that has not been overcome yet, for the report.
	failure failure
	// repaired sums the repairs that began while more were waiting. Each is charged its part of all movers' room, for its time.
	repaired records.Repairs
}

type failure struct {
	ref records.Ref
	err error
}

type attempt struct {
	job
	cancel context.CancelFunc
	again  bool
	room   int
	// next is a later survey's job for the same record.
	next *job
}

type retry struct {
	job
	backoff time.Duration
	at      time.Time
}

// dispatch fills the lanes. Routine work waits while repairs are queued, its survey is out of date, or no window is open.
func (c *coordinator) dispatch(ctx context.Context) {
	started := time.Now()
	now, ok := c.look()
	if !ok || c.share == nil || ctx.Err() != nil {
		return
	}
	for l := range lanes {
		if l == routine && (c.source(repairs) != nil || c.isStale(&c.surveys, now) || now.state.Config.NextMove(started).After(started)) {
			return
		}
		for c.busy[l] < laneRoom {
			j, ok := c.nextJob(l)
			if !ok {
				break
			}
			c.start(ctx, now, j)
		}
	}
}

// source returns the surveyor with a lane's next job, or nil if none is queued.
func (c *coordinator) source(l lane) *surveyor {
	for _, r := range []*surveyor{&c.searches, &c.surveys} {
		if r.queued(l) > 0 {
			return r
		}
	}
	return nil
}

// nextJob shares a lane between jobs that have failed and jobs that have not, so that neither kind holds the other up.
func (c *coordinator) nextJob(l lane) (job, bool) {
	if c.retrying[l] < laneRoom/2 {
		if j, ok := c.nextRetry(l); ok {
			return j, true
		}
	}
	for from := c.source(l); from != nil; from = c.source(l) {
		j, err := from.latest.takeJob(l)
		if err != nil {
			from.latest.jobs.close() // The next survey finds them again.
			from.err, from.next = err, time.Time{}
		} else if a := c.running[j.ref]; a != nil {
			if a.next = new(j.replacing(a.next)); j.lane < a.lane { // A paced move can take hours, and a repair must not wait for it.
				a.cancel()
			}
		} else if r := c.retries[j.ref]; r != nil && j.lane >= r.lane {
			r.job = j.replacing(&r.job)
		} else {
			return j, true
		}
	}
	return c.nextRetry(l)
}

func (c *coordinator) nextRetry(l lane) (job, bool) {
	for len(c.due[l]) > 0 {
		ref := c.due[l][0]
		c.due[l] = c.due[l][1:]
		if r := c.retries[ref]; r != nil && r.lane == l && c.running[ref] == nil && !r.at.After(time.Now()) {
			return r.job, true
		}
	}
	return job{}, false
}

func (c *coordinator) findDueRetries() {
	now := time.Now()
	c.due = [lanes][]records.Ref{}
	for ref, r := range c.retries {
		if !r.at.After(now) {
			c.due[r.lane] = append(c.due[r.lane], ref)
		}
	}
}

// hastenRetries is for when what made them fail may have passed.
func (c *coordinator) hastenRetries() {
	for _, r := range c.retries {
		r.at = time.Time{}
	}
}

func (c *coordinator) roomFor(j job, now view) int {
	atOnce := routineAtOnce
	if e := new(records.Extent); j.lane == repairs && e.UnmarshalCBOR(j.counted) == nil {
		atOnce = layout.RepairsAtOnce(e.Size, len(now.health), max(len(c.assignment.Movers), 1))
	}
	return (laneRoom + atOnce - 1) / atOnce
}

func (c *coordinator) start(ctx context.Context, now view, j job) {
	limited, cancel := context.WithCancel(ctx)
	a := &attempt{job: j, cancel: cancel, again: c.retries[j.ref] != nil, room: c.roomFor(j, now)}
	c.running[j.ref] = a
	if c.busy[j.lane] += a.room; a.again {
		c.retrying[j.lane] += a.room
	}
	backlog := j.lane == repairs && c.source(repairs) != nil
	c.spawn(func() func() {
		defer cancel()
		started := time.Now()
		stored, moved, err := c.move(limited, now, j)
		took := time.Since(started)
		return func() {
			if r := &c.repaired; moved && backlog {
				r.Extents, r.Bytes, r.Took = r.Extents+1, r.Bytes+stored.Size, r.Took+time.Duration(float64(took)*float64(a.room)/float64(laneRoom*r.Movers))
			}
			c.finish(ctx, a, stored, err)
		}
	})
}

// finish accounts for a move that left its record with the given extent, or failed.
func (c *coordinator) finish(ctx context.Context, a *attempt, stored records.Extent, err error) {
	delete(c.running, a.ref)
	if c.busy[a.lane] -= a.room; a.again {
		c.retrying[a.lane] -= a.room
	}
	for j := &a.job; j != nil && err == nil; j = j.twin {
		j.survey.recount(*j, stored)
	}
	if err != nil && !errors.Is(err, context.Canceled) && !errors.Is(err, records.ErrNoObject) && ctx.Err() == nil {
		if a.next != nil {
			a.job = a.next.replacing(&a.job)
		}
		c.backOff(a.job, err)
		return
	}
	if delete(c.retries, a.ref); c.failure.ref == a.ref {
		c.failure = failure{}
	}
	if now, ok := c.look(); ok && a.next != nil && ctx.Err() == nil {
		c.start(ctx, now, *a.next)
	}
}

func (c *coordinator) backOff(j job, err error) {
	r := c.retries[j.ref]
	if r == nil {
		if r = (&retry{}); len(c.retries) < maxRetries {
			c.retries[j.ref] = r
		}
	}
	r.job, r.backoff = j, min(max(2*r.backoff, c.interval), maxBackoff*c.interval)
	r.at = time.Now().Add(r.backoff)
	if errors.Is(err, records.ErrChanged) { // A client or an audit got there first.
		return
	}
	c.metrics.failures.Inc()
	if c.failure.err == nil && c.retries[j.ref] != nil {
		c.failure = failure{j.ref, fmt.Errorf("moving %q in bucket %s: %w", j.ref.Key, j.ref.Bucket, err)}
	}
}
