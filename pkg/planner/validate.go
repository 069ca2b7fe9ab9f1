package planner

import (
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tiering"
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
