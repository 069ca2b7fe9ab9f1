package tuner

import (
	"math"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
)

// Shares of the disks' time.
const (
	// busiest is as far as clients and the mover together may fill the disks.
	busiest = 0.8
	// leastShare is the mover's however late reads are, so that a move ends.
	leastShare = 0.05
	// leastRoom takes its place while classes that had room at rest are to keep their SLOs.
	leastRoom = 0.01
	// curingShare is its least while the move itself is what will make them fast again.
	curingShare = 0.4
)

// rateStep is the least change of the mover's rate that is published during a move.
const rateStep = 0.2

// objectBytes returns the mean size of a class's objects, as the mover charges for them.
func (s *step) objectBytes(class planner.Class) float64 {
	sizes := s.Classes[class.Name].Sizes
	if len(sizes) == 0 {
		sizes = class.Sizes
	}
	return max(meanSize(sizes), layout.LeastMoveBytes)
}

// moveCost returns the disk-seconds that it takes to move a byte of a class: k chunks
// are read, and each new one is written and read back. A file's header and label take a seek of their own.
func (s *step) moveCost(class planner.Class) float64 {
	reads, writes, code := s.roughDisk(), s.Disks.Writes, s.Plan.Classes[class.Name].Code
	if writes.Setup == nil {
		writes = reads.Writes()
	}
	if code.Tiered() { // To go cold is the dearer move.
		code = code.Cold.Code()
	}
	stripe := min(int64(s.objectBytes(class)), layout.StripeBytes)
	turn := func(disk latencymodel.Disk, bytes int64) float64 {
		return layout.Occupancy(disk.Setup.Mean(), disk.TransferTime(bytes), s.Declared.Depth)
	}
	shard := stripe / int64(max(code.K, 1))
	each := turn(writes, shard) + turn(reads, shard)
	if s.objectBytes(class)/float64(max(code.K, 1)) > layout.PackedBytes {
		each += turn(reads, 0)
	}
	return (float64(code.K)*turn(reads, shard) + float64(code.N*code.Groups)*each) / float64(stripe)
}

// paceMover gives the mover the disks' spare time, scaled by what the tightest SLO has
// to spare. The mover's own load raises latency and so lowers its share, until they balance.
// While there are reads, it also stays within what the simulator found that they can bear.
func (s *step) paceMover() {
	used, floor, cost := 0.0, curingShare, 0.0
	for _, class := range s.planned() {
		c, r := s.Classes[class.Name], s.memory.Classes[class.Name]
		share := 0.0
		switch {
		case c.Latency.tells(class.SLO):
			share = c.Latency.ratio(class.SLO)
		case c.Traffic.Reads >= fewestReads:
			share = r.Outlook.ratio(class.SLO)
		}
		moves := c.Pending > 0 || !c.Counted
		const tight = 0.7 // A class that uses this much of its SLO does not pay for another's cure.
		if curing := (r.Hastened && moves || s.warming(class.Name)) && share > 1; !curing && share > tight {
			floor = leastShare
		}
		used = max(used, share)
		if moves || !s.moving() {
			cost = max(cost, s.moveCost(class))
		}
	}
	if cost == 0 {
		return
	}
	if used <= 1 {
		floor = leastShare
	}
	room := math.Inf(1)
	if s.memory.MoveRoom > 0 && used > 0 {
		floor, room = leastRoom, s.moveRoom(used)
	}
	share := max(max(busiest-s.Disks.Utilization, 0)*max(1-used, 0), floor)
	// Each new rate is a new configuration for every gateway, so small changes are let pass.
	const fastest = 1 << 50
	rate, step := min(max(share*float64(s.Declared.Nodes)/cost, 1), room, fastest), rateStep
	if !s.moving() {
		step = 1
	}
	if !near(rate, float64(s.MoveRate), step) || float64(s.MoveRate) > room {
		s.MoveRate = int64(rate)
	}
}

// setMoveRoom takes the simulator's figure for a move, and forgets what the reads showed of the last.
func (s *step) setMoveRoom(room float64) { s.memory.MoveRoom, s.watching.room = room, roomSeen{} }

// moveRoom returns the bytes a second that the present move may have. The simulator gave its figure for the load at the move's
// start, which may have been the day's peak, so it is doubled for as long as it holds the mover back from room that the reads show.
func (s *step) moveRoom(used float64) float64 {
	const spare, spent = 0.7, 0.9 // These are shares of the tightest SLO.
	w := &s.watching.room
	if w.weighed.IsZero() {
		w.weighed = s.Now
	}
	if s.Now.Sub(w.weighed) >= s.Timing.Window/2 {
		switch w.weighed = s.Now; {
		case used > 1:
			w.doublings = 0
		case used > spent:
			w.doublings = max(w.doublings-1, 0)
		case used <= spare && near(float64(s.MoveRate), math.Ldexp(s.memory.MoveRoom, w.doublings), rateStep):
			w.doublings++
		}
	}
	return math.Ldexp(s.memory.MoveRoom, w.doublings)
}
