package mover

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// A survey is one reading of a mover's share of the index: what it counted, and the jobs that it found.
// A search is one that reads only the records with a chunk out of reach, and finds only repairs.
type survey struct {
	view
	// These are as they were when it began. share is a digest.
	started         time.Time
	share           uint64
	revision, rules int64
	marks           records.Version
	fenced          bool
	// by is the surveyor that made it.
	by     *surveyor
	budget *budget
	// demoted is the bytes of each class that it has found due to go cold.
	demoted map[string]float64

	tally *tally
	// usage has an entry for each bucket that was declared as it began. A search has none.
	usage   map[string]records.Usage
	sampler sampler
	jobs    jobQueue
	// unfinished says that another may find something to do, though the index has not changed.
	unfinished bool
}

func (s *survey) readAll(ctx context.Context, x *records.Index, spans []records.Span) error {
	return s.run(ranks, func(visit func(records.Holder) error) error {
		var damage records.Damage
		for _, span := range spans {
			s.sampler.beginSpan()
			if err := damage.Absorb(x.HoldersIn(ctx, span, func(o *records.Object) { s.addObject(o.Bucket, o.Class) }, func(h records.Holder) error {
				s.sampler.add(h.Position, h.Label().Extent.Size)
				return visit(h)
			})); err != nil {
				return err
			}
		}
		return damage.Err()
	})
}

func (s *survey) search(ctx context.Context, x *records.Index, spans []records.Span) error {
	var down []int
	for node := range s.health {
		if !s.health.up(node) {
			down = append(down, node)
		}
	}
	return s.run(promoteRank, func(visit func(records.Holder) error) error { return x.FindHolders(ctx, spans, down, visit) })
}

// run counts the holders that walk visits, and queues their jobs that rank before a limit.
func (s *survey) run(limit int, walk func(visit func(records.Holder) error) error) error {
	s.tally, s.jobs, s.demoted = newTally(s.state), jobQueue{scratch.NewSpool(ranks)}, map[string]float64{}
	var damage records.Damage
	var overflow error // The jobs so far are still worth doing, and later surveys find the rest.
	if err := damage.Absorb(walk(func(h records.Holder) error {
		label := h.Label()
		if s.use(label.Bucket, records.Usage{Bytes: label.Extent.Size}); label.Part == 0 {
			s.addObject(label.Bucket, label.Class)
		}
		s.tally.addHeat(s.heats[label.Class], &label)
		if v := s.count(&label, 1); v.reason != "" && v.rank() < limit && overflow == nil && s.affords(&label, &v) {
			s.unfinished, overflow = true, s.jobs.add(v.rank(), h.Ref(), &label)
		}
		return nil
	})); err != nil {
		return err
	}
	report := &s.tally.report
	if overflow != nil {
		report.Problem = "some moves have to wait for a later survey: " + overflow.Error()
	}
	// A record that cannot be read may have chunks on a draining node.
	if report.Fenced = s.fenced && damage.Count == 0; damage.Count > 0 {
		report.Unreadable, report.Problem = report.Unreadable+damage.Count, damage.Error()
		s.tally.unsearchable += damage.Count
	}
	s.unfinished = s.unfinished || report.Problem != ""
	return nil
}

// affords keeps out of the queue the changes of tier that the budget would refuse. Promotions are few, and are ranked first.
func (s *survey) affords(label *records.Label, v *verdict) bool {
	if !v.changesTier() {
		return true
	}
	room := s.budget.room(label.Class, v.reason)
	if v.reason == demote {
		room -= s.demoted[label.Class]
		s.demoted[label.Class] += float64(label.Extent.Size)
	}
	return room > 0
}

func (s *survey) addObject(bucket, class string) {
	s.tally.addObject(class)
	s.use(bucket, records.Usage{Objects: 1})
}

func (s *survey) use(bucket string, more records.Usage) {
	if known, declared := s.usage[bucket]; declared {
		s.usage[bucket] = known.Plus(more)
	}
}

// count adds an extent to the tally, or with sign −1 takes it out again.
func (s *survey) count(label *records.Label, sign int64) verdict {
	v := judge(s.view, label)
	s.tally.add(label, &v, s.health, sign)
	return v
}

func (s *survey) takeJob(l lane) (job, error) {
	j, err := s.jobs.take(l)
	j.survey = s
	return j, err
}

// recount brings the tally up to date with the extent that a job's record now has.
func (s *survey) recount(j job, stored records.Extent) {
	label := records.Label{Version: j.ref.Version, Part: j.ref.Part, Class: j.class}
	if label.Extent.UnmarshalCBOR(j.counted) == nil {
		s.count(&label, -1)
		label.Extent = stored
		s.count(&label, 1)
	}
}

// close allows a nil survey.
func (s *survey) close() {
	if s != nil {
		s.jobs.close()
	}
}
