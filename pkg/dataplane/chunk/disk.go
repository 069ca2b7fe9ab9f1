package chunk

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A disk admits a set number of requests at a time and queues the rest. Keeping the queue here, rather
// than in the kernel, is what lets a cancelled read cost nothing, and a read pass the writes that wait.
type disk struct {
	metrics *metrics

	mu      sync.Mutex
	idle    int
	waiting scheduler.DiskScheduler[chan struct{}]

	// An emulated disk has depth 1, so whoever holds its turn owns these.
	emulated *latencymodel.Disk
	random   *rand.Rand
	freeAt   time.Time
}

func newDisk(depth int, emulated *latencymodel.Disk, m *metrics) *disk {
	if emulated != nil {
		depth = 1
	}
	return &disk{metrics: m, idle: max(depth, 1), emulated: emulated, random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))}
}

// serve runs do when its turn comes, unless ctx ends first. Work that has
// started runs to its end, as it would on a real disk, and is always measured:
// counting only the reads that win their race would flatter the disk.
// It returns the time spent waiting and working.
func (d *disk) serve(ctx context.Context, work scheduler.DiskWork, bytes int64, do func() error) (time.Duration, error) {
	arrived := time.Now()
	if err := d.acquire(ctx, work); err != nil {
		d.metrics.dropped.Inc()
		return 0, err
	}
	defer d.release()
	started := time.Now()
	if err := do(); err != nil {
		return 0, err
	}
	service := time.Since(started)
	if d.emulated != nil {
		started, service = d.emulate(arrived, work, bytes, service)
	}
	d.metrics.observe(work, bytes, started.Sub(arrived), service)
	return started.Sub(arrived) + service, nil
}

// write gives a turn to a step that sends some bytes to the disk and waits for them.
// It cannot be cancelled, since the rest of the chunk may still be arriving on its connection.
func (d *disk) write(level scheduler.Level, bytes int64, step func() error) error {
	if d.emulated != nil { // The real disk beneath is shared, and its syncs are no part of the emulated one's time.
		if err := step(); err != nil {
			return err
		}
		step = func() error { return nil }
	}
	_, err := d.serve(context.Background(), scheduler.DiskWork{Level: level, Write: true}, bytes, step)
	return err
}

// chore gives a turn to background work that reads the given bytes of chunks, or with none touches only their metadata.
func (d *disk) chore(ctx context.Context, bytes int64, do func() error) error {
	if d.emulated != nil && bytes == 0 { // An emulated disk has no metadata.
		return do()
	}
	_, err := d.serve(ctx, scheduler.DiskWork{Level: scheduler.Background}, bytes, do)
	return err
}

// emulate waits until the emulated disk would be done. It keeps that disk's own
// clock, so that a late wake-up delays one reply and not the queue behind it.
func (d *disk) emulate(arrived time.Time, work scheduler.DiskWork, bytes int64, actual time.Duration) (started time.Time, service time.Duration) {
	started = d.freeAt
	if arrived.After(started) {
		started = arrived
	}
	law := *d.emulated
	if work.Write {
		law = law.Writes()
	}
	service = max(actual, time.Duration(law.ServiceTime(d.random, bytes)*float64(time.Second)))
	d.freeAt = started.Add(service)
	time.Sleep(time.Until(d.freeAt))
	return started, service
}

func (d *disk) acquire(ctx context.Context, work scheduler.DiskWork) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	d.mu.Lock()
	if d.idle > 0 {
		d.idle--
		d.mu.Unlock()
		return nil
	}
	turn := make(chan struct{})
	ticket := d.waiting.Push(work, turn)
	d.mu.Unlock()

	select {
	case <-turn:
		return nil
	case <-ctx.Done():
		d.mu.Lock()
		removed := d.waiting.Remove(work, ticket)
		d.mu.Unlock()
		if !removed { // Its turn came at the same moment.
			d.release()
		}
		return ctx.Err()
	}
}

func (d *disk) release() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if turn, ok := d.waiting.Pop(); ok {
		close(turn)
	} else {
		d.idle++
	}
}

func (d *disk) queued() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.waiting.Len()
}
