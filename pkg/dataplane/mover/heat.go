package mover

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// A classHeat is the stored heat of a class, as a mover last read it. It never changes.
type classHeat struct {
	records.Heat
	levels tiering.Snapshot
}

// heats has no entry for a class whose heat is not known.
type heats map[string]*classHeat

// followHeat keeps this mover's copy up to date.
func (c *coordinator) followHeat(ctx context.Context) error {
	known, next := *c.heats.Load(), heats{}
	for _, class := range c.cluster.Current().Config.Classes {
		if class.Tiering.HalfLife == 0 {
			continue
		}
		latest, err := c.index.Heat(ctx, class.Name)
		if old := known[class.Name]; old != nil && latest != nil && latest.At == old.At {
			next[class.Name] = old
			continue
		}
		var levels tiering.Snapshot
		if latest != nil {
			latest, levels, err = readHeat(ctx, c.index, class.Name)
		}
		if err != nil {
			return err
		}
		if latest != nil {
			next[class.Name] = &classHeat{*latest, levels}
		}
	}
	c.heats.Store(&next)
	return nil
}

// settled reports whether enough reads have been counted, for long enough, to tell what is cold. A nil heat has none.
func (h *classHeat) settled(t records.Tiering) bool {
	const leastReads = 200
	return h != nil && h.At.Time().Sub(h.Since.Time()) >= t.HalfLife && h.Reads.Total() >= leastReads
}

// level returns that of an extent's object.
func (h *classHeat) level(class *records.Class, label *records.Label) int {
	switch {
	case extent.IsSmall(class, label.Extent.Size) || time.Since(label.Modified.Time()) < class.Tiering.HalfLife:
		return tiering.Exempt
	case h == nil:
		return 0
	}
	return h.levels.Level(label.Version.HeatID())
}

// describe adds what heat says to a class's report, which has its bytes by level.
func (h *classHeat) describe(t records.Tiering, r *records.ClassReport) {
	if r.Splits, r.ColdReads = nil, 0; h != nil && h.Lately >= 1 {
		r.ColdReads = h.ColdLately / h.Lately
	}
	if r.HeatSettled = h.settled(t) && r.Heat != nil; r.HeatSettled {
		r.Splits = tiering.Splits(&h.Reads, r.Heat)
	}
}

// readHeat returns nils if the index has none that is whole.
func readHeat(ctx context.Context, x *records.Index, class string) (*records.Heat, tiering.Snapshot, error) {
	h, err := x.Heat(ctx, class)
	if h == nil {
		return nil, nil, err
	}
	levels, err := x.HeatLevels(ctx, class)
	if levels == nil {
		return nil, nil, err
	}
	return h, levels, nil
}
