package chunk

import (
	"context"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

func TestTheQueueServesByLevelAndDropsCancelledReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk(1, nil, newMetrics(nil, nil))
		cancelled, cancel := context.WithCancel(t.Context())
		var served []string
		var all sync.WaitGroup
		read := func(ctx context.Context, name string, level scheduler.Level) {
			all.Go(func() {
				_, _ = d.serve(ctx, level, 1, func() error {
					time.Sleep(time.Second)
					served = append(served, name)
					return nil
				})
			})
			synctest.Wait()
		}
		read(cancelled, "started", 0)
		read(t.Context(), "background", scheduler.Background)
		read(t.Context(), "cold", 1)
		read(cancelled, "dropped", 0)
		read(t.Context(), "hot", 0)
		cancel()
		all.Wait()
		if want := []string{"started", "hot", "cold", "background"}; !slices.Equal(served, want) {
			t.Errorf("served %v, want %v", served, want)
		}
	})
}

func TestAnEmulatedDiskServesOneReadAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk(8, &latencymodel.Disk{Setup: latencymodel.Constant(0.5), Bandwidth: 4000}, newMetrics(nil, nil))
		started := time.Now()
		var all sync.WaitGroup
		for range 4 {
			all.Go(func() { _, _ = d.serve(t.Context(), 0, 1000, func() error { return nil }) })
		}
		all.Wait()
		if took := time.Since(started); took != 3*time.Second {
			t.Errorf("four reads of 0.75 s took %v of virtual time", took)
		}
	})
}

func TestBackgroundWorkIsNotStarved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk(1, nil, newMetrics(nil, nil))
		var served []scheduler.Level
		var all sync.WaitGroup
		for _, level := range append([]scheduler.Level{0, scheduler.Background}, make([]scheduler.Level, 20)...) {
			all.Go(func() {
				_, _ = d.serve(t.Context(), level, 1, func() error {
					time.Sleep(time.Second)
					served = append(served, level)
					return nil
				})
			})
			synctest.Wait()
		}
		if all.Wait(); slices.Index(served, scheduler.Background) != backgroundShare {
			t.Errorf("levels were served in the order %v", served)
		}
	})
}
