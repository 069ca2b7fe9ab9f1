package planner

import (
	"cmp"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/gather"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const (
	// chunkOverhead is what a chunk takes on disk beyond its payload: its header
	// and, on average, half of a filesystem block.
	chunkOverhead = 2 << 10
	// startedShare is the share of redundant fetches that a disk starts before
	// they are cancelled. It is high because a read's queues move in step.
	startedShare = 0.8
)

// normalized returns sizes from the largest down, with weights that sum to one.
func normalized(sizes []simulator.Size) []simulator.Size {
	sizes = slices.Clone(sizes)
	total := 0.0
	for _, size := range sizes {
		total += size.Weight
	}
	for i := range sizes {
		sizes[i].Weight = max(sizes[i].Weight/total, 1e-300)
	}
	slices.SortStableFunc(sizes, func(a, b simulator.Size) int { return cmp.Compare(b.Bytes, a.Bytes) })
	return sizes
}

// objects returns the mix of the objects that some reads are for.
func objects(reads []simulator.Size) []simulator.Size {
	sizes := make([]simulator.Size, len(reads))
	for i, read := range reads {
		sizes[i] = simulator.Size{Bytes: read.Object(), Weight: read.Weight}
	}
	return sizes
}

// access is how one stripe is read: need of the asked chunks must each give span bytes.
type access struct {
	need, asked int
	span        int64
}

// access describes a read of the given bytes of an object's stripe, which asks for extra more chunks than k.
func (c Code) access(object, stripe, bytes int64, extra int) access {
	_, k, _ := c.Stripe(object)
	a := access{need: k, asked: k + extra, span: layout.ShardBytes(stripe, k)}
	if bytes < stripe {
		if a.need, a.span = layout.Range(k, a.span, bytes); extra == 0 {
			a.asked = a.need
		}
	}
	return a
}

// first describes the part of a read that its latency covers.
func (c Code) first(size simulator.Size, extra int) access {
	stripe := min(size.Object(), layout.StripeBytes)
	return c.access(size.Object(), stripe, min(size.Bytes, stripe), extra)
}

// demand is what one class asks of all disks and all gateways together, each second, at the stated load.
type demand struct {
	stripes  float64
	fetches  float64
	least    float64 // disk-seconds that the k needed fetches and the writes take
	work     float64 // the same with the redundant fetches that start
	residual float64 // half the sum of the squared service times

	writes, turns float64 // the writes' stripes, and their turns at the disks
	writing       float64 // their part of work

	processing     float64 // latencymodel.Work
	firstWork      float64 // the part of it that the reads' latency covers
	in, out        float64 // bytes on the gateways' links
	served, stored float64 // the parts of in and out that are chunks, and so on the nodes' links too
}

func (s *store) occupancy(setup, transfer float64) float64 {
	return layout.Occupancy(setup, transfer, s.Depth)
}

// load adds requests to the disks, of which some cannot be done without.
func (s *store) load(d *demand, needed, started, setup, variance, transfer float64) {
	service := s.occupancy(setup, transfer)
	d.least += needed * service
	d.work += started * service
	d.residual += started * (service*service + variance/float64(s.Depth*s.Depth)) / 2
}

func (s *store) demand(class int, code Code, fanout int) demand {
	var d demand
	c, extra := &s.Classes[class], fanout-code.K
	read := func(p part, stripes float64, a access, bytes int64) {
		missed := p.uncached(c) / p.reads
		needed := stripes * float64(a.need)
		started := needed + stripes*startedShare*float64(a.asked-a.need)
		d.stripes, d.fetches = d.stripes+stripes, d.fetches+started
		s.load(&d, needed*missed, started*missed, s.meanSetup, s.setupVariance, s.Disk.TransferTime(a.span))
		d.processing += stripes * float64(latencymodel.Work(a.asked, bytes))
		d.in, d.out = d.in+started*float64(a.span), d.out+stripes*float64(bytes)
	}
	for _, p := range code.parts() {
		extra := min(extra, p.N-p.K)
		for _, size := range c.Sizes {
			rate, rest, first := c.Rate*size.Weight*p.reads, size.Bytes%layout.StripeBytes, p.first(size, extra)
			d.firstWork += rate * float64(latencymodel.Work(first.asked, min(size.Bytes, layout.StripeBytes)))
			if size.Bytes < layout.StripeBytes {
				read(p, rate, first, size.Bytes)
				continue
			}
			read(p, rate*float64(size.Bytes/layout.StripeBytes), first, layout.StripeBytes)
			if rest > 0 {
				read(p, rate, p.access(size.Object(), rest, rest, extra), rest)
			}
		}
	}
	reading, sent := d.work, d.out
	d.served = d.in
	sharing := s.writesInATurn(c, code)
	for _, size := range c.WriteSizes {
		n, k, _ := code.Stripe(size.Bytes)
		rate, chunks, chunk := c.WriteRate*size.Weight, code.Groups*n, max(size.Bytes/int64(k), 1)
		each := math.Ceil(float64(chunk) / layout.WriteBytes)
		if chunk <= layout.PackedBytes {
			each /= sharing
		}
		turns := rate * float64(chunks) * each
		d.writes, d.turns = d.writes+rate*max(float64(size.Bytes)/layout.StripeBytes, 1), d.turns+turns
		s.load(&d, turns, turns, s.meanWrite, s.writeVariance, s.Writes.TransferTime(int64(float64(chunk)/each)))
		d.processing += rate * float64(latencymodel.Work(chunks, size.Bytes+int64(chunks)*chunk))
		d.in, d.out = d.in+rate*float64(size.Bytes), d.out+rate*float64(chunks)*float64(chunk)
	}
	d.writing, d.stored = d.work-reading, d.out-sent
	return d
}

// writesInATurn returns how many of a class's packed chunks share a sync. Other work at the disks only makes it more.
func (s *store) writesInATurn(c *Class, code Code) float64 {
	var chunks, bytes float64
	for _, size := range c.WriteSizes {
		if n, k, _ := code.Stripe(size.Bytes); size.Bytes/int64(k) <= layout.PackedBytes {
			rate := c.WriteRate * size.Weight * float64(code.Groups*n) / float64(s.Nodes)
			chunks, bytes = chunks+rate, bytes+rate*float64(size.Bytes/int64(k))
		}
	}
	if chunks == 0 {
		return 1
	}
	mean := max(int64(bytes/chunks), 1)
	return min(gather.Sharing(chunks, s.meanWrite+s.Writes.TransferTime(mean), mean, s.Depth == 1), float64(layout.WriteBytes/mean))
}

func (s *store) demands(plan Plan) []demand {
	demands := make([]demand, len(s.Classes))
	for i, class := range plan.Classes {
		demands[i] = s.demand(i, class.Code, cmp.Or(class.Strategy.Fanout, class.Code.N))
	}
	return demands
}

// footprint returns the bytes on disk for each byte of a class.
func (s *store) footprint(class int, code Code) float64 {
	if code.Tiered() {
		return blended(code, func(c Code) float64 { return s.footprint(class, c) })
	}
	var raw, stored float64
	for _, size := range s.Classes[class].storedSizes() {
		n, k, _ := code.Stripe(size.Object())
		bytes := float64(max(size.Object(), 1))
		raw += size.Weight * float64(code.Groups*n) * (bytes/float64(k) + chunkOverhead)
		stored += size.Weight * bytes
	}
	return raw / stored
}

// rawBytes returns the capacity that a class needs. Nodes are taken to be alike, so the
// smallest group fills first.
func (s *store) rawBytes(class int, code Code) float64 {
	evenness := float64(s.Nodes/code.Groups*code.Groups) / float64(s.Nodes)
	return float64(s.Classes[class].StoredBytes) * s.footprint(class, code) / evenness
}

// storedShares returns each class's share of the store's bytes.
func storedShares(classes []Class) []float64 {
	var total, known float64
	for _, class := range classes {
		if class.StoredBytes > 0 {
			total += float64(class.StoredBytes)
			known++
		}
	}
	shares := make([]float64, len(classes))
	for i, class := range classes {
		shares[i] = 1 / float64(len(classes))
		if class.StoredBytes > 0 {
			shares[i] *= float64(class.StoredBytes) / (total / known)
		}
	}
	return shares
}
