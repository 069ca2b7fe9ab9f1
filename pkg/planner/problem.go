package planner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// MaxClasses is the most classes that a Problem may have.
const MaxClasses = 16

// Problem is a store and what its classes need.
type Problem struct {
	// Nodes is m, the number of chunk nodes, up to 1,024.
	Nodes int
	// Domains, if set, names each node's failure domain. A node without a name is
	// a domain of its own.
	Domains []string
	// Weights, if set, has each node's capacity, in any unit. Larger nodes hold more chunks, and so get more requests.
	Weights []float64
	// DomainKind is what messages call a failure domain, such as "zone". Empty means "host".
	DomainKind string
	// Down lists nodes that are down in every simulation.
	Down []int
	// Disk is a typical node's time for a read, and Writes for a write. If Writes has no Setup, it is Disk.Writes().
	Disk, Writes latencymodel.Disk
	// Depth is how many requests a disk serves at once. Zero means one.
	Depth int
	// Slowdowns, if set, says how many times as long as a typical one each of the first nodes takes.
	Slowdowns []float64
	// Chores is the share of the disks' time that deletions, scrubs and repairs take.
	Chores float64
	// Measured says that Disk was measured on these nodes, which narrows the range of each forecast.
	Measured bool
	// RawCapacity is the bytes that chunks may take on all nodes together. Zero means no limit.
	RawCapacity int64
	// VolumeBytes, if set, is the size of each node's disk. Advice then names the size that would do.
	VolumeBytes int64
	Repair      Repair
	// Gateways is the number of gateways that share the reads, up to 4,096. Zero means one.
	Gateways int
	// GatewayOverhead is what the gateway and the network add to each read, unless Path has a Read.
	GatewayOverhead float64
	// Path is what they were measured to add.
	Path latencymodel.Gateways
	// Link is the bytes a second of each gateway's network, each way. Zero means no limit.
	Link float64
	// CancelDelay is how long a cancellation takes to reach a chunk node.
	CancelDelay float64

	Classes []Class
	// Exclude lists plans not to return, such as one that was rolled back. Plans
	// match if they differ at most in hedge delays, group choices, priorities and age limit.
	Exclude []Plan
	// Seed fixes the simulations' randomness. Zero is as good as any.
	Seed uint64

	// beside holds the classes' codes in an earlier attempt. Each one's rebuild has to wait for the others'.
	beside []Code
}

func (p *Problem) domainKind() string { return cmp.Or(p.DomainKind, "host") }

// Class is one kind of object: its traffic, and what is promised of it.
type Class struct {
	// Name is used in messages.
	Name string
	// Rate is λ, in reads a second over all gateways.
	Rate float64
	// Burstiness is the squared coefficient of variation of the gaps between reads.
	// Anything up to 1 is planned as Poisson.
	Burstiness float64
	// Sizes is the mix of object sizes among reads.
	Sizes []simulator.Size
	// Cached is the share of reads that the nodes' page caches answer.
	Cached float64
	// WriteRate is in writes a second, and WriteSizes their mix. Nil means that of the objects that are read.
	WriteRate  float64
	WriteSizes []simulator.Size
	// StoredSizes is the mix among the stored objects, by their number. Nil means that of the objects that are read.
	StoredSizes []simulator.Size
	// Correction multiplies each predicted read latency, to carry over the model's error on a running plan. Zero means 1.
	Correction float64
	// StoredBytes is the size of the class before coding. It weighs the class's
	// overhead against the others'. If zero, the class takes no capacity and weighs
	// as much as the mean of those that give a size.
	StoredBytes int64

	SLO SLO
	// TolerateFailures and TolerateDomainFailures are how many nodes, or else whole
	// domains, can be lost at once.
	TolerateFailures, TolerateDomainFailures int
	// WritableWithFailures is how many nodes can be down while the class takes writes and serves all reads.
	WritableWithFailures int
	// Nines is the least Safety.Nines.
	Nines float64
	// MaxChunks caps Code.N. Zero means no cap.
	MaxChunks int
	// Prefer holds the defaults to plan with. Each gives way if no code has it, or if
	// that makes another class or this one feasible, unless it is in Require too.
	Prefer, Require Defaults
	// Pin fixes each part of the code that is not zero. With all three parts
	// pinned in every class, only changes that move no data are left to plan.
	Pin Code
	// Tiering, if it has splits, adds a cold tier to what is chosen. Pin and MaxChunks are for the hot code.
	Tiering Tiering
	// Exclude lists codes not to use.
	Exclude []Code
	// MaxOverhead caps Class.Overhead. Zero means no cap.
	MaxOverhead float64
	Objective   Objective
}

// SLO limits the latency of a class's reads, at a percentile, in the mean, or both.
type SLO struct {
	// Percentile is in percent, such as 99.9, and at most 99.99. Zero means 99.
	Percentile float64
	// Latency is the limit at the percentile, and Mean that on the mean. Zero is no limit.
	Latency, Mean float64
	// WriteLatency is the limit on writes at the same percentile, or zero for none.
	WriteLatency float64
	// Headroom is the extra load under which the limits must hold: 0.2 is 20%.
	// All classes are taken to use their headroom at once.
	Headroom  float64
	HoldsWith Health
}

// Health is a state of the store.
type Health uint8

// The states in which an SLO can be required to hold. A slow node takes ten
// times as long over each read, and no gateway is told.
const (
	AllNodes Health = iota
	OneNodeDown
	OneNodeSlow
)

// Objective is what to minimise among the plans that meet the SLO.
type Objective uint8

const (
	// Storage minimises the raw bytes.
	Storage Objective = iota
	// Latency takes the cheapest code within 5% of the least latency that the
	// overhead cap, the capacity and the other classes' SLOs allow.
	Latency
	// Energy minimises the time for which reads keep disks active, which is what
	// energy grows with in the power model of Kumar et al.
	Energy
)

// SpecError is a Problem that is malformed, or that no code could satisfy at any latency.
type SpecError struct {
	// Class is the name of the class at fault, or empty for the store.
	Class string
	// Field is the path of the field in Problem or Class, such as "Pin.K" or "SLO.Percentile".
	Field  string
	Reason string
}

// Error names the class, the field and the reason.
func (e *SpecError) Error() string {
	if e.Class == "" {
		return fmt.Sprintf("%s: %s", e.Field, e.Reason)
	}
	return fmt.Sprintf("class %q: %s: %s", e.Class, e.Field, e.Reason)
}

// rule is one condition that a field must meet.
type rule struct {
	field  string
	holds  bool
	reason string
}

func firstBroken(class string, rules []rule) error {
	for _, r := range rules {
		if !r.holds {
			return &SpecError{Class: class, Field: r.field, Reason: r.reason}
		}
	}
	return nil
}

func within(x, least, most float64) bool { return x >= least && x <= most }

const (
	maxNodes      = 1024
	maxPercentile = 99.99
	maxSeconds    = 1e9
	maxGateways   = 4096
	notNegative   = "must not be negative"
	seconds       = "must be zero or more seconds"
	share         = "must be within 0 to 1"
	times         = "must have finite times, and no negative rate"
)

// isTimes allows the zero value.
func isTimes(d latencymodel.Disk) bool {
	return (d.Setup == nil || within(d.Setup.Mean(), 0, maxSeconds)) && d.Bandwidth >= 0
}

func areSizes(sizes []simulator.Size) bool {
	return !slices.ContainsFunc(sizes, func(s simulator.Size) bool { return s.Bytes < 0 || s.Weight <= 0 || !within(s.Weight, 0, 1e300) })
}

func outOfRange(s tiering.Split) bool { return min(s.Reads, s.Bytes) < 1 || max(s.Reads, s.Bytes) > 99 }

func (p *Problem) validate() error {
	err := firstBroken("", []rule{
		{"Nodes", p.Nodes >= 1 && p.Nodes <= maxNodes, fmt.Sprintf("%d is not within 1 to %d", p.Nodes, maxNodes)},
		{"Domains", len(p.Domains) == 0 || len(p.Domains) == p.Nodes, "must name one domain for each node, or none"},
		{"Weights", len(p.Weights) == 0 || len(p.Weights) == p.Nodes && slices.Min(p.Weights) > 0 && within(slices.Max(p.Weights), 0, 1e300), "must be above zero for each node, or empty"},
		{"Disk.Setup", p.Disk.Setup != nil && within(p.Disk.Setup.Mean(), 0, maxSeconds), "must be a distribution with a finite mean"},
		{"Disk.Bandwidth", within(p.Disk.Bandwidth, 0, math.MaxFloat64), notNegative},
		{"Disk", p.Disk.Setup != nil && p.Disk.Setup.Mean()+p.Disk.Bandwidth > 0, "must take some time over a read"},
		{"Writes", isTimes(p.Writes), times},
		{"Depth", p.Depth >= 0, notNegative},
		{"Slowdowns", !slices.ContainsFunc(p.Slowdowns, func(x float64) bool { return !within(x, 1e-6, 1e6) }), "must be above zero"},
		{"Chores", within(p.Chores, 0, 1), share},
		{"Path", isTimes(p.Path.Read) && isTimes(p.Path.Commit) && p.Path.Capacity >= 0 && p.Path.Busy >= 0, times},
		{"Link", p.Link >= 0, notNegative},
		{"RawCapacity", p.RawCapacity >= 0, notNegative},
		{"VolumeBytes", p.VolumeBytes >= 0, notNegative},
		{"Down", !slices.ContainsFunc(p.Down, func(node int) bool { return node < 0 || node >= p.Nodes }), "must name nodes of the store"},
		{"Repair.FailureRate", within(p.Repair.FailureRate, 0, 1e6), "must be within 0 to 1e6 failures a year"},
		{"Repair.Movers", p.Repair.Movers >= 0 && p.Repair.Movers <= 1024, "must be within 0 to 1024"},
		{"Repair", within(p.Repair.Wait, 0, maxSeconds) && within(p.Repair.Time, 0, math.MaxFloat64) && within(p.Repair.Speed, 0, math.MaxFloat64), times},
		{"Gateways", p.Gateways >= 0 && p.Gateways <= maxGateways, fmt.Sprintf("%d is not within 1 to %d", p.Gateways, maxGateways)},
		{"GatewayOverhead", within(p.GatewayOverhead, 0, maxSeconds), seconds},
		{"CancelDelay", within(p.CancelDelay, 0, maxSeconds), seconds},
		{"Classes", len(p.Classes) >= 1 && len(p.Classes) <= MaxClasses,
			fmt.Sprintf("a store has from 1 to %d classes, not %d", MaxClasses, len(p.Classes))},
	})
	for i := 0; err == nil && i < len(p.Classes); i++ {
		err = p.Classes[i].validate()
	}
	return err
}

func (c *Class) validate() error {
	const sizes = "must hold at least one size, none negative, each with a weight above zero"
	shards := fmt.Sprintf("must be within 1 to %d", scheduler.MaxShards)
	return firstBroken(c.Name, []rule{
		{"Rate", within(c.Rate, 1e-12, 1e9), fmt.Sprintf("%v is not above zero and at most 1e9 reads a second", c.Rate)},
		{"Burstiness", within(c.Burstiness, 0, 1e4), "must be within 0 to 10000"},
		{"Sizes", len(c.Sizes) > 0 && areSizes(c.Sizes), sizes},
		{"Cached", within(c.Cached, 0, 1), share},
		{"WriteRate", within(c.WriteRate, 0, 1e9), fmt.Sprintf("%v is not within 0 to 1e9 writes a second", c.WriteRate)},
		{"WriteSizes", areSizes(c.WriteSizes), sizes},
		{"StoredSizes", areSizes(c.StoredSizes), sizes},
		{"Correction", within(c.Correction, 0, 1e3), "must be within 0 to 1000"},
		{"SLO.WriteLatency", within(c.SLO.WriteLatency, 0, maxSeconds), seconds},
		{"StoredBytes", c.StoredBytes >= 0, notNegative},
		{"SLO.Percentile", within(c.SLO.Percentile, 0, maxPercentile),
			fmt.Sprintf("%v is not above 0 and at most %v", c.SLO.Percentile, maxPercentile)},
		{"SLO.Latency", within(c.SLO.Latency, 0, maxSeconds), seconds},
		{"SLO.Mean", within(c.SLO.Mean, 0, maxSeconds), seconds},
		{"SLO", max(c.SLO.Latency, c.SLO.Mean) >= 1e-9, "must limit the latency at a percentile, the mean, or both"},
		{"SLO.Headroom", within(c.SLO.Headroom, 0, 100), "must be within 0 to 100 times the load"},
		{"SLO.HoldsWith", c.SLO.HoldsWith <= OneNodeSlow, "is not a known state"},
		{"TolerateFailures", c.TolerateFailures >= 0, notNegative},
		{"TolerateDomainFailures", c.TolerateDomainFailures >= 0, notNegative},
		{"WritableWithFailures", c.WritableWithFailures >= 0, notNegative},
		{"Nines", within(c.Nines, 0, mostNines), fmt.Sprintf("must be within 0 to %d", mostNines)},
		{"MaxChunks", c.MaxChunks >= 0 && c.MaxChunks <= scheduler.MaxShards, shards},
		{"Pin.N", c.Pin.N >= 0 && c.Pin.N <= scheduler.MaxShards, shards},
		{"Pin.K", c.Pin.K >= 0 && c.Pin.K <= scheduler.MaxShards, shards},
		{"Pin.K", c.Pin.N == 0 || c.Pin.K <= c.Pin.N, fmt.Sprintf("%d data chunks are more than the %d in total", c.Pin.K, c.Pin.N)},
		{"Pin.Groups", c.Pin.Groups >= 0, notNegative},
		{"Tiering", !slices.ContainsFunc(c.Tiering.Splits, outOfRange), "must have splits of 1% to 99%"},
		{"Pin.Cold", c.Pin.Cold == (Tier{}) || c.Pin.Cold.Code().exists() && !outOfRange(c.Pin.Cold.Split), "must be a code with a split of 1% to 99%"},
		{"MaxOverhead", c.MaxOverhead == 0 || c.MaxOverhead >= 1, "must be at least 1"},
		{"Objective", c.Objective <= Energy, "is not a known objective"},
	})
}

// quantile returns the percentile as a share.
func (s SLO) quantile() float64 {
	if s.Percentile == 0 {
		return 0.99
	}
	return s.Percentile / 100
}

// Ratio returns how much of the SLO a latency at its percentile and a mean use: up to 1 meets it.
func (s SLO) Ratio(latency, mean float64) float64 {
	ratio := 0.0
	if s.Latency > 0 {
		ratio = latency / s.Latency
	}
	if s.Mean > 0 {
		ratio = max(ratio, mean/s.Mean)
	}
	return ratio
}

// ratio is Ratio for a prediction, its writes included.
func (s SLO) ratio(p Prediction) simulator.Estimate {
	of := func(latency, mean, write float64) float64 {
		if s.WriteLatency > 0 {
			return max(s.Ratio(latency, mean), write/s.WriteLatency)
		}
		return s.Ratio(latency, mean)
	}
	return simulator.Estimate{
		Value: of(p.Latency.Value, p.Mean.Value, p.Write.Value),
		Low:   of(p.Latency.Low, p.Mean.Low, p.Write.Low),
		High:  of(p.Latency.High, p.Mean.High, p.Write.High),
	}
}

// scale is the time that stands for the SLO where one is needed.
func (s SLO) scale() float64 {
	if s.Latency > 0 {
		return s.Latency
	}
	return 3 * s.Mean
}

// HedgesTiny reports whether a class's reads of tiny objects ask for one copy, which halves the nodes' work. They do on
// solid-state disks, if the SLO leaves the hedge's read as long as the first had, and the class wants no more than its SLO.
func (p *Problem) HedgesTiny(c *Class, s scheduler.Strategy) bool {
	return p.Depth > 1 && c.Objective != Latency && s.HedgeDelay > 0 && 2*s.HedgeDelay <= c.SLO.Latency
}
