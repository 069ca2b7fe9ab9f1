package simulator

import (
	"fmt"
	"math"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// Config describes a store, its traffic and the length of a run. Times are in seconds.
type Config struct {
	// Nodes is m, the number of chunk nodes, each with one disk.
	Nodes int
	// Domains, if set, names each node's failure domain. Chunks are spread over
	// domains, so uneven ones load the nodes unevenly.
	Domains []string
	// Weights, if set, has each node's capacity, in any unit. Larger nodes hold more chunks, and so get more requests.
	Weights []float64
	// Disk gives the service times of classes that have no Service of their own.
	Disk latencymodel.Disk
	// Writes gives the time of each turn of a write. If it has no Setup, it is Disk.Writes().
	Writes latencymodel.Disk
	// Depth is how many requests a disk serves at once. Their setups overlap, and they share its bandwidth. Zero means one.
	Depth      int
	Discipline scheduler.Discipline
	// Unqueued makes each disk serve any number of reads at once, so that only
	// threads are scarce, and makes a preempted fetch resume where it stopped.
	// This is the system of Sun et al.
	Unqueued bool
	// Correlation is δ of Joshi et al., Section IV-C: the share of a service time
	// that comes from one draw common to all fetches of a read.
	Correlation  float64
	Cancellation Cancellation
	// CancelDelay is how long a cancellation takes to reach a disk.
	CancelDelay float64
	Faults      []Fault
	// Background is traffic at the lowest priority, such as the scrub's.
	Background Background
	// Power, if set, slows the disks to its frequency, makes sleeping nodes wake
	// up before they serve, and has energy reported.
	Power *latencymodel.Power

	// Gateways is the number of schedulers. Each read goes to a random one. Zero means one.
	Gateways int
	// Threads, AgeLimit and RandomOrder are each gateway's scheduler.Config.
	Threads     int
	AgeLimit    float64
	RandomOrder bool
	// Overhead is what a gateway adds to the latency of every read.
	Overhead float64
	// Path, if it has a Setup, adds to that a time for the read's latencymodel.Work. Commit does so for a write.
	Path, Commit latencymodel.Disk

	Classes []Class
	// Arrivals, if set, makes the classes that have no Arrivals of their own share
	// one stream with gaps of this shape. Each request's class is drawn by rate.
	Arrivals latencymodel.Distribution

	// Requests is the number of measured reads in each replication, probes included.
	Requests int
	// FromEmpty measures from the first request. Otherwise a tenth as many
	// requests again come first, to fill the queues.
	FromEmpty bool
	// Replications is the number of independent runs to pool. Up to 16 run at
	// once. Zero means one.
	Replications int
	// Backlog is the most open requests that a class may have. It is then
	// overloaded, and its further requests are refused. Zero means 20,000.
	Backlog int
	Seed    uint64
	// Progress, if set, is called now and then, never by two goroutines at once,
	// with the number of requests that have arrived and that will.
	Progress func(done, total int)
}

// Class is one kind of object and its readers.
type Class struct {
	// N and K are the code. Each of the Groups (zero means one) holds an object on N of its nodes.
	N, K, Groups int
	// CopiesUpTo is the largest object that is kept as N−K+1 copies. Those of 16 KiB or less always are.
	CopiesUpTo int64
	// Cold is another code, which some of the reads meet. They ask for as many more chunks than k as the rest do, and are the last to be Cached.
	Cold Tier
	// HedgeTiny has a read of an object of 16 KiB or less ask for one copy, whatever the fan-out, and leave the rest to the hedge.
	HedgeTiny bool
	scheduler.Strategy
	// Background makes the class's reads and writes ones that no client waits for, such as the mover's.
	Background bool
	// Priority orders classes at the disks unless they are FCFS. Zero is first.
	Priority int

	// Rate is λ, in requests a second.
	Rate float64
	// Arrivals is the shape of the gaps between requests, which is scaled to Rate.
	// Nil means Poisson.
	Arrivals latencymodel.Distribution
	// ProbeRate adds Poisson reads that wait in every queue and are measured, but
	// take no disk time. They give a rare class enough samples in a short run.
	// They do take threads, so they overstate the wait for scarce ones.
	ProbeRate float64

	// Sizes is the mix of objects. They are read as the store reads them: in
	// stripes of 4 MiB, one after another, of which the first is measured; and
	// from one copy if they are kept as copies.
	Sizes []Size
	// Cached is the share of reads that the nodes' page caches answer.
	Cached float64

	// WriteRate is in writes a second, which arrive at random. Each takes a turn at all Groups×N of its disks, and
	// more for a large chunk. WriteProbeRate is as ProbeRate. WriteSizes must be set if either is.
	WriteRate, WriteProbeRate float64
	WriteSizes                []Size

	// Service, if set, replaces Sizes and the Disk: it is the time to read one chunk.
	Service latencymodel.Distribution
	// Want, unless zero, makes each read a range read of that many data shards,
	// picked at random. Compound is as in scheduler.Request.
	Want     int
	Compound bool
}

// A Tier is a code, as in Class, and its Share of the class's reads.
type Tier struct {
	N, K, Groups int
	Share        float64
}

// Size is one object size and its share of a class's requests. Weights need not sum to one.
type Size struct {
	Bytes  int64
	Weight float64
	// Of, unless it is zero, makes the request a read of a range of Bytes from an object of this size.
	Of int64 `json:",omitempty"`
}

// Object returns the size of the whole object.
func (s Size) Object() int64 { return max(s.Bytes, s.Of) }

// Cancellation is what a disk does with a read that is no longer needed.
type Cancellation uint8

const (
	// CancelQueued drops it unless it has started, as a real disk does.
	CancelQueued Cancellation = iota
	// CancelRunning also stops it in service, as the papers assume.
	CancelRunning
	// CancelNever serves it all the same.
	CancelNever
)

// Fault is a node that is impaired for the whole run.
type Fault struct {
	Node int
	// Down means that gateways know not to ask the node.
	Down bool
	// Slowdown multiplies the node's service times. +Inf is a hung disk; zero is no change.
	Slowdown float64
}

// Background is a Poisson stream of single reads from random disks.
type Background struct {
	// Rate is in reads a second, over all nodes.
	Rate  float64
	Bytes int64
}

// Bursty returns a shape for Arrivals whose squared coefficient of variation is
// burstiness. One is Poisson. Above it, gaps are a mixture of two exponentials
// that contribute equally to the mean. Below it, part of each gap is constant.
func Bursty(burstiness float64) (latencymodel.Distribution, error) {
	switch {
	case !finite(burstiness):
		return nil, fmt.Errorf("burstiness %v is not zero or more", burstiness)
	case burstiness == 0:
		return latencymodel.Constant(1), nil
	case burstiness <= 1:
		random := math.Sqrt(burstiness)
		return latencymodel.ShiftedExponential{Shift: 1 - random, Rate: 1 / random}, nil
	}
	p := (1 + math.Sqrt((burstiness-1)/(burstiness+1))) / 2
	return latencymodel.NewMixture(
		latencymodel.Component{Weight: p, Distribution: latencymodel.Exponential{Rate: 2 * p}},
		latencymodel.Component{Weight: 1 - p, Distribution: latencymodel.Exponential{Rate: 2 * (1 - p)}},
	)
}
