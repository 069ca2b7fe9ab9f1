package planner

import (
	"cmp"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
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
