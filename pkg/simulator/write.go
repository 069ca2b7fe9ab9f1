package simulator

import (
	"math"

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
		w.placed = place(w.random, w.placed[:0], group, n)
		for _, node := range w.placed {
			if d := &w.disks[node]; d.takesMore() && !math.IsInf(d.slowdown, 1) {
				put.pending++
				w.takeTurn(index, node, (bytes+int64(k)-1)/int64(k))
			}
		}
	}
	w.endChunk(index)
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
