package mover

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A surveyor repeats one kind of survey.
type surveyor struct {
	running bool
	next    time.Time
	err     error
	// latest is nil until one has ended.
	latest *survey
}

func (r *surveyor) queued(l lane) int {
	if r.latest == nil {
		return 0
	}
	return r.latest.jobs.count(l)
}

// isStale reports whether the last survey's jobs may be the wrong ones.
func (c *coordinator) isStale(r *surveyor, now view) bool {
	return r.latest == nil || !r.latest.same(now) || r.latest.share != c.share.digest
}

// surveyDue returns the survey that may start now, if any, and whether it must. New marks are repair that the last does not know of.
func (c *coordinator) surveyDue(r *surveyor, now view) (s *survey, urgent bool) {
	s = &survey{
		view: now, by: r, budget: &c.budget, started: time.Now(), share: c.share.digest, marks: c.assignment.Marks, rules: c.rules.revision,
		fenced: c.assignment.Fenced == now.state.Config.Layout,
	}
	urgent = c.isStale(r, now) || s.fenced && !r.latest.fenced || s.marks != r.latest.marks && r.queued(repairs) == 0
	if r.running || (!urgent || r.err != nil) && s.started.Before(r.next) {
		return nil, false
	}
	return s, urgent
}

func (c *coordinator) surveyIfDue(ctx context.Context, now view) (err error) {
	s, urgent := c.surveyDue(&c.surveys, now)
	if s == nil {
		return nil
	}
	last := c.surveys.latest
	if s.revision, err = c.index.Revision(ctx); err != nil || !urgent && s.revision == last.revision && !last.unfinished && s.rules == last.rules {
		return err
	}
	s.usage = map[string]records.Usage{}
	for _, bucket := range c.rules.declared {
		s.usage[bucket] = records.Usage{}
	}
	c.begin(ctx, s, "survey", s.readAll)
	return nil
}

// searchIfDue does not ask whether the index has changed, since a search that finds nothing costs less than that.
func (c *coordinator) searchIfDue(ctx context.Context, now view) {
	if !c.index.CanFind() {
		return
	}
	if s, _ := c.surveyDue(&c.searches, now); s != nil {
		c.begin(ctx, s, "search", s.search)
	}
}

func (c *coordinator) begin(ctx context.Context, s *survey, work string, run func(context.Context, *records.Index, []records.Span) error) {
	r, spans := s.by, c.share.spans
	r.running = true
	c.spawn(func() func() {
		started := time.Now()
		err := run(ctx, c.index, spans)
		took := time.Since(started)
		c.metrics.observeWork(work, started)
		return func() {
			if r.running, r.err = false, err; err != nil {
				s.close()
				r.next = time.Now().Add(took)
				return
			}
			if r.latest != nil && !r.latest.same(s.view) {
				c.hastenRetries()
			}
			r.latest.close()
			r.latest, r.next = s, time.Now().Add(scanRest*took)
		}
	})
}
