package simulator

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// finite reports whether x is a number from zero up, and not infinite.
func finite(x float64) bool { return x >= 0 && !math.IsInf(x, 1) }

func positive(x float64) bool { return x > 0 && finite(x) }

func hasMean(d latencymodel.Distribution) bool { return d == nil || positive(d.Mean()) }

func (c *Config) validate() error {
	switch {
	case c.Nodes < 1 || c.Nodes > scheduler.MaxNodes:
		return fmt.Errorf("%d nodes are not within 1 to %d", c.Nodes, scheduler.MaxNodes)
	case len(c.Domains) != 0 && len(c.Domains) != c.Nodes:
		return fmt.Errorf("%d failure domains are given for %d nodes", len(c.Domains), c.Nodes)
	case len(c.Weights) != 0 && (len(c.Weights) != c.Nodes || slices.ContainsFunc(c.Weights, func(w float64) bool { return !positive(w) })):
		return fmt.Errorf("the weights are not one above zero for each of %d nodes", c.Nodes)
	case len(c.Classes) == 0:
		return errors.New("there is no class to simulate")
	case c.Requests < 1:
		return fmt.Errorf("%d requests are too few to measure", c.Requests)
	case min(c.Gateways, c.Threads, c.Replications, c.Backlog) < 0:
		return errors.New("gateways, threads, replications and backlog must not be negative")
	case !finite(c.CancelDelay) || !finite(c.Overhead) || !finite(c.AgeLimit):
		return errors.New("cancel delay, overhead and age limit must be zero or more seconds")
	case !finite(c.Correlation) || c.Correlation > 1:
		return fmt.Errorf("correlation %v is not within 0 to 1", c.Correlation)
	case c.Discipline > scheduler.Preemptive || c.Cancellation > CancelNever:
		return errors.New("the discipline or the kind of cancellation is unknown")
	case !hasMean(c.Arrivals):
		return errors.New("gaps between arrivals must have a finite mean above zero")
	case !finite(c.Background.Rate) || c.Background.Bytes < 0:
		return errors.New("background rate and size must not be negative")
	case c.Background.Rate > 0 && !c.hasDisk():
		return errors.New("background traffic needs a disk model")
	case c.Depth < 0 || c.Depth > 1 && (c.Unqueued || c.Power != nil || c.Cancellation == CancelRunning || c.Discipline == scheduler.Preemptive):
		return errors.New("depth must not be negative, and a disk with several requests in service can neither stop one nor sleep")
	case !isTimes(c.Writes) || !isTimes(c.Path) || !isTimes(c.Commit):
		return errors.New("the times of writes, the path and commits must have finite means, and no negative bandwidth")
	case c.Unqueued && c.Power != nil:
		return errors.New("the power model needs disks with queues")
	}
	for _, fault := range c.Faults {
		if fault.Node < 0 || fault.Node >= c.Nodes || !(fault.Slowdown >= 0) {
			return fmt.Errorf("fault %+v needs a node from 0 to %d and a slowdown of zero or more", fault, c.Nodes-1)
		}
	}
	for i := range c.Classes {
		if err := c.validateClass(&c.Classes[i]); err != nil {
			return fmt.Errorf("class %d: %w", i+1, err)
		}
	}
	if c.Power != nil {
		return c.Power.Validate()
	}
	return nil
}

// isTimes allows the zero value.
func isTimes(d latencymodel.Disk) bool {
	return (d.Setup == nil || finite(d.Setup.Mean())) && finite(d.Bandwidth)
}

func (c *Config) hasDisk() bool { return c.Disk.Setup != nil && isTimes(c.Disk) }

func (c *Config) validateClass(class *Class) error {
	switch {
	case class.K < 1 || class.K > class.N || class.N > scheduler.MaxShards:
		return fmt.Errorf("code (%d,%d) is not within 1 ≤ k ≤ n ≤ %d", class.N, class.K, scheduler.MaxShards)
	case class.Groups < 0 || max(class.Groups, 1) > c.Nodes/class.N:
		return fmt.Errorf("%d groups of %d do not fit on %d nodes", class.Groups, class.N, c.Nodes)
	case class.Cold.Share != 0 && (!positive(class.Cold.Share) || class.Cold.Share > 1 || class.Service != nil):
		return fmt.Errorf("a cold share of %v is not within 0 to 1, or the class has no sizes", class.Cold.Share)
	case class.Cold.Share != 0 && (class.Cold.K < 1 || class.Cold.K > class.Cold.N || class.Cold.N > scheduler.MaxShards || max(class.Cold.Groups, 1) > c.Nodes/class.Cold.N):
		return fmt.Errorf("the cold code %+v does not exist, or does not fit on %d nodes", class.Cold, c.Nodes)
	case class.Fanout != 0 && (class.Fanout < class.K || class.Fanout > class.N):
		return fmt.Errorf("fan-out %d is not within k = %d to n = %d", class.Fanout, class.K, class.N)
	case class.Want < 0 || class.Want > class.K:
		return fmt.Errorf("%d wanted chunks are not within 1 to k = %d", class.Want, class.K)
	case !positive(class.Rate) || !finite(class.ProbeRate):
		return fmt.Errorf("arrival rate %v must be above zero, and probe rate %v not below", class.Rate, class.ProbeRate)
	case !hasMean(class.Arrivals) || !hasMean(class.Service):
		return errors.New("gaps between arrivals and service times must have a finite mean above zero")
	case class.Service == nil && (len(class.Sizes) == 0 || !c.hasDisk()):
		return errors.New("it needs either a service time, or sizes and a disk model")
	case !finite(class.Cached) || class.Cached > 1:
		return fmt.Errorf("a cached share of %v is not within 0 to 1", class.Cached)
	case !finite(class.WriteRate) || !finite(class.WriteProbeRate):
		return errors.New("write rates must not be negative")
	case class.WriteRate+class.WriteProbeRate > 0 && (len(class.WriteSizes) == 0 || !c.hasDisk()):
		return errors.New("writes need sizes and a disk model")
	}
	for _, size := range slices.Concat(class.Sizes, class.WriteSizes) {
		if size.Bytes < 0 || !positive(size.Weight) {
			return fmt.Errorf("size %d must not be negative, and its weight %v must be above zero", size.Bytes, size.Weight)
		}
	}
	return class.Validate()
}
