package planner

import (
	"math"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// longest bounds the cost of simulating one request. The rest of a longer object
// goes by a stream of its own, which loads the disks the same.
const longest = 8 * layout.StripeBytes

// How many times longer or shorter each time may well be than the problem says. A gateway's
// tail depends on whatever else its host does, and so varies more than a disk's.
const (
	measuredDoubt = 1.1
	assumedDoubt  = 1.5
	pathDoubt     = 1.5
)

// configure returns the simulation of a plan.
func (s *store) configure(plan Plan, demands []demand, sc scenario) simulator.Config {
	config := s.hardware(demands, sc)
	config.Discipline, config.Threads, config.AgeLimit = plan.Discipline, plan.Threads, plan.AgeLimit
	config.Backlog, config.Replications = max(2000, 50*s.Nodes), 2
	// Each depth has its own seed, so a plan that was picked for its luck at
	// one gets no credit for it at the next. So has the run without headroom.
	if config.Seed = s.Seed<<3 + uint64(sc.depth); !sc.headroom {
		config.Seed += 4
	}

	var others []simulator.Class
	if sc.moves > 0 {
		others = s.mover(plan.Classes[sc.moving].Code, sc)
	}
	background := config.Background.Rate
	for _, c := range others {
		for _, size := range c.Sizes {
			background += (c.Rate + c.WriteRate) * size.Weight * max(float64(size.Bytes)/layout.StripeBytes, 1)
		}
	}
	duration := s.duration(plan, demands, background, sc)
	for i, planned := range plan.Classes {
		class, code, factor := &s.Classes[i], planned.Code, s.loadFactor(i, sc.headroom)
		c := simulator.Class{
			N: code.N, K: code.K, Groups: code.Groups, CopiesUpTo: code.CopiesUpTo, Strategy: planned.Strategy, Priority: planned.Priority,
			Rate: class.Rate * factor, Arrivals: s.arrivals[i], Cached: class.Cached, WriteRate: class.WriteRate * factor,
			HedgeTiny: s.HedgesTiny(class, planned.Strategy),
			Cold:      simulator.Tier{N: code.Cold.N, K: code.Cold.K, Groups: code.Cold.Groups, Share: float64(code.Cold.Reads) / 100},
		}
		tail := c
		tail.Sizes, tail.WriteSizes = []simulator.Size{{Bytes: longest, Weight: 1}}, []simulator.Size{{Bytes: longest, Weight: 1}}
		c.Sizes, tail.Rate = shortened(class.Sizes, c.Rate)
		if c.WriteSizes, tail.WriteRate = shortened(class.WriteSizes, c.WriteRate); tail.Rate+tail.WriteRate > 0 {
			tail.Rate = max(tail.Rate, 1e-12)
			others = append(others, tail)
		}
		c.ProbeRate = max(s.samples(i, sc)/duration-c.Rate, 0)
		if class.SLO.WriteLatency > 0 {
			c.WriteProbeRate = max(s.samples(i, sc)/duration-c.WriteRate, 0)
		} else if c.WriteRate > 0 { // It is only reported, and a rough figure will do.
			c.WriteProbeRate = max(s.samples(i, sc)/10/duration-c.WriteRate, 0)
		}
		config.Classes = append(config.Classes, c)
	}
	config.Classes = append(config.Classes, others...)
	rate := 0.0
	for _, c := range config.Classes {
		rate += c.Rate + c.ProbeRate
	}
	config.Requests = int(math.Ceil(rate * duration / float64(config.Replications)))
	return config
}

// shortened cuts each size to longest, and returns the rate of requests of that size that stands for the rest.
func shortened(sizes []simulator.Size, rate float64) (short []simulator.Size, restRate float64) {
	for _, size := range sizes {
		restRate += rate * size.Weight * float64(max(size.Bytes-longest, 0)) / longest
		size.Bytes = min(size.Bytes, longest)
		short = append(short, size)
	}
	return short, restRate
}

// mover returns the traffic of a re-encoding: each object is read, written, and read back from every disk.
func (s *store) mover(code Code, sc scenario) []simulator.Class {
	sizes, rest := shortened(normalized(objects(s.Classes[sc.moving].storedSizes())), sc.moves)
	move := simulator.Class{
		N: code.N, K: code.K, Groups: code.Groups, CopiesUpTo: code.CopiesUpTo, Background: true,
		Strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, Fanout: code.K}, Rate: sc.moves + rest, Sizes: sizes,
	}
	// A check reads a packed chunk at once, and a file's header and label before its blocks.
	check, turns := move, 1.0
	for _, size := range sizes {
		if size.Bytes/int64(code.K) > layout.PackedBytes {
			turns += size.Weight
		}
	}
	check.Strategy, check.Rate = scheduler.Strategy{Policy: scheduler.FCFSR}, turns*move.Rate*float64(code.Groups)
	move.WriteRate, move.WriteSizes = move.Rate, sizes
	return []simulator.Class{move, check}
}

// hardware returns the part of a simulation that does not depend on how classes are read.
func (s *store) hardware(demands []demand, sc scenario) simulator.Config {
	doubt, path := math.Pow(assumedDoubt, sc.doubt), math.Pow(pathDoubt, sc.doubt)
	if s.Measured {
		doubt = math.Pow(measuredDoubt, sc.doubt)
	}
	config := simulator.Config{
		Nodes: s.Nodes, Domains: s.Domains, Weights: s.Weights, Disk: s.Disk.Slowed(doubt), Writes: s.Writes.Slowed(doubt), Depth: s.Depth,
		CancelDelay: s.CancelDelay, Gateways: s.Gateways, Path: s.path(s.gatewayLoad(demands, sc.headroom)).Slowed(path), Commit: s.Path.Commit,
	}
	config.Commit.Setup = s.commit()
	if chore := s.occupancy(s.meanSetup, 0); chore > 0 {
		config.Background.Rate = s.Chores * float64(s.Nodes) / chore
	}
	for node, times := range s.Slowdowns {
		if times != 1 {
			config.Faults = append(config.Faults, simulator.Fault{Node: node, Slowdown: times})
		}
	}
	for _, node := range s.Down {
		config.Faults = append(config.Faults, simulator.Fault{Node: node, Down: true})
	}
	switch sc.health {
	case OneNodeDown:
		config.Faults = append(config.Faults, simulator.Fault{Down: true})
	case OneNodeSlow:
		config.Faults = append(config.Faults, simulator.Fault{Slowdown: slowdown})
	}
	return config
}

// samples returns how many reads of a class a run must measure. A higher
// percentile needs more, and so do bursts, whose reads share their fate.
func (s *store) samples(class int, sc scenario) float64 {
	c, d := &s.Classes[class], sc.depth
	if sc.settled[class] {
		d = min(d, look)
	}
	rarity := math.Pow(max(0.01/(1-c.SLO.quantile()), 1), [...]float64{glance: 0.4, look: 0.6, proof: 0.7}[d])
	return samplesAt[d] * rarity * min(math.Sqrt(max(c.Burstiness, 1)), 3)
}

// duration returns the virtual time that a run should cover. Classes that would
// not reach their samples in it are topped up with probes, which see what a
// Poisson arrival sees (Wolff, "Poisson Arrivals See Time Averages").
// Background stripes, at the given rate, cost as much to simulate as any, and so shorten it.
func (s *store) duration(plan Plan, demands []demand, background float64, sc scenario) float64 {
	stripes, fetches := background, background
	var work, samples, mostSamples float64
	for i, d := range demands {
		factor := s.loadFactor(i, sc.headroom)
		stripes, fetches, work = stripes+(d.stripes+d.writes)*factor, fetches+(d.fetches+d.turns)*factor, work+d.work*factor
		samples, mostSamples = samples+s.samples(i, sc), max(mostSamples, s.samples(i, sc))
	}
	if plan.Threads < s.ampleThreads() {
		samples *= 4 // probes take threads, so they must be few
	}
	// Every disk must serve enough reads to forget that it started empty.
	perDisk := samplesAt[sc.depth] / 8
	least := max(max(mostSamples, samples/2)/stripes, perDisk*float64(s.Nodes)/fetches)

	// A class that loads the disks must itself arrive often enough to show what it
	// does to them. If it is bursty, probes cannot stand in for it at all.
	duration := least
	for i, d := range demands {
		factor := s.loadFactor(i, sc.headroom)
		unaided := s.samples(i, sc) / (s.Classes[i].Rate * factor)
		if s.arrivals[i] != nil && d.work*factor/float64(s.Nodes) > 0.03 {
			duration = max(duration, unaided)
		}
		duration = max(duration, s.samples(i, sc)/((d.stripes+d.writes)*factor)*d.work*factor/max(work, 1e-300)/4)
	}
	return min(duration, 6*least)
}
