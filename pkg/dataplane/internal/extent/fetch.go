package extent

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A fetcher drives the scheduler from the network, as the simulator drives it
// from virtual time. It decides nothing itself.
type fetcher struct {
	origin time.Time

	mu        sync.Mutex
	scheduler *scheduler.Scheduler
	joins     map[uint64]*join
	lastTag   uint64
	timer     *time.Timer
	timerAt   float64 // when the timer fires, or 0 if it is not running
}

// A join is one fork-join read: the same span of enough shards of a stripe.
type join struct {
	ctx    context.Context
	state  *State
	extent *records.Extent
	span   chunk.Span
	rule   readRule

	// The rest is the fetcher's until done is closed.
	running map[scheduler.Fetch]context.CancelFunc
	shards  [][]byte
	// onDisk is when the last shard to arrive would have, had the network taken no time.
	onDisk time.Time
	// Of the fetches that were asked for, some were delivered, and some of those came from a page cache.
	asked, delivered, cached int

	failure  error
	complete bool
	done     chan struct{}
}

func newFetcher() *fetcher {
	f := &fetcher{origin: time.Now(), joins: map[uint64]*join{}, scheduler: scheduler.New(scheduler.Config{Seed: rand.Uint64()})}
	f.timer = time.AfterFunc(time.Hour, func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.timerAt = 0
		f.perform(f.scheduler.Tick(f.now()))
	})
	f.timer.Stop()
	return f
}

func (f *fetcher) now() float64 { return time.Since(f.origin).Seconds() }

func (f *fetcher) setLimits(threads int, ageLimit time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.perform(f.scheduler.SetLimits(f.now(), threads, ageLimit.Seconds()))
}

// fetch returns the shards that arrived, by number, for the caller to free.
// They are the wanted ones, or any k. nodes is as in scheduler.Request.
func (f *fetcher) fetch(j *join, nodes []int, want uint64) ([][]byte, error) {
	code := j.extent.Code
	j.running, j.shards, j.done = map[scheduler.Fetch]context.CancelFunc{}, make([][]byte, code.N), make(chan struct{})
	request := scheduler.Request{Strategy: j.rule.strategy, N: code.N, K: code.K, Nodes: nodes, Want: want, Cost: j.state.cost(j.span.Length)}
	request.Fanout = code.K + j.rule.extra

	f.mu.Lock()
	f.lastTag++
	request.Tag = f.lastTag
	id, actions, err := f.scheduler.Submit(f.now(), request)
	if err == nil {
		f.joins[request.Tag] = j
		f.perform(actions)
	}
	f.mu.Unlock()
	if err != nil {
		return nil, err
	}

	select {
	case <-j.done:
	case <-j.ctx.Done():
		f.mu.Lock()
		f.perform(f.scheduler.Abandon(f.now(), id))
		delete(f.joins, request.Tag)
		f.mu.Unlock()
	}
	if j.complete {
		return j.shards, nil
	}
	buffer.Put(j.shards...)
	// The node's error is text: one chunk that is not found must not read as a missing object.
	return nil, cmp.Or(j.ctx.Err(), fmt.Errorf("%w to read %d of %d shards: %s", ErrTooFewNodes, code.K, code.N, describe(j.failure)))
}

func describe(failure error) string {
	if failure == nil {
		return "their chunks are out of reach"
	}
	return failure.Error()
}

// perform carries out the scheduler's actions. The lock is held.
func (f *fetcher) perform(actions []scheduler.Action) {
	for _, action := range actions {
		j := f.joins[action.Tag]
		switch action.Kind {
		case scheduler.Start:
			// Only the scheduler cancels a fetch, so that a client who leaves is not taken for a failing node.
			ctx, cancel := context.WithTimeout(context.Background(), j.rule.timeout)
			j.running[action.Fetch], j.asked = cancel, j.asked+1
			go f.run(ctx, j, action.Fetch, time.Now())
		case scheduler.Cancel:
			j.running[action.Fetch]()
			delete(j.running, action.Fetch)
		case scheduler.Complete, scheduler.Fail:
			j.complete = action.Kind == scheduler.Complete
			delete(f.joins, action.Tag)
			close(j.done)
		}
	}
	// An early tick is harmless, so the timer is only ever brought forward.
	if at, ok := f.scheduler.NextDeadline(); ok && (f.timerAt == 0 || at < f.timerAt) {
		f.timerAt = at
		f.timer.Reset(time.Duration((at - f.now()) * float64(time.Second)))
	}
}

func (f *fetcher) run(ctx context.Context, j *join, fetch scheduler.Fetch, started time.Time) {
	span := j.span
	span.ID = j.extent.Slots[fetch.Group*j.extent.Code.N+fetch.Shard].ID
	data, onDisk, err := j.state.Nodes[fetch.Node].Read(ctx, span, j.rule.level)

	f.mu.Lock()
	defer f.mu.Unlock()
	cancel, wanted := j.running[fetch]
	if !wanted {
		buffer.Put(data)
		return
	}
	cancel()
	delete(j.running, fetch)
	if err != nil {
		j.failure = err
		f.perform(f.scheduler.Failed(f.now(), fetch))
		return
	}
	buffer.Put(j.shards[fetch.Shard]) // Another group may have delivered the same shard.
	j.shards[fetch.Shard], j.onDisk = data, started.Add(onDisk)
	if j.delivered++; onDisk == 0 {
		j.cached++
	}
	f.perform(f.scheduler.Done(f.now(), fetch))
}

// Load returns the number of open fork-join reads and of threads in use.
func (c *Cluster) Load() (reads, threads int) {
	c.fetcher.mu.Lock()
	defer c.fetcher.mu.Unlock()
	return c.fetcher.scheduler.Load()
}
