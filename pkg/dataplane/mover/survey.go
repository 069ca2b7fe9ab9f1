package mover

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// A survey is one reading of a mover's share of the index: what it counted, and the jobs that it found.
type survey struct {
	view
	// These are as they were when it began. share is a digest.
	share    uint64
	revision int64
	marks    records.Version
	fenced   bool

	tally   *tally
	sampler sampler
	jobs    jobQueue
	// unfinished says that another may find something to do, though the index has not changed.
	unfinished bool
}

func (s *survey) run(ctx context.Context, x *records.Index, spans []records.Span) error {
	s.tally, s.jobs = newTally(s.state), jobQueue{scratch.NewSpool(ranks)}
	var damage records.Damage
	var overflow error // The jobs so far are still worth doing, and later surveys find the rest.
	visit := func(h records.Holder) error {
		label := h.Label()
		if s.sampler.add(h.Position, label.Extent.Size); label.Part == 0 {
			s.tally.addObject(label.Class)
		}
		if v := s.count(&label, 1); v.reason != "" && overflow == nil {
			s.unfinished, overflow = true, s.jobs.add(v.rank(), h.Ref(), &label)
		}
		return nil
	}
	for _, span := range spans {
		s.sampler.beginSpan()
		if err := damage.Absorb(x.HoldersIn(ctx, span, func(o *records.Object) { s.tally.addObject(o.Class) }, visit)); err != nil {
			return err
		}
	}
	report := &s.tally.report
	if overflow != nil {
		report.Problem = "some moves have to wait for a later survey: " + overflow.Error()
	}
	// A record that cannot be read may have chunks on a draining node.
	if report.Fenced = s.fenced && damage.Count == 0; damage.Count > 0 {
		report.Unreadable, report.Problem = report.Unreadable+damage.Count, damage.Error()
	}
	s.unfinished = s.unfinished || report.Problem != ""
	return nil
}

// count adds an extent to the tally, or with sign −1 takes it out again.
func (s *survey) count(label *records.Label, sign int64) verdict {
	v := judge(s.state, s.health, label)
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
