package mover

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// A tally counts a share of the store's data for the report.
type tally struct {
	state  *extent.State
	report records.Report
	// exposed counts the extents that do not outlast a domain. It is not kept if the configuration alone rules that out.
	exposed int64
	// unsearchable counts the faults that a search may miss: records that do not decode, and chunks on nodes that the store no longer has.
	unsearchable int64
}

func newTally(state *extent.State) *tally {
	t := &tally{state: state, report: records.Report{
		Layout: state.Config.Layout, Classes: map[string]records.ClassReport{}, Chunks: make([]int64, len(state.Nodes)), OutlastsADomain: writesOutlastADomain(state),
	}}
	for _, class := range state.Config.Classes {
		t.report.Classes[class.Name] = records.ClassReport{}
	}
	return t
}

// writesOutlastADomain places an extent in each code that is being written. Versions differ in their nodes, but not in how they are spread.
func writesOutlastADomain(state *extent.State) bool {
	domains, shared := map[string]bool{}, false
	for _, node := range state.Config.Nodes {
		shared, domains[node.Domain] = shared || node.Domain != "" && domains[node.Domain], true
	}
	outlasts := func(c *records.Class) bool {
		home, err := state.Placer(records.Version{}, 0, c.Groups, c.Pools).Home(c.N)
		return err == nil && state.OutlastsADomain(new(extent.Blank(1, c.Code(), home)))
	}
	return shared && !slices.ContainsFunc(state.Config.Classes, func(c records.Class) bool {
		return c.Sample.Percent > 0 || !outlasts(&c) || c.Cold() != nil && !outlasts(c.Cold())
	})
}

func (t *tally) addObject(class string) {
	c := t.report.Classes[class]
	c.Objects++
	t.report.Classes[class] = c
}

// addHeat counts an extent's bytes at its level, if its class's heat is known.
func (t *tally) addHeat(h *classHeat, label *records.Label) {
	if class := t.state.Config.Class(label.Class); h != nil && class != nil {
		c := t.report.Classes[label.Class]
		if c.Heat == nil {
			c.Heat = new(tiering.Histogram)
		}
		c.Heat[h.level(class, label)] += float64(label.Extent.Size)
		t.report.Classes[label.Class] = c
	}
}

func (t *tally) add(label *records.Label, v *verdict, health nodesHealth, sign int64) {
	e, r := &label.Extent, &t.report
	if e.Size == 0 {
		return
	}
	c, amount := r.Classes[label.Class], records.Amount{Extents: sign, Bytes: sign * e.Size}
	grow(amountAt(&c, records.CodeReport{N: e.Code.N, K: e.Code.K, Groups: e.Groups()}), amount)
	grow(&c.Total, amount)
	grow(&c.Sizes[min(bits.Len64(uint64(e.Size-1)/layout.TinyBytes), len(c.Sizes)-1)], amount)
	if v.wrongCode || v.wrongPool {
		grow(&c.Pending, amount)
		c.ToWrite += sign * newBytes(&v.target)
	}
	r.Classes[label.Class] = c

	for _, slot := range e.Slots {
		if !health.reachable(slot) {
			r.Missing += sign
		}
		if slot.Node < len(r.Chunks) {
			r.Chunks[slot.Node] += sign
		} else {
			t.unsearchable += sign
		}
	}
	if v.tolerance < 0 {
		r.Unreadable += sign
	}
	if r.OutlastsADomain && !t.state.OutlastsADomain(e) {
		t.exposed += sign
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
	r.OutlastsADomain = r.OutlastsADomain && t.exposed == 0
	for name, c := range r.Classes {
		c.Codes = slices.DeleteFunc(slices.Clone(c.Codes), func(code records.CodeReport) bool { return code.Amount.Extents <= 0 })
		r.Classes[name] = c
	}
	return &r
}

// sumReports adds up the counts of different holders at one layout.
func sumReports(counts []*records.Report) *records.Report {
	sum := &records.Report{
		Layout: counts[0].Layout, Classes: map[string]records.ClassReport{}, Chunks: make([]int64, len(counts[0].Chunks)), Fenced: true, OutlastsADomain: true,
	}
	for _, r := range counts {
		sum.Missing, sum.Unreadable, sum.Misplaced = sum.Missing+r.Missing, sum.Unreadable+r.Unreadable, sum.Misplaced+r.Misplaced
		sum.Problem, sum.Fenced, sum.OutlastsADomain = cmp.Or(sum.Problem, r.Problem), sum.Fenced && r.Fenced, sum.OutlastsADomain && r.OutlastsADomain
		if all, more := &sum.Repairs, r.Repairs; more.Movers == len(counts) {
			*all = records.Repairs{Extents: all.Extents + more.Extents, Bytes: all.Bytes + more.Bytes, Took: all.Took + more.Took, Movers: more.Movers}
		}
		for node, chunks := range r.Chunks {
			sum.Chunks[node] += chunks
		}
		for name, more := range r.Classes {
			c := sum.Classes[name]
			c.Objects, c.ToWrite = c.Objects+more.Objects, c.ToWrite+more.ToWrite
			grow(&c.Total, more.Total)
			grow(&c.Pending, more.Pending)
			for i := range c.Sizes {
				grow(&c.Sizes[i], more.Sizes[i])
			}
			if more.Heat != nil {
				c.Heat = cmp.Or(c.Heat, new(tiering.Histogram))
				for level, bytes := range more.Heat {
					c.Heat[level] += bytes
				}
			}
			for _, code := range more.Codes {
				grow(amountAt(&c, code), code.Amount)
			}
			sum.Classes[name] = c
		}
	}
	return sum
}

func grow(a *records.Amount, by records.Amount) {
	a.Extents, a.Bytes = a.Extents+by.Extents, a.Bytes+by.Bytes
}

// amountAt returns the class's count for a code, which it adds if need be.
func amountAt(c *records.ClassReport, code records.CodeReport) *records.Amount {
	at, found := slices.BinarySearchFunc(c.Codes, code, func(a, b records.CodeReport) int {
		return cmp.Or(a.N-b.N, a.K-b.K, a.Groups-b.Groups)
	})
	if !found {
		c.Codes = slices.Insert(c.Codes, at, records.CodeReport{N: code.N, K: code.K, Groups: code.Groups})
	}
	return &c.Codes[at].Amount
}
