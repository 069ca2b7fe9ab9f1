package mover

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// maxJobs bounds the mover's memory. What does not fit is found by the next survey.
const maxJobs = 100_000

// A job is an extent that should move. The lowest rank goes first.
type job struct {
	ref  records.Ref
	rank int
}

// routineRank is the lowest rank that is not a repair.
const routineRank = math.MaxInt - 2

// rank puts repairs first, from the most endangered, then re-encoding, then
// rebalancing. What seems beyond repair goes last, where it holds nothing up.
func (v *verdict) rank() int {
	switch {
	case v.tolerance < 0:
		return math.MaxInt
	case v.reason == repair:
		return v.tolerance
	case v.reason == reencode:
		return routineRank
	default:
		return routineRank + 1
	}
}

// A tally counts the store's data for the report.
type tally struct {
	health nodesHealth
	report records.Report
}

func newTally(state *extent.State, health nodesHealth) *tally {
	t := &tally{health: health, report: records.Report{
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

// add counts an extent, or with sign −1 takes it out again.
func (t *tally) add(label *records.Label, v *verdict, sign int64) {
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
	if v.wrongCode {
		count(&c.Pending)
	}
	r.Classes[label.Class] = c

	for _, slot := range e.Slots {
		if !t.health.reachable(slot) {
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

// survey reads the whole index, counts it, and returns the most urgent jobs in order.
func (m *Mover) survey(ctx context.Context, state *extent.State, health nodesHealth) (*tally, []job, error) {
	t := newTally(state, health)
	var jobs []job
	trim := func() {
		slices.SortStableFunc(jobs, func(a, b job) int { return cmp.Compare(a.rank, b.rank) })
		jobs = jobs[:min(len(jobs), maxJobs)]
	}
	err := m.index.Holders(ctx, func(o *records.Object) { t.addObject(o.Class) }, func(h records.Holder) error {
		label := h.Label()
		if label.Part == 0 {
			t.addObject(label.Class)
		}
		v := judge(state, health, &label)
		t.add(&label, &v, 1)
		if v.reason != "" {
			if jobs = append(jobs, job{ref: h.Ref(), rank: v.rank()}); len(jobs) >= maxJobs+maxJobs/4 {
				trim()
			}
		}
		return nil
	})
	trim()
	return t, jobs, err
}
