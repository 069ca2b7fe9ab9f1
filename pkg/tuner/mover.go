package tuner

import (
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/planner"
)

// Shares of the disks' time.
const (
	// busiest is as far as clients and the mover together may fill the disks.
	busiest = 0.8
	// leastShare is the mover's however late reads are, so that a move ends.
	leastShare = 0.05
	// curingShare is its least while the move itself is what will make them fast again.
	curingShare = 0.25
)

// smallestMove is what the mover charges against its rate for an object, however small.
const smallestMove = 64 << 10

// moveCost returns the disk-seconds that it takes to move a byte of a class: k
// chunks are read, and each new one is written and read back.
func (s *step) moveCost(class planner.Class) float64 {
	disk, code := s.roughDisk(), s.Plan.Classes[class.Name].Code
	stripe := min(max(int64(meanSize(class.Sizes)), smallestMove), layout.StripeBytes)
	chunk := disk.Setup.Mean() + disk.TransferTime(stripe/int64(max(code.K, 1)))
	return float64(code.K+2*code.N*code.Groups) * chunk / float64(stripe)
}

// paceMover gives the mover the disks' spare time, scaled by what the tightest SLO has
// to spare. The mover's own load raises latency and so lowers its share, until they balance.
func (s *step) paceMover() {
	used, floor, cost := 0.0, curingShare, 0.0
	for _, class := range s.planned() {
		c, r := s.Classes[class.Name], s.memory.Classes[class.Name]
		share := 0.0
		switch {
		case c.Latency.Enough(class.SLO) || clearMiss(class.SLO, c.Latency):
			share = c.Latency.ratio(class.SLO)
		case c.Traffic.Reads >= fewestReads:
			share = r.Outlook.ratio(class.SLO)
		}
		moves := c.Pending > 0 || !c.Counted
		if curing := r.Hastened && moves && share > 1; !curing && share > 1-curingShare/busiest {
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
	share := max(max(busiest-s.Disks.Utilization, 0)*max(1-used, 0), floor)
	// Each new rate is a new configuration for every gateway, so small changes are let pass.
	const fastest = 1 << 50
	rate, step := min(max(share*float64(s.Declared.Nodes)/cost, 1), fastest), 0.2
	if !s.moving() {
		step = 1
	}
	if !near(rate, float64(s.MoveRate), step) {
		s.MoveRate = int64(rate)
	}
}
