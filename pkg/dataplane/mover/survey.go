package mover

import (
	"cmp"
	"context"
	"maps"
	"math/bits"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// A survey is one reading of the whole index: what it counted, and the jobs that it found.
type survey struct {
	view
	// revision, marked and fenced are as they were when it began.
	revision, marked int64
	fenced           bool

	tally *tally
	jobs  jobQueue
	// unfinished says that another may find something to do, though the index has not changed.
	unfinished bool
}

func (s *survey) run(ctx context.Context, x *records.Index) error {
	s.tally, s.jobs = newTally(s.state), jobQueue{scratch.NewSpool(ranks)}
	var damage records.Damage
	var overflow error // The jobs so far are still worth doing, and later surveys find the rest.
	err := damage.Absorb(x.Holders(ctx, func(o *records.Object) { s.tally.addObject(o.Class) }, func(h records.Holder) error {
		label := h.Label()
		if label.Part == 0 {
			s.tally.addObject(label.Class)
		}
		if v := s.count(&label, 1); v.reason != "" && overflow == nil {
			s.unfinished, overflow = true, s.jobs.add(v.rank(), h.Ref(), &label)
		}
		return nil
	}))
	report := &s.tally.report
	if overflow != nil {
		report.Problem = "some moves have to wait for a later survey: " + overflow.Error()
	}
	// A record that cannot be read may have chunks on a draining node.
	if report.Fenced = s.fenced && damage.Count == 0; damage.Count > 0 {
		report.Unreadable, report.Problem = report.Unreadable+damage.Count, damage.Error()
	}
	s.unfinished = s.unfinished || report.Problem != ""
	return err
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

// A tally counts the store's data for the report.
type tally struct{ report records.Report }

func newTally(state *extent.State) *tally {
	t := &tally{report: records.Report{
		Layout: state.Config.Layout, Classes: map[string]records.ClassReport{}, Chunks: make([]int64, len(state.Nodes)),
	}}
	for _, class := range state.Config.Classes {
		t.report.Classes[class.Name] = records.ClassReport{}
	}
	return t
}

func (t *tally) addObject(class string) {
	c := t.report.Classes[class]
	c.Objects++
	t.report.Classes[class] = c
}

func (t *tally) add(label *records.Label, v *verdict, health nodesHealth, sign int64) {
	e, r := &label.Extent, &t.report
	if e.Size == 0 {
		return
	}
	count := func(a *records.Amount) { a.Extents, a.Bytes = a.Extents+sign, a.Bytes+sign*e.Size }
	c := r.Classes[label.Class]
	code := records.CodeReport{N: e.Code.N, K: e.Code.K, Groups: e.Groups()}
	at, found := slices.BinarySearchFunc(c.Codes, code, func(a, b records.CodeReport) int {
		return cmp.Or(a.N-b.N, a.K-b.K, a.Groups-b.Groups)
	})
	if !found {
		c.Codes = slices.Insert(c.Codes, at, code)
	}
	count(&c.Codes[at].Amount)
	count(&c.Total)
	count(&c.Sizes[min(bits.Len64(uint64(e.Size-1)/layout.TinyBytes), len(c.Sizes)-1)])
	if v.wrongCode {
		count(&c.Pending)
	}
	r.Classes[label.Class] = c

	for _, slot := range e.Slots {
		if !health.reachable(slot) {
			r.Missing += sign
		}
		if slot.Node < len(r.Chunks) {
			r.Chunks[slot.Node] += sign
		}
	}
	if v.tolerance < 0 {
		r.Unreadable += sign
	}
	if v.misplaced {
		r.Misplaced += sign
	}
	r.Problem = cmp.Or(r.Problem, v.blocked)
}

// snapshot returns a copy of the report, without the codes that hold nothing.
func (t *tally) snapshot() *records.Report {
	r := t.report
	r.Classes, r.Chunks = maps.Clone(r.Classes), slices.Clone(r.Chunks)
	for name, c := range r.Classes {
		c.Codes = slices.DeleteFunc(slices.Clone(c.Codes), func(code records.CodeReport) bool { return code.Amount.Extents <= 0 })
		r.Classes[name] = c
	}
	return &r
}
