package mover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A leader divides the work among the movers, itself included, and sums their counts into the store's report.
type leader struct {
	*Mover
	session    *records.Session
	assignment records.Assignment
	// marked holds each mover's Progress.Marked as of assignment.Marks.
	marked map[uint64]int64
	// total is the last sum that covered each holder once, or nil.
	total *records.Report
	// usage is what the index has been told of each declared bucket, at the layout of total.
	usage map[string]records.Usage
}

func newLeader(m *Mover, session *records.Session, bounds []string) *leader {
	return &leader{Mover: m, session: session, assignment: records.Assignment{Bounds: bounds, Marks: records.NewVersion()}}
}

// step brings the assignment and the report up to date. The leader can work by its assignment even if the index has not taken it.
func (l *leader) step(ctx context.Context, now view, own *records.Progress) error {
	all, err := l.index.Progress(ctx)
	if err != nil {
		return err
	}
	a, self := &l.assignment, l.session.ID()
	delete(all, self)
	a.Movers, all[self] = append([]uint64{self}, slices.Sorted(maps.Keys(all))...), own
	l.noteMarks(all)
	a.Gone, a.Idle = now.health.gone(), 0
	var samples []records.Stretch
	for _, p := range all {
		if samples = append(samples, p.Sample...); p.Idle {
			a.Idle++
		}
	}
	total := l.sum(all)
	if total != nil {
		if l.total == nil || l.total.Layout != total.Layout { // A recovery changes it.
			l.usage = nil
		}
		l.total, a.Bounds = total, rebound(a.Bounds, samples, len(a.Movers))
		err = l.publishUsage(ctx, all)
	}
	return errors.Join(err, l.fenceIfDrained(ctx, now), l.index.PutAssignment(ctx, l.session, a), l.publish(ctx, now, all, total != nil))
}

func (l *leader) publishUsage(ctx context.Context, all map[uint64]*records.Progress) error {
	sums := map[string]records.Usage{}
	for _, p := range all {
		for bucket, usage := range p.Usage {
			sums[bucket] = sums[bucket].Plus(usage)
		}
	}
	for bucket, usage := range sums {
		if told, known := l.usage[bucket]; !known || told != usage {
			if err := l.index.PutUsage(ctx, l.session, bucket, usage); err != nil {
				l.usage = nil
				return err
			}
		}
	}
	l.usage = sums
	return nil
}

// noteMarks calls for new surveys once an audit has marked a chunk. A mover that has left may have done so without saying.
func (l *leader) noteMarks(all map[uint64]*records.Progress) {
	marked, changed := map[uint64]int64{}, false
	for id, p := range all {
		marked[id], changed = p.Marked, changed || p.Marked != l.marked[id]
	}
	for id := range l.marked {
		changed = changed || all[id] == nil
	}
	if l.marked = marked; changed {
		l.assignment.Marks = records.NewVersion()
	}
}

// sum returns nil unless each mover has counted its present share, and all against one layout.
func (l *leader) sum(all map[uint64]*records.Progress) *records.Report {
	var counts []*records.Report
	for _, id := range l.assignment.Movers {
		p := all[id]
		if s, _ := shareOf(&l.assignment, id); p.Counted == nil || p.Share != s.digest {
			return nil
		}
		if counts = append(counts, p.Counted); p.Counted.Layout != counts[0].Layout || len(p.Counted.Chunks) != len(counts[0].Chunks) {
			return nil
		}
	}
	return sumReports(counts)
}

// fenceIfDrained keeps late writes off the draining nodes, once those seem empty. The next surveys show whether they are.
func (l *leader) fenceIfDrained(ctx context.Context, now view) error {
	config, draining := now.state.Config, false
	if l.total == nil || l.total.Layout != config.Layout || l.assignment.Fenced == config.Layout {
		return nil
	}
	for i, node := range config.Nodes {
		if node.Draining && l.total.Chunks[i] > 0 {
			return nil
		}
		draining = draining || node.Draining && !node.Retired()
	}
	if !draining {
		return nil
	}
	err := l.index.Fence(ctx)
	if err == nil {
		l.assignment.Fenced = config.Layout
	}
	return err
}

// publish gives the last total. Unless that is current, it vouches for no node.
func (l *leader) publish(ctx context.Context, now view, all map[uint64]*records.Progress, current bool) error {
	if l.total == nil {
		return nil
	}
	report := *l.total
	report.Classes = maps.Clone(report.Classes)
	for _, class := range now.state.Config.Classes {
		if r, counted := report.Classes[class.Name]; counted && class.Tiering.HalfLife > 0 {
			now.heats[class.Name].describe(class.Tiering, &r)
			report.Classes[class.Name] = r
		}
	}
	for _, id := range l.assignment.Movers {
		// A node counts as audited only once all that its audit found has been counted.
		current = current && all[id].Marks == l.assignment.Marks
		report.Problem = cmp.Or(report.Problem, all[id].Problem)
	}
	report.Audited = make([]uint64, len(now.health))
	for _, p := range all {
		for node, stamp := range p.Audited {
			if current && now.health.up(node) && stamp == now.stamp(node) {
				report.Audited[node] = stamp.Boot
			}
		}
	}
	l.metrics.held.Set(0)
	if hold := now.state.Config.Hold; hold != nil {
		l.metrics.held.Set(1)
		report.Problem = fmt.Sprintf(`The index is held after a %s: nothing is deleted or re-encoded until "kofn recover release".`, hold.Reason)
	}
	l.metrics.observeReport(&report)
	return l.index.PutReport(ctx, l.session, &report)
}
