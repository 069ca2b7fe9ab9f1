package mover

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// move does what a job's record needs now, and returns the extent that it is left with, and whether that is a new one.
// It runs on a goroutine of its own.
func (c *coordinator) move(ctx context.Context, now view, j job) (records.Extent, bool, error) {
	holder, err := c.index.Holder(ctx, j.ref)
	if err != nil {
		return records.Extent{}, false, err
	}
	label := holder.Label()
	v := judge(now, &label)
	if v.reason == "" || j.lane == repairs && v.reason != repair || v.changesTier() && !c.budget.spend(label.Class, v.reason, label.Extent.Size) {
		return label.Extent, false, nil
	}
	defer c.metrics.observeWork("move", time.Now())
	moved, err := c.moveTo(ctx, now, holder, v.reason, v.target)
	if err != nil && v.reason == repair && !errors.Is(err, context.Canceled) && !errors.Is(err, records.ErrChanged) {
		// Taking the extent home on the way needs more nodes to work than mending it does.
		if least, ok := now.judgement(&label).patched(); ok && !slices.Equal(least.Slots, v.target.Slots) {
			moved, err = c.moveTo(ctx, now, holder, repair, least)
		}
	}
	if err != nil && v.changesTier() {
		c.budget.refund(label.Class, label.Extent.Size)
	}
	if err == nil {
		c.metrics.moved.WithLabelValues(string(v.reason)).Add(float64(moved.Size))
	} else if _, gone := c.index.Holder(ctx, j.ref); errors.Is(gone, records.ErrNoObject) {
		err = gone
	}
	return moved, err == nil, err
}

// moveTo gives up if the move was decided on a view that has passed. A repair goes on
// while its own nodes are well, or another that keeps restarting would starve it.
func (c *coordinator) moveTo(ctx context.Context, from view, holder records.Holder, why reason, target records.Extent) (records.Extent, error) {
	ctx, cancel := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	defer watcher.Wait()
	defer cancel()
	watcher.Go(func() {
		for sleep(ctx, c.interval) {
			if now, _ := c.look(); !now.same(from) && (why != repair || !(judgement{health: now.health}).fits(&target)) {
				cancel()
			}
		}
	})
	surcharge := max(layout.LeastMoveBytes-target.Size, 0)
	r := rewrite{Mover: c.Mover, view: from, holder: holder, target: target, pace: func(bytes int64) (err error) {
		if why == repair { // Safety is not rationed.
			return nil
		}
		for bytes, surcharge = bytes+surcharge, 0; bytes > 0 && err == nil; bytes -= extent.StripeSize {
			err = c.limiter.WaitN(ctx, int(min(bytes, extent.StripeSize)))
		}
		return err
	}}
	moved, err := r.run(ctx)
	if err == nil {
		c.metrics.written.WithLabelValues(string(why)).Add(float64(newBytes(&target)))
	}
	return moved, err
}
