package simulator

import (
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/scheduler"
)

// task is one turn at one disk. It can outlive the fetch that asked for it.
type task struct {
	fetch   scheduler.Fetch
	gateway int32
	node    int
	work    scheduler.DiskWork
	ticket  scheduler.Ticket

	left    float64 // service time, as of started
	started float64
	// transfer is the part of left in which it needs the disk's bandwidth to itself.
	transfer float64
	// A write's task is for one of world.writes, whose chunk has unwritten bytes left after it.
	write     int32
	unwritten int64
	// batch says that it is for the front of a packing instead.
	batch bool

	awaited bool // its gateway has not cancelled it
	probe   bool
	cached  bool // it needs no turn
	running bool

	life uint32 // changes when the task is dropped
	turn uint32 // changes whenever its service stops
}

// farBehind is the length of a queue to which no more is added that no read waits for: a mover
// waits for its own work, and a gateway leaves a node that lags out of its writes.
const farBehind = 1000

type disk struct {
	queue scheduler.DiskScheduler[int32]
	// serving holds the tasks that have a turn.
	serving  []int32
	packings [2]packing
	// transferring is the time for which its bandwidth has been claimed, until transferredAt.
	transferring, transferredAt float64

	slowdown float64
	down     bool

	busy, asleep float64
	idleSince    float64 // while it is not serving
	awakeAt      float64
}

func newDisks(config *Config) []disk {
	speed := 1.0
	if config.Power != nil {
		speed = config.Power.Frequency
	}
	disks := make([]disk, config.Nodes)
	for i := range disks {
		disks[i] = disk{serving: make([]int32, 0, max(config.Depth, 1)), slowdown: 1 / speed}
	}
	for _, fault := range config.Faults {
		d := &disks[fault.Node]
		d.down = d.down || fault.Down
		if fault.Slowdown > 0 {
			d.slowdown *= fault.Slowdown
		}
	}
	return disks
}

// slowed returns how long a node takes for what a healthy one does in the given time.
func (w *world) slowed(node int, seconds float64) float64 {
	slowdown := w.disks[node].slowdown
	if math.IsInf(slowdown, 1) {
		return slowdown
	}
	return seconds * slowdown
}

func (w *world) newTask(node int, work scheduler.DiskWork) (int32, *task) {
	index, t := w.tasks.take()
	*t = task{node: node, work: work, life: t.life, turn: t.turn}
	return index, t
}

func (w *world) dropTask(index int32, t *task) {
	t.life++
	w.tasks.give(index)
}

// occupy gives a task the time that its disk takes for a setup and a transfer.
func (w *world) occupy(t *task, setup, transfer float64) {
	t.left, t.transfer = w.slowed(t.node, setup+transfer), w.slowed(t.node, transfer)
}

func (d *disk) takesMore() bool {
	return !d.down && d.queue.Len()+len(d.packings[0].chunks)+len(d.packings[1].chunks) < farBehind
}

func (w *world) readInBackground() {
	if node := w.traffic.IntN(len(w.disks)); w.disks[node].takesMore() {
		index, t := w.newTask(node, scheduler.DiskWork{Level: scheduler.Background})
		w.occupy(t, w.config.Disk.Setup.Sample(w.random), w.config.Disk.TransferTime(w.config.Background.Bytes))
		w.enqueue(index, t)
	}
}

func (d *disk) full() bool { return len(d.serving) == cap(d.serving) }

func (w *world) enqueue(index int32, t *task) {
	d := &w.disks[t.node]
	if d.full() {
		current := w.tasks.items[d.serving[0]]
		if w.config.Discipline != scheduler.Preemptive || !t.work.Before(current.work) {
			t.ticket = d.queue.Push(t.work, index)
			return
		}
		if !t.probe {
			current.left -= w.endService(current)
			current.ticket, d.serving = d.queue.PushFront(current.work, d.serving[0]), d.serving[:0]
		}
	} else if power := w.config.Power; power != nil && !t.probe && w.now > d.idleSince {
		asleep, wakeUp := power.Idle(w.now - d.idleSince)
		d.asleep += asleep
		d.awakeAt = w.now + wakeUp
	}
	w.serve(index, t)
}

// serve starts a task. A probe, a read from the cache, or any task of an unqueued disk, leaves the disk free.
func (w *world) serve(index int32, t *task) {
	d := &w.disks[t.node]
	if t.batch {
		w.beginBatch(t)
	}
	t.running, t.started = true, w.now
	if d.awakeAt > w.now && !t.cached {
		t.started = d.awakeAt
	}
	takesTurn := !t.probe && !t.cached && !w.config.Unqueued
	if takesTurn {
		d.serving = append(d.serving, index)
	}
	if math.IsInf(t.left, 1) {
		return
	}
	if cap(d.serving) > 1 && !t.cached {
		// Its transfer queues behind those that were started before it, while its setup goes on.
		transferred := max(d.transferredAt, w.now) + t.transfer
		if t.left = max(t.left, transferred-w.now); takesTurn {
			d.transferring, d.transferredAt = d.transferring+t.transfer, transferred
		}
	}
	w.agenda.push(event{at: t.started + t.left, kind: finish, index: index, version: t.turn})
}

// endService stops a running task, and returns for how long it was served.
func (w *world) endService(t *task) float64 {
	t.running = false
	t.turn++
	if t.probe || w.now < t.started {
		return 0
	}
	w.disks[t.node].busy += w.now - t.started
	return w.now - t.started
}

// retire drops a running task, and lets its disk go on to the next.
func (w *world) retire(index int32, t *task) {
	d := &w.disks[t.node]
	w.endService(t)
	w.dropTask(index, t)
	at := slices.Index(d.serving, index)
	if at < 0 {
		return
	}
	d.serving, d.idleSince = slices.Delete(d.serving, at, at+1), max(w.now, d.awakeAt)
	for !d.full() && d.queue.Len() > 0 {
		next, _ := d.queue.Pop()
		w.serve(next, w.tasks.items[next])
	}
}

// finish ends a task's service, and delivers its chunk if a gateway waits for it.
func (w *world) finish(index int32, turn uint32) {
	t := w.tasks.items[index]
	if t.turn != turn {
		return
	}
	awaited, fetch, gateway := t.awaited, t.fetch, t.gateway
	node, work, batch, write, unwritten := t.node, t.work, t.batch, t.write, t.unwritten
	w.retire(index, t)
	switch {
	case batch:
		w.endBatch(node, work.Level)
	case work.Write:
		w.endTurn(write, node, unwritten)
	case awaited:
		w.carryOut(gateway, w.gateways[gateway].scheduler.Done(w.now, fetch))
	}
}

// cancel is a cancellation reaching its disk.
func (w *world) cancel(index int32, life uint32) {
	switch t := w.tasks.items[index]; {
	case t.life != life:
	case !t.running:
		w.disks[t.node].queue.Remove(t.work, t.ticket)
		w.dropTask(index, t)
	case w.config.Cancellation == CancelRunning:
		w.retire(index, t)
	}
}

// busyTime returns how much of a node's time has been used so far: of its turns, or of its bandwidth if that is more.
func (w *world) busyTime(node int) float64 {
	d := &w.disks[node]
	busy := d.busy
	for _, index := range d.serving {
		busy += max(w.now-w.tasks.items[index].started, 0)
	}
	return max(busy/float64(cap(d.serving)), d.transferring-max(d.transferredAt-w.now, 0))
}

// asleepTime returns how long a node has been in the low-power state so far.
func (w *world) asleepTime(node int) float64 {
	d := &w.disks[node]
	if w.config.Power == nil || len(d.serving) > 0 || w.now <= d.idleSince {
		return d.asleep
	}
	asleep, _ := w.config.Power.Idle(w.now - d.idleSince)
	return d.asleep + asleep
}
