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

func measuredDisk(depth int, emulated *latencymodel.Disk) *disk {
	d := newDisk(depth, emulated)
	d.metrics = newMetrics(nil, nil)
	return d
}

func TestTheQueueServesByLevelAndDropsCancelledReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := measuredDisk(1, nil)
		cancelled, cancel := context.WithCancel(t.Context())
		var served []string
		var all sync.WaitGroup
		read := func(ctx context.Context, name string, level scheduler.Level) {
			all.Go(func() {
				_, _ = d.serve(ctx, scheduler.DiskWork{Level: level}, func() (int64, error) {
					time.Sleep(time.Second)
					served = append(served, name)
					return 1, nil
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
		d := measuredDisk(8, &latencymodel.Disk{Setup: latencymodel.Constant(0.5), Bandwidth: 4000})
		started := time.Now()
		var all sync.WaitGroup
		for range 4 {
			all.Go(func() { _, _ = d.serve(t.Context(), scheduler.DiskWork{}, func() (int64, error) { return 1000, nil }) })
		}
		all.Wait()
		if took := time.Since(started); took != 3*time.Second {
			t.Errorf("four reads of 0.75 s took %v of virtual time", took)
		}
	})
}

func TestBackgroundWorkIsNotStarved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := measuredDisk(1, nil)
		var served []scheduler.Level
		var all sync.WaitGroup
		for _, level := range append([]scheduler.Level{0, scheduler.Background}, make([]scheduler.Level, 20)...) {
			all.Go(func() {
				_, _ = d.serve(t.Context(), scheduler.DiskWork{Level: level}, func() (int64, error) {
					time.Sleep(time.Second)
					served = append(served, level)
					return 1, nil
				})
			})
			synctest.Wait()
		}
		if all.Wait(); slices.Index(served, scheduler.Background) != 8 {
			t.Errorf("levels were served in the order %v", served)
		}
	})
}

func TestAReadWaitsForOneWriteOfABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := measuredDisk(1, &latencymodel.Disk{Setup: latencymodel.Constant(1)})
		var all sync.WaitGroup
		oneByte := func() (int64, error) { return 1, nil }
		for range 10 {
			all.Go(func() { _ = d.turn(t.Context(), scheduler.DiskWork{Write: true}, oneByte) })
		}
		synctest.Wait()
		if took, err := d.serve(t.Context(), scheduler.DiskWork{}, oneByte); err != nil || took != 3*time.Second {
			t.Errorf("a read of 1 s took %v behind writes of 2 s, with the error %v", took, err)
		}
		all.Wait()
	})
}

func TestBackgroundWorkRestsOnlyWhileClientsUseTheDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDisk(1, nil)
		restsAfter := func(work scheduler.DiskWork, ago time.Duration) time.Duration {
			if d.acquire(t.Context(), work) == nil {
				d.release()
			}
			time.Sleep(ago)
			began := time.Now()
			d.rest(t.Context(), 20*time.Millisecond)
			return time.Since(began)
		}
		got := []time.Duration{restsAfter(background, 0), restsAfter(scheduler.DiskWork{}, time.Second), restsAfter(scheduler.DiskWork{}, time.Minute)}
		if want := []time.Duration{0, 180 * time.Millisecond, 0}; !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
