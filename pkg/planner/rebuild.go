package planner

import (
	"iter"
	"math"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

const (
	// moverBandwidth is the bytes a second that a mover is taken to decode, hash, encode and check: about what one core does.
	moverBandwidth = 300e6
	// backgroundShare is the least of a disk's turns that the mover gets.
	backgroundShare = 1.0 / 8
	// residualShare is the share of a disk's mean service time that an arrival finds still to do.
	residualShare = 0.6
)

// objects yields each size among some bytes of a class's objects, with its number.
func (c *Class) objects(bytes float64) iter.Seq2[int64, float64] {
	return func(yield func(int64, float64) bool) {
		mean := 0.0
		for _, size := range c.storedSizes() {
			mean += size.Weight * float64(max(size.Object(), 1))
		}
		for _, size := range c.storedSizes() {
			if !yield(max(size.Object(), 1), bytes*size.Weight/mean) {
				return
			}
		}
	}
}

// stored returns the bytes that a class is taken to hold. Those that do not say share the space that the others leave.
// Here and below, a class whose code is zero is not known yet.
func (s *store) stored(class int, codes []Code) float64 {
	if stated := s.Classes[class].StoredBytes; stated > 0 {
		return float64(stated)
	}
	left, sharers := float64(s.RawCapacity), 0.0
	for i, c := range s.Classes {
		switch {
		case c.StoredBytes == 0:
			sharers++
		case codes[i].N > 0:
			left -= s.rawBytes(i, codes[i])
		default:
			left -= float64(c.StoredBytes)
		}
	}
	return max(left, 0) / sharers / s.footprint(class, codes[class])
}

// rebuildTime returns how long the movers take over the objects that had a chunk on one disk.
func (s *store) rebuildTime(codes []Code, refill bool) (seconds float64) {
	if s.Repair.Time > 0 {
		return s.Repair.Time
	}
	busy := 0.0
	for i, code := range codes {
		if code.N > 0 {
			busy += s.demand(i, code, code.K).least / float64(s.Nodes)
		}
	}
	for i, code := range codes {
		if code.N == 0 {
			continue
		}
		for _, p := range code.parts() {
			for size, count := range s.Classes[i].objects(p.bytes * s.stored(i, codes)) {
				n, k, _ := p.Stripe(size)
				each := s.repairTime(size, k, min(busy, 1), refill || p.Groups*n == s.Nodes)
				if measured := s.Repair.Speed; measured > 0 && (!refill || each < float64(size)/measured) {
					each = float64(size) / measured
				}
				seconds += count * float64(p.Groups*n) / float64(s.Nodes) * each
			}
		}
	}
	return seconds
}

// A visit is some requests that one repair makes of the disks, of which one at a time is in its way.
type visit struct {
	// turns is their number, and occupancy the time of a whole disk that each takes.
	turns, occupancy float64
}

// repairTime returns the time from one repaired object to the next. A repair reads the whole object from k disks, writes one
// chunk, and reads that back. Each mover has several under way, which queue for the disks with each other and behind the clients. That is a
// closed network, solved by adding one repair at a time (Reiser and Lavenberg, "Mean-Value Analysis of Closed Multichain Queuing Networks").
func (s *store) repairTime(size int64, k int, busy float64, refill bool) float64 {
	stripes, chunk := math.Ceil(float64(size)/layout.StripeBytes), max(size/int64(k), 1)
	stripe, writes := int64(float64(size)/stripes), math.Ceil(float64(chunk)/layout.WriteBytes)
	shardTime, chunkTime, writeTime := s.Disk.TransferTime(stripe/int64(k)), s.Disk.TransferTime(chunk), s.Writes.TransferTime(chunk)
	fetch := visit{stripes * float64(k), s.occupancy(s.meanSetup, shardTime)}
	movers := float64(s.Repair.Movers)
	atOnce, sharers := movers*float64(layout.RepairsAtOnce(size, s.Nodes, s.Repair.Movers)), 1.0
	if refill && chunk <= layout.PackedBytes { // About half of the repairs wait for the one disk's next sync, and the rest to be read back.
		sharers = min(atOnce/2, float64(layout.WriteBytes/chunk))
	}
	write := visit{writes, s.occupancy(s.meanWrite/sharers, writeTime/writes)}
	check := visit{3, s.occupancy(s.meanSetup, chunkTime/3)} // The header, the label at the file's end, and then the blocks.
	if chunk <= layout.PackedBytes {
		check = visit{1, s.occupancy(s.meanSetup, chunkTime)}
	}

	others := float64(max(s.Nodes-1, 1))
	sources, target := queue{visits: []visit{fetch, write, check}, disks: others, busy: busy}, queue{}
	if refill { // Clients do not read a disk that is empty.
		sources.visits, target = sources.visits[:1], queue{visits: []visit{write, check}, disks: 1}
	}
	least := max(sources.demand(), target.demand(), float64(size)/moverBandwidth/movers)
	if s.Link > 0 {
		least = max(least, float64(size)/s.Link/min(movers, others))
		if refill {
			least = max(least, float64(chunk)/s.Link)
		}
	}
	path := s.idlePath.Setup.Mean() + s.idlePath.TransferTime(latencymodel.Work(k, stripe))
	each := math.Inf(1)
	for repairs := 1.0; repairs <= atOnce && each > least; repairs++ {
		wait := sources.wait(1)
		if refill {
			wait = target.wait(1)
		}
		reading := s.slowestSetup(k) + shardTime + sources.wait(k) + path
		coding := float64(stripe) / moverBandwidth
		writing := (writes*(s.meanWrite+wait) + writeTime) / stripes
		checking := check.turns*(s.meanSetup+wait) + chunkTime
		// Each stripe is read while the one before is coded and written.
		took := reading + coding + writing + (stripes-1)*max(reading, coding, writing) + checking + s.idlePath.Setup.Mean() + s.commit().Mean()
		each = max(took/repairs, least)
		sources.admit(1 / each)
		target.admit(1 / each)
	}
	return each
}

// A queue is some disks that share the visits of repairs evenly.
type queue struct {
	visits []visit
	// busy is the clients' share of each disk's time, and load the repairs'.
	disks, busy, load float64
	// ahead is the repairs' work that one more finds before it at a disk.
	ahead float64
}

func (q *queue) share() float64 { return max(1-q.busy, backgroundShare) }

// demand returns the time from one repair to the next that would fill the disks.
func (q *queue) demand() (seconds float64) {
	for _, v := range q.visits {
		seconds += v.turns * v.occupancy / q.disks / q.share()
	}
	return seconds
}

// admit sets the rate of repairs.
func (q *queue) admit(rate float64) {
	ahead := 0.0
	for _, v := range q.visits {
		ahead += rate * v.turns / q.disks * v.occupancy * (q.wait(1) + residualShare*v.occupancy)
	}
	q.ahead, q.load = ahead, rate*q.demand()*q.share()
}

// wait returns the longest wait among some disks, each of which is busy now and then for a time with an exponential tail.
// Clients go first, as in Cobham's formula, but for the turns that the mover is sure of.
func (q *queue) wait(disks int) float64 {
	turn := q.visits[0].occupancy
	one := min(q.busy*residualShare*turn/(q.share()*q.share()), turn/backgroundShare) + q.ahead/q.share()
	if one == 0 {
		return 0
	}
	busy := min(q.busy+q.load, 1)
	return one * math.Log1p(float64(disks)*busy) / math.Log1p(busy)
}

// slowestSetup returns about the mean of the longest of k setup times. The quantile is exact for an exponential tail and many disks.
func (s *store) slowestSetup(k int) float64 {
	if s.slowest[k] == 0 {
		const eulerGamma = 0.5772
		s.slowest[k] = max(latencymodel.Quantile(s.Disk.Setup, math.Exp(-math.Exp(-eulerGamma)/float64(k))), s.meanSetup)
	}
	return s.slowest[k]
}

// commit returns the time in which the index takes a record. Unless it was measured, syncing its log takes about as long again as a read's path.
func (s *store) commit() latencymodel.Distribution {
	if s.Path.Commit.Setup != nil {
		return s.Path.Commit.Setup
	}
	return latencymodel.Constant(2 * s.idlePath.Setup.Mean())
}
