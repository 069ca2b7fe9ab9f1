package otherstore

import (
	"container/heap"
	"context"
	"math"
	"math/rand/v2"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// Package simulator runs kofn's scheduler, which steers round busy and slow disks and
// cancels what it no longer needs. These systems do neither, so they have a run of
// their own. Its disks serve in order of arrival and finish all that they are asked,
// so the end of a fetch is known as soon as it is made.

// impairedDisk is the one that is down or slow, if any is.
const impairedDisk = 0

type run struct {
	*model
	conditions
	slowdown float64
	// Reads arrive until end, and are measured from warm.
	now, warm, end float64
	// Arrivals have a random stream of their own, so that all plans meet the same traffic.
	traffic, random *rand.Rand
	agenda          agenda
	unused          []*read
	// deck is the disks, or the domains, that placement draws from.
	deck []int

	freeAt, busy []float64   // by disk
	latencies    [][]float64 // by class; +Inf is a read that failed
}

// A stream is the reads of one class, or its probes. A probe waits in the queues
// and takes no disk time: it gives a rare class enough samples in a short run.
type stream struct {
	setting
	class int
	probe bool
	rate  float64
	gaps  latencymodel.Distribution // with a mean of one
}

// A read is one window of an object, from its arrival to its last block.
type read struct {
	*stream
	arrived, due float64
	// shards are in the order in which to ask them. Once k have answered, only those are left.
	shards []shard
	asked  int
	unread int64 // bytes of each shard, once k have answered
}

type shard struct {
	disk     int
	answered float64
}

// agenda is a heap of reads by the time of their next step.
type agenda []*read

func (a agenda) Len() int           { return len(a) }
func (a agenda) Less(i, j int) bool { return a[i].due < a[j].due }
func (a agenda) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(r any)        { *a = append(*a, r.(*read)) }
func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

func (m *model) simulate(ctx context.Context, plan []option, c conditions, slowdown float64) *run {
	duration, seed := m.duration(plan, c), uint64(c.depth)
	if c.headroom {
		seed++ // A plan that was picked for its luck gets no credit for it in the prediction.
	}
	r := &run{
		model: m, conditions: c, slowdown: slowdown, warm: duration / 10, end: duration * 1.1,
		traffic: rand.New(rand.NewPCG(seed, 1)), random: rand.New(rand.NewPCG(seed, 2)),
		freeAt: make([]float64, m.Nodes), busy: make([]float64, m.Nodes), latencies: make([][]float64, len(plan)),
	}
	cards := [...]int{anyDisks: m.Nodes, distinctDomains: m.domains, erasureSets: plan[0].N}[m.placement]
	r.deck = r.random.Perm(cards)
	poisson := latencymodel.Exponential{Rate: 1}
	for i, o := range plan {
		reads := &stream{setting: o.setting, class: i, rate: m.rate(i, c), gaps: poisson}
		if gaps, err := simulator.Bursty(m.Classes[i].Burstiness); err == nil && m.Classes[i].Burstiness > 1 {
			reads.gaps = gaps
		}
		r.await(reads)
		if lack := m.samples(i, c.depth)/duration - reads.rate; lack > 0 && c.measures(i) {
			r.await(&stream{setting: o.setting, class: i, probe: true, rate: lack, gaps: poisson})
		}
	}
	for steps := 0; len(r.agenda) > 0 && (steps%4096 > 0 || ctx.Err() == nil); steps++ {
		next := heap.Pop(&r.agenda).(*read)
		switch r.now = next.due; {
		case next.asked == 0:
			r.await(next.stream)
			r.open(next)
		case next.unread == 0:
			r.race(next, 1)
		default:
			r.readBlock(next)
		}
	}
	return r
}

func (r *run) utilization(disk int) float64 { return r.busy[disk] / r.end }

// await puts a stream's next arrival on the agenda.
func (r *run) await(s *stream) {
	at := r.now + s.gaps.Sample(r.traffic)/s.rate
	if at > r.end {
		return
	}
	if len(r.unused) == 0 {
		r.unused = append(r.unused, new(read))
	}
	next := r.unused[len(r.unused)-1]
	r.unused = r.unused[:len(r.unused)-1]
	*next = read{stream: s, arrived: at, due: at, shards: next.shards[:0]}
	heap.Push(&r.agenda, next)
}

// open places a new read's object on random disks, and asks the first of those that are up.
func (r *run) open(rd *read) {
	set := 0
	if r.placement == erasureSets {
		set = r.random.IntN(r.Nodes / rd.N)
	}
	each, first := max(rd.perDomain, 1), 0
	for i := range rd.N {
		card := i / each
		if i%each == 0 {
			j := card + r.random.IntN(len(r.deck)-card)
			r.deck[card], r.deck[j] = r.deck[j], r.deck[card]
		}
		disk := set*rd.N + r.deck[card]
		if r.placement == distinctDomains {
			size := divideUp(r.Nodes-disk, r.domains)
			if i%each == 0 {
				first = r.random.IntN(size)
			}
			disk += r.domains * ((first + i%each) % size)
		}
		if r.health != planner.OneNodeDown || disk != impairedDisk {
			rd.shards = append(rd.shards, shard{disk: disk})
		}
	}
	if len(rd.shards) < rd.quorum {
		r.proceed(rd, math.Inf(1))
		return
	}
	r.race(rd, min(rd.asks, len(rd.shards)))
}

// race asks for some more shards, and waits for k answers or for the time to ask again.
func (r *run) race(rd *read, more int) {
	bytes := r.shardBytes(rd.class, rd.K)
	opening := min(rd.opening, bytes)
	for range more {
		s := &rd.shards[rd.asked]
		s.answered = r.fetch(rd, s.disk, r.Disk.ServiceTime(r.random, opening))
		// The shards that were asked are kept in order of their answers.
		for i := rd.asked; i > 0 && rd.shards[i].answered < rd.shards[i-1].answered; i-- {
			rd.shards[i], rd.shards[i-1] = rd.shards[i-1], rd.shards[i]
		}
		rd.asked++
	}
	enough := rd.shards[rd.K-1].answered
	if rd.hedge > 0 && rd.asked < len(rd.shards) && r.now+rd.hedge < enough {
		rd.due = r.now + rd.hedge
		heap.Push(&r.agenda, rd)
		return
	}
	rd.shards, rd.unread = rd.shards[:rd.K], bytes-opening
	r.proceed(rd, enough)
}

// readBlock queues at each disk again, but pays no setup time, since it continues a file.
func (r *run) readBlock(rd *read) {
	bytes, last := min(rd.block, rd.unread), r.now
	for _, s := range rd.shards {
		last = max(last, r.fetch(rd, s.disk, r.Disk.TransferTime(bytes)))
	}
	rd.unread -= bytes
	r.proceed(rd, last)
}

// proceed takes a read to its next block, or to its end, at the given time.
func (r *run) proceed(rd *read, at float64) {
	if rd.unread > 0 && !math.IsInf(at, 1) {
		rd.due = at
		heap.Push(&r.agenda, rd)
		return
	}
	if rd.arrived >= r.warm && r.measures(rd.class) {
		r.latencies[rd.class] = append(r.latencies[rd.class], at-rd.arrived+r.GatewayOverhead)
	}
	r.unused = append(r.unused, rd)
}

// fetch queues work at a disk, and returns when it will be done.
func (r *run) fetch(rd *read, disk int, service float64) float64 {
	if r.health == planner.OneNodeSlow && disk == impairedDisk && service > 0 {
		service *= r.slowdown
	}
	done := max(r.freeAt[disk], r.now) + service
	if !rd.probe {
		r.freeAt[disk] = done
		r.busy[disk] += service
	}
	return done
}
