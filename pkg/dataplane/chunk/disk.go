package chunk

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// backgroundShare gives background work one turn in this many on a disk that is
// never idle. Otherwise overload would stall the very move that would cure it.
const backgroundShare = 8

// A disk admits a set number of reads at a time and queues the rest. Keeping the
// queue here, rather than in the kernel, is what lets a cancelled read cost nothing.
type disk struct {
	metrics *metrics

	mu                  sync.Mutex
	idle                int
	waiting, background scheduler.DiskQueue[chan struct{}]
	// passedOver counts the turns that clients have had while background work waited.
	passedOver int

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

// serve runs read when its turn comes, unless ctx ends first. A read that has
// started runs to its end, as it would on a real disk, and is always measured:
// counting only those that win their race would flatter the disk.
// It returns the time spent waiting and reading.
func (d *disk) serve(ctx context.Context, level scheduler.Level, bytes int64, read func() error) (time.Duration, error) {
	arrived := time.Now()
	if err := d.acquire(ctx, level); err != nil {
		d.metrics.dropped.Inc()
		return 0, err
	}
	defer d.release()
	started := time.Now()
	if err := read(); err != nil {
		return 0, err
	}
	service := time.Since(started)
	if d.emulated != nil {
		started, service = d.emulate(arrived, bytes, service)
	}
	d.metrics.observeRead(level == scheduler.Background, bytes, started.Sub(arrived), service)
	return started.Sub(arrived) + service, nil
}

// emulate waits until the emulated disk would be done. It keeps that disk's own
// clock, so that a late wake-up delays one reply and not the queue behind it.
func (d *disk) emulate(arrived time.Time, bytes int64, actual time.Duration) (started time.Time, service time.Duration) {
	started = d.freeAt
	if arrived.After(started) {
		started = arrived
	}
	service = max(actual, time.Duration(d.emulated.ServiceTime(d.random, bytes)*float64(time.Second)))
	d.freeAt = started.Add(service)
	time.Sleep(time.Until(d.freeAt))
	return started, service
}

func (d *disk) acquire(ctx context.Context, level scheduler.Level) error {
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
	queue := &d.waiting
	if level >= scheduler.Background {
		queue = &d.background
	}
	ticket := queue.Push(level, turn)
	d.mu.Unlock()

	select {
	case <-turn:
		return nil
	case <-ctx.Done():
		d.mu.Lock()
		removed := queue.Remove(ticket)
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
	queue := &d.waiting
	if d.passedOver++; d.background.Len() == 0 {
		d.passedOver = 0
	} else if d.waiting.Len() == 0 || d.passedOver == backgroundShare {
		queue, d.passedOver = &d.background, 0
	}
	if turn, ok := queue.Pop(); ok {
		close(turn)
	} else {
		d.idle++
	}
}

func (d *disk) queued() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.waiting.Len() + d.background.Len()
}
