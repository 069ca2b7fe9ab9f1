package simulator

import (
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/gather"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// write is one object on its way to all of its disks.
type write struct {
	class   *classState
	arrived float64
	batch   int
	probe   bool
	// pending counts the chunks that are not yet on their disks.
	pending int
}

// startWrite forks a write to the nodes that work. Like a gateway, it does without the others.
func (w *world) startWrite(class *classState, probe bool) {
	bytes := class.WriteSizes[pick(w.traffic, class.writeWeights)].Bytes
	n, k, _ := layout.Stripe(class.N, class.K, class.CopiesUpTo, bytes)
	index, put := w.writes.take()
	*put = write{class: class, arrived: w.now, batch: w.batch(), probe: probe, pending: 1}
	if put.batch != unmeasured {
		class.writeTimes.batches[put.batch].reads++
	}
	for _, group := range class.groups {
		w.placed = group.place(w.random, w.placed[:0], n)
		for _, node := range w.placed {
			if d := &w.disks[node]; !d.takesMore() || math.IsInf(d.slowdown, 1) {
				continue
			}
			put.pending++
			if chunk := layout.ShardBytes(bytes, k); chunk <= layout.PackedBytes && !probe {
				w.pack(index, node, chunk)
			} else {
				w.takeTurn(index, node, chunk)
			}
		}
	}
	w.endChunk(index)
}

// A packing is the small chunks of clients, or of the mover, that wait for one disk. As in a chunk node, they have
// one task at a time, which when its turn comes takes as many as fit.
type packing struct {
	chunks []packedChunk
	// taken is how many the task has.
	taken int
	// level is that of a task that is still gathering, and asked is when the latest joined the disk's queue.
	level scheduler.Level
	asked float64
	pacer gather.Pacer
}

type packedChunk struct {
	write int32
	bytes int64
}

func (d *disk) packingOf(level scheduler.Level) *packing {
	if level >= scheduler.Background {
		return &d.packings[1]
	}
	return &d.packings[0]
}

func (w *world) pack(write int32, node int, bytes int64) {
	level := w.level(w.writes.items[write].class)
	p := w.disks[node].packingOf(level)
	p.pacer.Arrived(len(p.chunks) > 0)
	if p.chunks = append(p.chunks, packedChunk{write, bytes}); len(p.chunks) == 1 {
		w.openBatch(node, level)
	}
}

// openBatch has clients' chunks wait for more, if the disk is a platter and its pacer says so.
func (w *world) openBatch(node int, level scheduler.Level) {
	p, bytes := w.disks[node].packingOf(level), int64(0)
	for _, chunk := range p.chunks {
		bytes += chunk.bytes
	}
	if wait := p.pacer.Wait(bytes); wait > 0 && w.config.Depth <= 1 && level < scheduler.Background {
		p.level = level
		w.agenda.push(event{at: w.now + wait, kind: gathered, index: int32(node)})
	} else {
		w.queueBatch(node, level)
	}
}

func (w *world) queueBatch(node int, level scheduler.Level) {
	w.disks[node].packingOf(level).asked = w.now
	index, t := w.newTask(node, scheduler.DiskWork{Level: level, Write: true})
	t.batch = true
	w.totals.fetches++
	w.enqueue(index, t)
}

// beginBatch does nothing for a task that was only suspended.
func (w *world) beginBatch(t *task) {
	p, bytes := w.disks[t.node].packingOf(t.work.Level), int64(0)
	if p.taken > 0 {
		return
	}
	for ; p.taken < len(p.chunks) && bytes+p.chunks[p.taken].bytes <= layout.WriteBytes; p.taken++ {
		bytes += p.chunks[p.taken].bytes
	}
	w.occupy(t, w.writeDisk.Setup.Sample(w.random), w.writeDisk.TransferTime(bytes))
}

func (w *world) endBatch(node int, level scheduler.Level) {
	p := w.disks[node].packingOf(level)
	p.pacer.Committed(w.now - p.asked)
	for _, chunk := range p.chunks[:p.taken] {
		w.endChunk(chunk.write)
	}
	if p.chunks, p.taken = slices.Delete(p.chunks, 0, p.taken), 0; len(p.chunks) > 0 {
		w.openBatch(node, level)
	}
}

func (w *world) takeTurn(write int32, node int, unwritten int64) {
	put, bytes := w.writes.items[write], min(unwritten, layout.WriteBytes)
	index, t := w.newTask(node, scheduler.DiskWork{Level: w.level(put.class), Write: true})
	t.write, t.unwritten, t.probe = write, unwritten-bytes, put.probe
	w.occupy(t, w.writeDisk.Setup.Sample(w.random), w.writeDisk.TransferTime(bytes))
	w.totals.fetches++
	w.enqueue(index, t)
}

func (w *world) endTurn(write int32, node int, unwritten int64) {
	if unwritten > 0 {
		if unwritten <= layout.WriteBytes { // Latency runs from the end of the body, which a gateway takes in step with the disks.
			w.writes.items[write].arrived = w.now
		}
		w.takeTurn(write, node, unwritten)
	} else {
		w.endChunk(write)
	}
}

func (w *world) endChunk(index int32) {
	put := w.writes.items[index]
	if put.pending--; put.pending > 0 {
		return
	}
	if put.batch != unmeasured {
		put.class.writeTimes.record(put.batch, w.now-put.arrived+w.overhead(w.config.Commit, 0))
	}
	w.writes.give(index)
}
