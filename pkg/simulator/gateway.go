package simulator

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

type gateway struct {
	scheduler *scheduler.Scheduler
	wakeAt    float64 // of its earliest deadline event
}

// unmeasured is the batch of a request in the warm-up, and of any stripe but the first.
const unmeasured = -1

// request is a client's read of one object. It has one stripe open at a time.
type request struct {
	class   *classState
	gateway int32
	arrived float64
	batch   int
	probe   bool
	n, k    int
	unread  int64 // bytes, the open stripe included
	object  int64
	cached  bool
	asked   int // fetches

	nodes    []int
	tasks    []int32   // by slot, while it is being fetched
	paused   []float64 // service left of its preempted fetches, if they resume
	transfer float64   // the part of each service time that does not vary
}

func (w *world) open(class *classState, size Size, batch int, probe bool) {
	index, r := w.requests.take()
	r.class, r.arrived, r.batch, r.probe, r.unread = class, w.now, batch, probe, size.Bytes
	r.n, r.k, r.object, r.asked = class.N, class.K, size.Object(), 0
	var rarity float64 // The caches hold the most popular objects, and the least popular are cold.
	if class.Cached > 0 || class.Cold.Share > 0 {
		rarity = w.traffic.Float64()
	}
	r.cached = rarity < class.Cached
	groups := class.groups
	if cold := class.Cold; rarity >= 1-cold.Share && !layout.AsCopies(class.CopiesUpTo, r.object) {
		r.n, r.k, groups = cold.N, cold.K, class.coldGroups
	} else if class.Service == nil {
		r.n, r.k, _ = layout.Stripe(class.N, class.K, class.CopiesUpTo, r.object)
	}
	r.gateway = int32(w.random.IntN(len(w.gateways)))
	r.nodes = r.nodes[:0]
	for i := range groups {
		r.nodes = groups[i].place(w.random, r.nodes, r.n)
	}
	if len(w.config.Faults) > 0 {
		for slot, node := range r.nodes {
			if w.disks[node].down {
				r.nodes[slot] = scheduler.Absent
			}
		}
	}
	r.tasks = slices.Grow(r.tasks[:0], len(r.nodes))[:len(r.nodes)]
	w.submit(index)
}

// submit hands a request's next stripe to its gateway.
func (w *world) submit(index int32) {
	r := w.requests.items[index]
	class := r.class
	r.paused, r.transfer = r.paused[:0], 0
	want := min(class.Want, r.k)
	if class.Service == nil {
		span := layout.ShardBytes(min(r.unread, layout.StripeBytes), r.k)
		if stripe := min(r.object, layout.StripeBytes); r.asked == 0 && r.unread < stripe {
			want, span = layout.Range(r.k, layout.ShardBytes(stripe, r.k), r.unread)
			want %= r.k // To want them all is to want any k.
		}
		r.transfer = w.config.Disk.TransferTime(span)
	}
	read := scheduler.Request{
		Strategy: class.Strategy, Tag: uint64(index), N: r.n, K: r.k, Nodes: r.nodes,
		Want: w.drawShards(want, r.k), Compound: class.Compound,
	}
	read.Fanout = min(r.k+cmp.Or(class.Fanout, class.N)-class.K, r.n)
	if class.HedgeTiny && r.object <= layout.TinyBytes {
		read.Fanout = 1
	}
	if !r.probe {
		read.Cost = class.meanSetup + r.transfer
	}
	if delta := w.config.Correlation; delta > 0 {
		r.transfer += delta * class.setup.Sample(w.random)
	}
	_, actions, err := w.gateways[r.gateway].scheduler.Submit(w.now, read)
	if err != nil {
		w.err = fmt.Errorf("the scheduler refused a read: %w", err)
		return
	}
	w.carryOut(r.gateway, actions)
}

// drawShards picks count of the first k shards (Floyd's sampling).
func (w *world) drawShards(count, k int) (shards uint64) {
	for last := k - count; last < k; last++ {
		shard := uint64(1) << w.random.IntN(last+1)
		if shards&shard != 0 {
			shard = 1 << last
		}
		shards |= shard
	}
	return shards
}

func (w *world) tick(index int32) {
	if g := &w.gateways[index]; g.wakeAt == w.now {
		g.wakeAt = math.Inf(1)
		w.carryOut(index, g.scheduler.Tick(w.now))
	}
}

// carryOut does what a gateway's scheduler asked. It must not call the scheduler
// with a new event, so whatever follows is put on the agenda or in followUp.
func (w *world) carryOut(gatewayIndex int32, actions []scheduler.Action) {
	for i := range actions {
		a := &actions[i]
		r := w.requests.items[a.Tag]
		slot := a.Fetch.Group*r.n + a.Fetch.Shard
		switch a.Kind {
		case scheduler.Start:
			r.tasks[slot] = w.startFetch(r, a.Fetch)
		case scheduler.Cancel:
			w.stopFetch(r, r.tasks[slot])
		case scheduler.Complete:
			w.endStripe(int32(a.Tag), r)
		case scheduler.Fail:
			w.endRequest(int32(a.Tag), r)
		}
	}
	g := &w.gateways[gatewayIndex]
	if at, ok := g.scheduler.NextDeadline(); ok && at < g.wakeAt {
		g.wakeAt = at
		w.agenda.push(event{at: at, kind: deadline, index: gatewayIndex})
	}
}

func (w *world) level(class *classState) scheduler.Level {
	if class.Background {
		return scheduler.Background
	}
	return w.config.Discipline.Level(class.Priority)
}

// overhead draws what a gateway adds to a request that takes the given work.
func (w *world) overhead(times latencymodel.Disk, work int64) float64 {
	if times.Setup == nil {
		return w.config.Overhead
	}
	return w.config.Overhead + times.ServiceTime(w.random, work)
}

func (w *world) startFetch(r *request, fetch scheduler.Fetch) int32 {
	w.totals.fetches++
	index, t := w.newTask(fetch.Node, scheduler.DiskWork{Level: w.level(r.class)})
	t.fetch, t.gateway, t.awaited, t.probe, t.cached = fetch, r.gateway, true, r.probe, r.cached
	if r.asked++; r.cached {
		w.serve(index, t)
		return index
	}
	if last := len(r.paused) - 1; last >= 0 {
		t.left, r.paused = r.paused[last], r.paused[:last]
	} else {
		w.occupy(t, (1-w.config.Correlation)*r.class.setup.Sample(w.random), r.transfer)
	}
	w.enqueue(index, t)
	return index
}

func (w *world) stopFetch(r *request, index int32) {
	t := w.tasks.items[index]
	t.awaited = false
	switch {
	case w.config.Cancellation == CancelNever:
	case w.config.Unqueued:
		if left := t.started + t.left - w.now; !math.IsInf(left, 1) {
			r.paused = append(r.paused, left)
		}
		w.endService(t)
		w.dropTask(index, t)
	case t.running && w.config.Cancellation == CancelQueued && w.config.Discipline != scheduler.Preemptive:
	case w.config.CancelDelay > 0:
		w.agenda.push(event{at: w.now + w.config.CancelDelay, kind: cancelling, index: index, version: t.life})
	default:
		w.cancel(index, t.life)
	}
}

func (w *world) endStripe(index int32, r *request) {
	if r.batch != unmeasured {
		work := latencymodel.Work(r.asked, min(r.unread, layout.StripeBytes))
		r.class.histogram.record(r.batch, w.now-r.arrived+w.overhead(w.config.Path, work))
		r.batch = unmeasured
	}
	stripe := r.unread
	if r.class.Service == nil {
		stripe = min(stripe, layout.StripeBytes)
	}
	r.unread -= stripe
	if !r.probe && !w.closed {
		w.totals.bytes += float64(stripe)
	}
	if r.unread > 0 && !r.probe {
		w.followUp = append(w.followUp, index)
	} else {
		w.endRequest(index, r)
	}
}

func (w *world) endRequest(index int32, r *request) {
	r.class.backlog.open--
	w.requests.give(index)
}
