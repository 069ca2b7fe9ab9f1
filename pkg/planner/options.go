package planner

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// option is a code and a fan-out for one class, with all that can be known of it
// without the other classes. Latencies called ratios are shares of the SLO.
type option struct {
	code   Code
	fanout int
	hedge  float64

	cost float64 // under the class's objective; comparable across classes
	raw  float64 // bytes of capacity

	// Shares of one disk's time, with headroom.
	leastLoad, load float64
	// writeLoad is the part of both that reads can pass.
	writeLoad float64
	// residual is its part of the work that an arrival finds in service.
	residual float64

	// floor is a ratio that no plan with this code can beat.
	floor float64
	// idleLatency and idleMean are the latencies on idle disks.
	idleLatency, idleMean float64
	// slowShare is the share of single fetches that may be slower than the SLO's
	// percentile, and meanSlowShare the same for the mean.
	slowShare, meanSlowShare float64
	// choice measures how far a gateway can steer round busy nodes.
	choice float64
}

func (o *option) plan(priority int) ClassPlan {
	strategy := scheduler.Strategy{Policy: scheduler.SEDPTWCR, Fanout: o.fanout, HedgeDelay: o.hedge}
	if o.fanout == o.code.K {
		strategy.Policy = scheduler.SEDPTNR
	}
	if o.code.Groups > 1 {
		strategy.GroupChoice = scheduler.LeastWorkLeft
	}
	return ClassPlan{Code: o.code, Strategy: strategy, Priority: priority}
}

// orderStatistics caches the k-th least of n setup times.
type orderStatistics struct {
	setup     latencymodel.Distribution
	quantiles map[orderQuantile][2]float64
	means     map[[2]int]float64
}

type orderQuantile struct {
	n, k int
	p    float64
}

// quantile returns the p-quantile, and the share of single draws that exceed it.
func (o *orderStatistics) quantile(n, k int, p float64) (setup, above float64) {
	key := orderQuantile{n, k, p}
	known, ok := o.quantiles[key]
	if !ok {
		below := mathext.InvRegIncBeta(float64(k), float64(n-k+1), p)
		known = [2]float64{latencymodel.Quantile(o.setup, below), 1 - below}
		o.quantiles[key] = known
	}
	return known[0], known[1]
}

func (o *orderStatistics) mean(n, k int) float64 {
	key := [2]int{n, k}
	if _, ok := o.means[key]; !ok {
		o.means[key] = latencymodel.OrderStatistic(o.setup, n, k).Mean
	}
	return o.means[key]
}

// idle returns the latency of a class on idle disks, when each read asks for extra more chunks than it
// needs and the gateway adds a fixed overhead. Since waiting never helps, it is a lower bound if that is the
// least. For a mix of sizes the percentile is bounded by that of the largest ones alone.
func (s *search) idle(class int, code Code, extra int, overhead float64) (latency, mean, slowShare float64) {
	for i, p := range code.parts() {
		if i > 0 {
			extra, mean = min(extra, p.Groups*p.N-p.K), mean-s.Classes[class].Correction*overhead
		}
		took, more, share := s.idlePart(class, p, extra, overhead)
		if mean += more; took >= latency {
			latency, slowShare = took, share
		}
	}
	return latency, mean, slowShare
}

// idlePart is idle as if the reads of any other part took no time at the disks.
func (s *search) idlePart(class int, code part, extra int, overhead float64) (latency, mean, slowShare float64) {
	c := &s.Classes[class]
	allowed := 1 - c.SLO.quantile()
	larger, largerNeed := 0.0, code.K
	latency, mean = overhead, overhead
	for _, size := range c.Sizes {
		a, weight := code.first(size, extra), size.Weight*code.uncached(c)
		transfer := s.Disk.TransferTime(a.span)
		if c.SLO.Mean > 0 {
			mean += weight * s.fastestDisk * (transfer + s.order.mean(a.asked, a.need))
		} else {
			mean += weight * s.fastestDisk * (transfer + s.meanSetup) // used only to estimate
		}
		if a.need != largerNeed || size.Of > 0 {
			larger, largerNeed = 0, a.need
		}
		if larger += weight; larger > allowed {
			setup, above := s.order.quantile(a.asked, a.need, 1-allowed/min(larger, 1))
			if took := overhead + s.fastestDisk*(transfer+setup); took >= latency {
				latency, slowShare = took, above
			}
		}
		if size.Of > 0 { // A longer range need not be slower than a shorter read, so ranges stand alone.
			larger = 0
		}
	}
	return c.Correction * latency, c.Correction * mean, cmp.Or(slowShare, allowed)
}

// floor returns a ratio below which no plan can take a code. It lets a read ask
// every chunk of every group at once, which hedging can approach.
func (s *search) floor(class int, code Code) float64 {
	c := &s.Classes[class]
	chunks := code.Groups * code.N
	if chunks > scheduler.MaxShards {
		chunks = 1 << math.Ilogb(float64(2*chunks-1)) // a few widths will do, and each costs an integral
	}
	latency, mean, _ := s.idle(class, code, max(chunks-code.K, code.Cold.Groups*code.Cold.N-code.Cold.K), s.leastOverhead)

	// Joshi et al., Theorem 2, adds queueing. It holds only for exponential service.
	// Then nothing beats forking to all m nodes with free cancellation.
	plain := !code.Tiered() && len(c.Sizes) == 1 && c.Sizes[0].Of == 0 && c.Cached == 0 && c.Correction >= 1 && s.Depth == 1 && s.fastestDisk == 1
	if _, k, shardBytes := code.Stripe(c.Sizes[0].Bytes); plain && c.SLO.Mean > 0 {
		pool := latencymodel.ForkJoin{N: s.Nodes, K: k, ArrivalRate: c.Rate * s.loadFactor(class, true), Service: s.Disk.Service(shardBytes)}
		if bound := pool.Lower(); bound.Holds {
			mean = max(mean, s.leastOverhead+bound.Value)
		}
	}
	return c.SLO.Ratio(latency, mean)
}

func (s *search) newOption(class int, code Code, fanout int, floor float64) *option {
	c := &s.Classes[class]
	o := &option{code: code, fanout: fanout, floor: floor, raw: s.rawBytes(class, code)}
	perDisk := s.loadFactor(class, true) / float64(s.Nodes)
	d := s.demand(class, code, fanout)
	o.leastLoad, o.load, o.writeLoad = d.least*perDisk, d.work*perDisk, d.writing*perDisk
	// Each disk sees a thinned copy of the arrivals, which is less bursty.
	bursts := (max(c.Burstiness, 1) - 1) * d.fetches / d.stripes / float64(s.Nodes)
	o.residual = d.residual * perDisk * (1 + bursts/2)

	work := latencymodel.Work(fanout, min(c.Sizes[0].Bytes, layout.StripeBytes))
	overhead := s.idlePath.Setup.Mean() + s.idlePath.TransferTime(work)
	o.idleLatency, o.idleMean, o.slowShare = s.idle(class, code, fanout-code.K, overhead)
	n, k, shardBytes := code.Stripe(c.Sizes[0].Object())
	asked := k + fanout - code.K
	o.meanSlowShare = 1 - float64(k)/float64(asked+1)
	o.choice = min(float64(code.Groups*n)/float64(asked)-1, 2) / float64(s.Gateways)

	// A hedge at half the SLO leaves the other half for the second try. It must not
	// be so early that healthy fetches set it off.
	const earliestHedge = 0.001
	rare, _ := s.order.quantile(1, 1, 0.99)
	fetch := overhead + s.Disk.TransferTime(shardBytes)
	o.hedge = roundUp(max(c.SLO.scale()/2, fetch+rare, earliestHedge))
	if code.Groups*n > k {
		typical, _ := s.order.quantile(1, 1, 0.5)
		o.idleLatency = min(o.idleLatency, o.hedge+fetch+typical)
	}

	// Under the other objectives, storage only breaks ties.
	const aside = 1e-3
	o.cost = s.shares[class] * s.footprint(class, code)
	if c.Prefer&MoreParity != 0 {
		o.cost /= math.Pow(1+parityWorth, float64(min(code.ToleratesFailures()-c.TolerateFailures, mostFreeParity)))
	}
	switch c.Objective {
	case Latency:
		o.cost *= aside
	case Energy:
		o.cost = aside*o.cost + d.work/max(s.demand(class, Code{N: 1, K: 1, Groups: 1}, 1).work, 1e-300)/float64(len(s.Classes))
	}
	return o
}

// fanouts returns the fan-outs worth trying: each near k, where one more matters
// most, and then ever fewer up to n.
func fanouts(code Code) []int {
	var all []int
	for extra := 0; code.K+extra < code.N; extra += max(1, extra/2) {
		all = append(all, code.K+extra)
	}
	return append(all, code.N)
}

func (s *search) newOptions(class int, code Code) (options []*option) {
	floor := s.floor(class, code)
	for _, fanout := range fanouts(code) {
		options = append(options, s.newOption(class, code, fanout, floor))
	}
	return options
}

// optionsAt returns a class's options at a code, which need not be admissible.
func (s *search) optionsAt(class int, code Code) []*option {
	if options := slices.DeleteFunc(slices.Clone(s.options[class]), func(o *option) bool { return o.code != code }); len(options) > 0 {
		return options
	}
	return s.newOptions(class, code)
}

// optionsOf returns all options of a class, cheapest first.
func (s *search) optionsOf(class int) ([]*option, error) {
	codes, err := s.admissibleCodes(class)
	if err != nil {
		return nil, err
	}
	if shareUpTo(slices.Concat(s.Classes[class].Sizes, s.Classes[class].WriteSizes), layout.TinyBytes, number) == 1 {
		codes = narrowest(codes)
	}
	var options []*option
	for _, code := range codes {
		options = append(options, s.newOptions(class, code)...)
	}
	slices.SortStableFunc(options, func(a, b *option) int { return cmp.Compare(a.cost, b.cost) })
	return options, nil
}

// narrowest keeps, of the codes that store tiny objects alike, the first, which has
// the least k. Its overhead is then the nearest to what such objects really take.
func narrowest(codes []Code) []Code {
	seen := map[Code]bool{}
	return slices.DeleteFunc(codes, func(c Code) bool {
		copies := Code{N: c.N - c.K + 1, K: 1, Groups: c.Groups}
		known := seen[copies]
		seen[copies] = true
		return known
	})
}

// roundUp rounds up to two significant digits, for figures that people read.
func roundUp(x float64) float64 {
	if x <= 0 || math.IsInf(x, 1) {
		return x
	}
	const rounding = 1e-9
	digits := 1 - int(math.Floor(math.Log10(x)))
	if digits < 0 {
		return math.Ceil(x/math.Pow10(-digits)-rounding) * math.Pow10(-digits)
	}
	return math.Ceil(x*math.Pow10(digits)-rounding) / math.Pow10(digits)
}
