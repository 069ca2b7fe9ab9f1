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
	depth   int

	mu      sync.Mutex
	idle    int
	waiting scheduler.DiskScheduler[chan struct{}]
	// wanted is when a client last asked for a turn.
	wanted time.Time

	// An emulated disk has depth 1, so whoever holds its turn owns these.
	emulated *latencymodel.Disk
	random   *rand.Rand
	freeAt   time.Time
}

// newDisk returns a disk that must be given its metrics before it serves.
func newDisk(depth int, emulated *latencymodel.Disk) *disk {
	if emulated != nil {
		depth = 1
	}
	return &disk{depth: max(depth, 1), idle: max(depth, 1), emulated: emulated, random: rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))}
}

// A step is the work of one turn. It returns the bytes that it moved.
type step = func() (bytes int64, err error)

// serve runs do when its turn comes, unless ctx ends first. Work that has
// started runs to its end, as it would on a real disk, and is always measured:
// counting only the reads that win their race would flatter the disk.
// It returns the time spent waiting and working.
func (d *disk) serve(ctx context.Context, work scheduler.DiskWork, do step) (time.Duration, error) {
	arrived := time.Now()
	if err := d.acquire(ctx, work); err != nil {
		d.metrics.dropped.Inc()
		return 0, err
	}
	defer d.release()
	started := time.Now()
	bytes, err := do()
	if err != nil {
		return 0, err
	}
	service := time.Since(started)
	if d.emulated != nil {
		started, service = d.emulate(arrived, work, bytes, service)
	}
	d.metrics.observe(work, bytes, started.Sub(arrived), service)
	return started.Sub(arrived) + service, nil
}

// turn is serve for those who need no time. A client's write is never cancelled, since the rest of it may still be arriving.
func (d *disk) turn(ctx context.Context, work scheduler.DiskWork, do step) error {
	if d.emulated != nil && work.Write { // The real disk beneath is shared, and its syncs are no part of the emulated one's time.
		bytes, err := do()
		if err != nil {
			return err
		}
		do = func() (int64, error) { return bytes, nil }
	}
	_, err := d.serve(ctx, work, do)
	return err
}

var background = scheduler.DiskWork{Level: scheduler.Background}

// chore gives a turn to background work that touches only the metadata of chunks.
func (d *disk) chore(ctx context.Context, do func() error) error {
	if d.emulated != nil { // An emulated disk has no metadata.
		return do()
	}
	return d.turn(ctx, background, func() (int64, error) { return 0, do() })
}

// rest keeps a run of background work to a tenth of the time of a disk that clients use. A read waits for whichever
// turn has begun, and all nodes have packs to compact at the same moment, so no choice of nodes could avoid it.
func (d *disk) rest(ctx context.Context, worked time.Duration) {
	const parts, lately = 10, 10 * time.Second
	d.mu.Lock()
	inUse := time.Since(d.wanted) < lately
	d.mu.Unlock()
	if inUse {
		select {
		case <-ctx.Done():
		case <-time.After(min((parts-1)*worked, lately)):
		}
	}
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
	if work.Level < scheduler.Background {
		d.wanted = time.Now()
	}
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
