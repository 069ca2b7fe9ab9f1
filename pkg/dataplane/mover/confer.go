package mover

import (
	"context"
	"maps"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// confer tells the leader how far this mover is, and learns its share. It takes the lead if nobody has it.
func (c *coordinator) confer(ctx context.Context, now view) error {
	if c.leader == nil {
		a, leader, err := c.index.Assignment(ctx)
		if err != nil {
			return err
		}
		leading := leader == c.session.ID() // The answer to an earlier try may have been lost.
		if leader == 0 {
			if leading, err = c.session.Lead(ctx); err != nil {
				return err
			}
		}
		if !leading {
			if len(a.Movers) == 0 || a.Movers[0] != leader {
				a = &records.Assignment{}
			}
			c.accept(*a)
			c.health.declared.Store(&a.Gone)
			return c.index.PutProgress(ctx, c.session, c.progress(now))
		}
		c.lead(ctx, a.Bounds)
	}
	err := c.leader.step(ctx, now, c.progress(now))
	c.accept(c.leader.assignment)
	return err
}

// lead begins the work that only one mover does.
func (c *coordinator) lead(ctx context.Context, bounds []string) {
	c.log.Info("leading the movers")
	c.metrics.leading.Set(1)
	c.leader = newLeader(c.Mover, c.session, bounds)
	c.health.declared.Store(nil)
	c.workers.Go(func() { c.repeat(ctx, "stamping the index", c.history.step) })
	c.workers.Go(func() {
		c.repeat(ctx, "counting reads", (&heatKeeper{Mover: c.Mover, classes: map[string]*keptHeat{}}).step)
	})
	c.workers.Go(func() { c.repeat(ctx, "collecting garbage", (&collector{Mover: c.Mover, history: c.history}).step) })
}

func (c *coordinator) accept(a records.Assignment) {
	c.share = nil
	if s, named := shareOf(&a, c.session.ID()); named {
		if c.assignment, c.share = a, &s; c.repaired.Movers != s.movers {
			c.repaired = records.Repairs{Movers: s.movers}
		}
	}
}

func (c *coordinator) progress(now view) *records.Progress {
	p := &records.Progress{Audited: maps.Clone(c.audited), Marked: c.marked.Load()}
	if err := c.trouble(); err != nil {
		p.Problem = err.Error()
	}
	s := c.surveys.latest
	if s == nil {
		return p
	}
	p.Counted, p.Share, p.Sample, p.Usage = s.tally.snapshot(), s.share, s.sampler.samples(), s.usage
	p.Counted.Repairs, p.Idle = c.repaired, s.same(now) && s.jobs.count(routine)+c.busy[routine] == 0
	p.Counted.OutlastsADomain = p.Counted.OutlastsADomain && s.same(now) // Writes go to spares while nodes are down.
	newest := &c.surveys
	if found := c.searches.latest; found != nil && found.share == s.share && found.started.After(s.started) && s.tally.unsearchable == 0 {
		newest, p.Counted.Missing, p.Counted.Unreadable = &c.searches, found.tally.report.Missing, found.tally.report.Unreadable
	}
	if newest.err == nil {
		p.Marks = newest.latest.marks
	}
	return p
}
