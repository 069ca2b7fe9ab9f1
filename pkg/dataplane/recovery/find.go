package recovery

import (
	"cmp"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A find is one version of a key, as far as it can be read.
type find struct {
	version records.Version
	// written is when its last piece was.
	written records.Timestamp
	// order is as in its record, if its bucket keeps versions.
	order records.Version
	// pieces has the newest readable bytes of each part, by number, in their safest
	// coding. An object written in one piece has part 0 alone.
	pieces []records.Label
	// broken says that the newest bytes of some part cannot be read.
	broken bool
	// codings are those of the version.
	codings []*coding
}

// finds sorts the codings of one key into versions, the newest first.
func finds(codings []*coding, config *records.Config) []*find {
	var all []*find
	for _, c := range codings {
		at := slices.IndexFunc(all, func(f *find) bool { return f.version == c.label.Version })
		if at < 0 {
			at, all = len(all), append(all, &find{version: c.label.Version})
		}
		all[at].written, all[at].codings = max(all[at].written, c.label.Modified), append(all[at].codings, c)
	}
	for _, f := range all {
		f.choosePieces(config)
	}
	slices.SortFunc(all, func(a, b *find) int {
		return cmp.Or(cmp.Compare(b.written, a.written), slices.Compare(b.version[:], a.version[:]))
	})
	return all
}

func (f *find) choosePieces(config *records.Config) {
	type choice struct {
		label     records.Label
		tolerance int
	}
	best, newest := map[int]choice{}, map[int]records.Timestamp{}
	for _, c := range f.codings {
		label := c.arrange(config)
		newest[label.Part] = max(newest[label.Part], label.Modified)
		next := choice{label, tolerance(&label.Extent, []*coding{c})}
		old, known := best[label.Part]
		better := label.Modified > old.label.Modified || label.Modified == old.label.Modified && next.tolerance > old.tolerance
		if next.tolerance >= 0 && (!known || better) {
			best[label.Part] = next
		}
	}
	for part, modified := range newest {
		chosen, readable := best[part]
		if f.broken = f.broken || !readable || chosen.label.Modified < modified; readable {
			f.pieces = append(f.pieces, chosen.label)
		}
	}
	slices.SortFunc(f.pieces, func(a, b records.Label) int { return a.Part - b.Part })
}

func (f *find) multipart() bool { return f.codings[0].label.Part != 0 }

// gapless reports whether an upload has each part from 1 to its last.
func (f *find) gapless() bool {
	return !f.broken && f.pieces[len(f.pieces)-1].Part == len(f.pieces)
}

// attributes returns those that the upload began with, if any chunk still says.
func (f *find) attributes() records.Attributes {
	for _, c := range f.codings {
		if hasAttributes(c.label) {
			return c.label.Attributes
		}
	}
	return records.Attributes{}
}

// named reports whether the version was written while its bucket kept versions.
func (f *find) named() bool {
	return slices.ContainsFunc(f.codings, func(c *coding) bool { return c.label.Named })
}

// recovered marks a version's record as one that was made from its labels.
func (f *find) recovered(o *records.Object) *records.Object {
	o.Recovered, o.Named, o.Order = true, f.named(), cmp.Or(f.order, o.Order)
	o.Rebuilt, o.StaleTags = records.Now(), len(o.Attributes.Tags) > 0
	return o
}
