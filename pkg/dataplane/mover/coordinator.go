package mover

import (
	"cmp"
	"context"
	"errors"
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
// An audit marks lost chunks in their records; a survey reads the records and queues the moves. Each covers this mover's share.
//
// Its fields belong to the goroutine of run. Slow work has goroutines of its own, whose results are applied there.
type coordinator struct {
	*Mover
	session *records.Session
	health  *health
	history *historian
	limiter *rate.Limiter

	// leader is nil while another mover leads, or none. share is nil while the leader's assignment has none for this one.
	leader     *leader
	assignment records.Assignment
	share      *share

	workers sync.WaitGroup
	results chan func()

	// Audits of some nodes have an auditor to themselves if the index can find their records, so that they wait for no routine one.
	audits, quickAudits auditor
	nextRoutine         time.Time
	// audited holds each node's stamp as it was just before its last audit.
	audited map[int]records.AuditStamp
	// marked counts the records in which audits have marked a chunk as lost.
	marked atomic.Int64

	// searches, where the index can make them, find the repairs and count what is missing long before a survey would.
	surveys, searches surveyor

	heats  atomic.Pointer[heats]
	budget budget

	rules rulebook
	moves
}

func newCoordinator(m *Mover, session *records.Session, h *health, history *historian) *coordinator {
	c := &coordinator{
		Mover: m, session: session, health: h, history: history, limiter: rate.NewLimiter(rate.Inf, extent.StripeSize),
		results: make(chan func()), audited: map[int]records.AuditStamp{},
		moves: moves{running: map[records.Ref]*attempt{}, retries: map[records.Ref]*retry{}},
	}
	c.heats.Store(new(heats))
	return c
}

// run returns once ctx has ended and all work has stopped.
func (c *coordinator) run(ctx context.Context) {
	tick, warn := time.NewTicker(c.interval), c.warner("moving data")
	defer tick.Stop()
	c.workers.Go(func() { c.repeat(ctx, "reading the classes' heat", c.followHeat) })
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
	c.surveys.latest.close()
	c.searches.latest.close()
}

// spawn does work on a new goroutine, and has run call what that returns.
func (c *coordinator) spawn(work func() (apply func())) {
	c.workers.Go(func() { c.results <- work() })
}

// A view is the configuration, the nodes' health and the classes' heat at one moment.
type view struct {
	state  *extent.State
	health nodesHealth
	heats  heats
}

// look returns false until a poll has seen each node of the configuration.
func (c *coordinator) look() (view, bool) {
	v := view{c.cluster.Current(), c.health.snapshot(), *c.heats.Load()}
	return v, len(v.health) == len(v.state.Nodes)
}

// same reports whether two views call for the same work.
func (v view) same(other view) bool {
	a, b := v.state.Config, other.state.Config
	return a.Layout == b.Layout && paused(a) == paused(b) && v.health.same(other.health)
}

// step reports, and starts what is due.
func (c *coordinator) step(ctx context.Context) error {
	now, ok := c.look()
	if !ok {
		return nil
	}
	err := c.confer(ctx, now)
	if c.share == nil {
		return err
	}
	c.setRate(float64(now.state.Config.MoveRate) / float64(max(len(c.assignment.Movers)-c.assignment.Idle, 1)))
	c.budget.refill(now.state.Config, c.share.movers, time.Now())
	c.findDueRetries()
	c.auditIfDue(ctx, now)
	c.searchIfDue(ctx, now)
	rulesErr := c.readRules(ctx)
	c.applyRulesIfDue(ctx, now)
	return errors.Join(err, rulesErr, c.surveyIfDue(ctx, now), c.trouble())
}

func (c *coordinator) setRate(bytes float64) {
	if bytes <= 0 {
		c.limiter.SetLimit(rate.Inf)
		return
	}
	unlimited := c.limiter.Limit() == rate.Inf
	if c.limiter.SetLimit(rate.Limit(bytes)); unlimited || len(c.running) == 0 {
		c.limiter.AllowN(time.Now(), int(c.limiter.Tokens())) // Credit that was saved up would start the work with a burst.
	}
}

// trouble says why work is not getting done.
func (c *coordinator) trouble() error {
	return cmp.Or(c.surveys.err, c.searches.err, c.failure.err, c.audits.err, c.quickAudits.err, c.rules.err)
}
