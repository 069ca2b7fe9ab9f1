package mover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// Routine surveys and audits each take at most a twentieth of the time.
const scanRest = 20

// A coordinator runs an audit, a survey and moves, all at once, so that no repair waits for a scan.
// An audit marks lost chunks in their records; a survey reads the records and queues the moves.
//
// Its fields belong to the goroutine of run. Slow work has goroutines of its own, whose results are applied there.
type coordinator struct {
	*Mover
	session *records.Session
	health  *health
	history *historian
	limiter *rate.Limiter

	workers sync.WaitGroup
	results chan func()

	auditing               bool
	nextAudit, nextRoutine time.Time
	auditErr               error
	// audited holds each node's stamp as it was just before its last audit.
	audited map[int]auditStamp
	// marked counts the records in which audits have marked a chunk as lost.
	marked atomic.Int64

	surveying  bool
	nextSurvey time.Time
	surveyErr  error
	// latest is nil until a survey has ended.
	latest *survey
	// fenced is the layout at which this mover last fenced the draining nodes.
	fenced int64

	moves
}

func newCoordinator(m *Mover, session *records.Session, h *health, history *historian) *coordinator {
	return &coordinator{
		Mover: m, session: session, health: h, history: history, limiter: rate.NewLimiter(rate.Inf, extent.StripeSize),
		results: make(chan func()), audited: map[int]auditStamp{},
		moves: moves{running: map[records.Ref]*attempt{}, retries: map[records.Ref]*retry{}},
	}
}

// run returns once ctx has ended and all work has stopped.
func (c *coordinator) run(ctx context.Context) {
	tick, warn := time.NewTicker(c.interval), c.warner("moving data")
	defer tick.Stop()
	for warn(ctx, c.step(ctx)); ctx.Err() == nil; c.dispatch(ctx) {
		select {
		case <-ctx.Done():
		case apply := <-c.results:
			apply()
		case <-tick.C:
			warn(ctx, c.step(ctx))
		}
	}
	go func() { c.workers.Wait(); close(c.results) }()
	for apply := range c.results {
		apply()
	}
	c.latest.close()
}

// spawn does work on a new goroutine, and has run call what that returns.
func (c *coordinator) spawn(work func() (apply func())) {
	c.workers.Go(func() { c.results <- work() })
}

// A view is the configuration and the nodes' health at one moment.
type view struct {
	state  *extent.State
	health nodesHealth
}

// look returns false until a poll has seen each node of the configuration.
func (c *coordinator) look() (view, bool) {
	v := view{c.cluster.Current(), c.health.snapshot()}
	return v, len(v.health) == len(v.state.Nodes)
}

// same reports whether two views call for the same work.
func (v view) same(other view) bool {
	a, b := v.state.Config, other.state.Config
	return a.Layout == b.Layout && paused(a) == paused(b) && v.health.same(other.health)
}

// step starts what is due, and reports.
func (c *coordinator) step(ctx context.Context) error {
	now, ok := c.look()
	if !ok {
		return nil
	}
	c.setRate(now.state.Config.MoveRate)
	c.findDueRetries()
	c.auditIfDue(ctx, now)
	return errors.Join(c.fenceIfDrained(ctx, now), c.surveyIfDue(ctx, now), c.publish(ctx, now), c.trouble())
}

func (c *coordinator) setRate(bytes int64) {
	if bytes <= 0 {
		c.limiter.SetLimit(rate.Inf)
		return
	}
	unlimited := c.limiter.Limit() == rate.Inf
	if c.limiter.SetLimit(rate.Limit(bytes)); unlimited || len(c.running) == 0 {
		c.limiter.AllowN(time.Now(), int(c.limiter.Tokens())) // Credit that was saved up would start the work with a burst.
	}
}

// An auditStamp changes when a node restarts, perhaps on an empty volume, or finds a fault, and when the index is recovered.
type auditStamp struct {
	boot   uint64
	faults int64
	epoch  records.Version
}

func (v view) stamp(node int) auditStamp {
	stats := v.health[node].stats
	return auditStamp{stats.Boot, stats.Faults, v.state.Config.Epoch}
}

func (c *coordinator) needsAudit(v view, node int) bool {
	return v.health[node].up && c.audited[node] != v.stamp(node)
}

func (c *coordinator) auditIfDue(ctx context.Context, v view) {
	started := time.Now()
	all := started.After(c.nextRoutine)
	var nodes []int
	for node := range v.health {
		if all && v.health[node].up || c.needsAudit(v, node) {
			nodes = append(nodes, node)
		}
	}
	if c.auditing || len(nodes) == 0 || started.Before(c.nextAudit) {
		return
	}
	c.auditing = true
	c.spawn(func() func() {
		done, err := c.audit(ctx, v.state, nodes, c.mend(v.state, c.history, &c.marked))
		took := time.Since(started)
		c.metrics.observeWork("audit", started)
		return func() {
			c.auditing, c.auditErr, c.nextAudit = false, err, time.Now().Add(took)
			if all {
				c.nextRoutine = time.Now().Add(max(c.auditEvery, scanRest*took))
			}
			for _, node := range done {
				c.audited[node] = v.stamp(node)
			}
		}
	})
}

// fenceIfDrained keeps late writes off the draining nodes, once those seem empty. The next survey shows whether they are.
func (c *coordinator) fenceIfDrained(ctx context.Context, now view) error {
	config, draining := now.state.Config, false
	if c.latest == nil || c.latest.state.Config.Layout != config.Layout || c.fenced == config.Layout {
		return nil
	}
	for i, node := range config.Nodes {
		if node.Draining && c.latest.tally.report.Chunks[i] > 0 {
			return nil
		}
		draining = draining || node.Draining
	}
	if !draining {
		return nil
	}
	err := c.index.Fence(ctx)
	if err == nil {
		c.fenced = config.Layout
	}
	return err
}

// surveyIsUrgent reports whether the last survey's jobs may be the wrong ones, or there is repair that it does not know of.
func (c *coordinator) surveyIsUrgent(now view) bool {
	s := c.latest
	return s == nil || !s.same(now) || c.fenced == now.state.Config.Layout && !s.fenced || s.marked != c.marked.Load() && s.jobs.count(repairs) == 0
}

func (c *coordinator) surveyIfDue(ctx context.Context, now view) error {
	urgent := c.surveyIsUrgent(now)
	if c.surveying || (!urgent || c.surveyErr != nil) && time.Now().Before(c.nextSurvey) {
		return nil
	}
	s := &survey{view: now, marked: c.marked.Load(), fenced: c.fenced == now.state.Config.Layout}
	var err error
	if s.revision, err = c.index.Revision(ctx); err != nil || !urgent && s.revision == c.latest.revision && !c.latest.unfinished {
		return err
	}
	c.surveying = true
	c.spawn(func() func() {
		started := time.Now()
		err := s.run(ctx, c.index)
		took := time.Since(started)
		c.metrics.observeWork("survey", started)
		return func() {
			if c.surveying, c.surveyErr = false, err; err != nil {
				s.close()
				c.nextSurvey = time.Now().Add(took)
				return
			}
			if c.latest != nil && !c.latest.same(s.view) {
				c.hastenRetries()
			}
			c.latest.close()
			c.latest, c.nextSurvey = s, time.Now().Add(scanRest*took)
		}
	})
	return nil
}

// trouble says why work is not getting done.
func (c *coordinator) trouble() error { return cmp.Or(c.surveyErr, c.failure.err, c.auditErr) }

func (c *coordinator) publish(ctx context.Context, now view) error {
	s := c.latest
	if s == nil {
		return nil
	}
	report := s.tally.snapshot()
	report.Repairs = c.repaired
	// A node counts as audited only once all that its audit found has been counted.
	counted := s.marked == c.marked.Load() && c.surveyErr == nil
	report.Audited = make([]uint64, len(now.health))
	for node, health := range now.health {
		if counted && health.up && !c.needsAudit(now, node) {
			report.Audited[node] = health.stats.Boot
		}
	}
	if err := c.trouble(); err != nil && report.Problem == "" {
		report.Problem = err.Error()
	}
	c.metrics.held.Set(0)
	if hold := now.state.Config.Hold; hold != nil {
		c.metrics.held.Set(1)
		report.Problem = fmt.Sprintf(`The index is held after a %s: nothing is deleted or re-encoded until "kofn recover release".`, hold.Reason)
	}
	c.metrics.observeReport(report)
	return c.index.PutReport(ctx, c.session, report)
}
