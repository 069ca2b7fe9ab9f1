package mover

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// mend marks absent chunks as lost, for the survey to find, counts those records in marked, and deletes orphans.
func (m *Mover) mend(state *extent.State, history *historian, marked *atomic.Int64) findings {
	return findings{
		absent: func(ctx context.Context, h records.Holder, slots []int) error {
			defer marked.Add(1)
			return m.markLost(ctx, h, slots)
		},
		orphans: func(ctx context.Context, chunks []records.Placed) {
			if !paused(state.Config) && history.vouch(ctx, state.Config.Epoch) == nil { // Its own loop says why not.
				m.metrics.deleted.WithLabelValues("orphan").Add(float64(m.cluster.Delete(ctx, chunks)))
			}
		},
	}
}

func (m *Mover) markLost(ctx context.Context, h records.Holder, slots []int) error {
	bad := h.Label().Extent.Slots
	for {
		e := h.Label().Extent
		e.Slots = slices.Clone(e.Slots)
		var changed bool
		for _, i := range slots {
			if i < len(e.Slots) && e.Slots[i] == bad[i] {
				e.Slots[i].Lost, changed = true, true
			}
		}
		if !changed {
			return nil
		}
		err := m.index.Swap(ctx, h, nil, e)
		if !errors.Is(err, records.ErrChanged) {
			return err
		}
		if h, err = m.index.Holder(ctx, h.Ref()); errors.Is(err, records.ErrNoObject) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
