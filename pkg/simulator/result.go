package simulator

import "math"

// Result is what a run measured.
type Result struct {
	// Classes are in the order of Config.Classes.
	Classes []ClassResult
	// Writes is the same for their writes. One that has none has no Reads here.
	Writes []ClassResult
	// Overloaded is true if any class is.
	Overloaded bool
	// Utilization is the mean share of time for which a disk was serving, and
	// PeakUtilization that of the busiest one without a fault. For Unqueued disks
	// they are mean numbers of reads in service.
	Utilization, PeakUtilization float64
	// Watts, for all nodes together, and BitsPerJoule are set if Config.Power is.
	// A class with a Service time counts as one byte a read unless it has Sizes.
	Watts, BitsPerJoule float64
	// Duration is the virtual time until the last arrival, summed over replications.
	Duration float64
	// Fetches counts the chunk reads and writes that were asked for. The run's own cost is
	// about proportional to it.
	Fetches int64
}

// Estimate is a measured value and its 95% confidence interval. The interval
// comes from 16 batches of consecutive reads, so it allows for the correlation
// that queues cause. High is +Inf if there were too few reads to bound it.
type Estimate struct{ Value, Low, High float64 }

// ClassResult is the latency of one class.
type ClassResult struct {
	// Reads counts the measured reads. Failed counts those among them that had too
	// few chunks, were refused, or never ended.
	Reads, Failed int
	// Overloaded says that the backlog reached its limit or grew throughout the
	// run. The latencies then describe only this run: a longer one gives worse.
	Overloaded bool
	// Mean is over the reads that did not fail. It is +Inf if all did.
	Mean Estimate

	histogram *histogram
}

// Quantile returns the latency within which a share p of the reads ended, such as
// 0.99. A failed read counts as infinitely slow. The resolution is better than 1%.
func (c ClassResult) Quantile(p float64) Estimate {
	if c.Reads == 0 {
		return unknown()
	}
	return c.histogram.quantileEstimate(p)
}

// CDF returns the share of reads that ended within the given latency.
func (c ClassResult) CDF(latency float64) float64 {
	if c.Reads == 0 {
		return 0
	}
	return c.histogram.cdf(latency)
}

func unknown() Estimate { return Estimate{Value: math.Inf(1), High: math.Inf(1)} }
