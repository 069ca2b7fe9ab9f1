package simulate

import (
	"context"
	"fmt"
	"io"
	"math"
	"text/tabwriter"

	"github.com/kofn-io/kofn/pkg/simulator"
)

// Outcome is the result of an experiment, as "kofn simulate -o json" prints it.
type Outcome struct {
	Classes    []ClassOutcome `json:"classes"`
	Overloaded bool           `json:"overloaded"`
	// Utilization is the mean share of time for which a disk was serving.
	Utilization  float64 `json:"utilization"`
	Watts        float64 `json:"watts,omitempty"`
	BitsPerJoule float64 `json:"bitsPerJoule,omitempty"`
}

// ClassOutcome is the latency of one class. A value is nil if it does not exist:
// a bound that does not hold, or the latency of an overloaded class.
type ClassOutcome struct {
	Mean  *float64 `json:"mean"`
	P99   *float64 `json:"p99"`
	Lower *float64 `json:"lower"`
	Upper *float64 `json:"upper"`

	// MeanCI95 is the half-width of the mean's 95% confidence interval.
	MeanCI95   *float64 `json:"meanCI95"`
	P50        *float64 `json:"p50"`
	P999       *float64 `json:"p999"`
	Reads      int      `json:"reads"`
	Failed     int      `json:"failed"`
	Overloaded bool     `json:"overloaded"`

	// Further upper bounds, for a class that is alone.
	UpperFromMoments    *float64 `json:"upperFromMoments,omitempty"`
	UpperAllChunks      *float64 `json:"upperAllChunks,omitempty"`
	UpperFirstDecodable *float64 `json:"upperFirstDecodable,omitempty"`

	// Simulated has the whole distribution.
	Simulated simulator.ClassResult `json:"-"`
}

// Run simulates the experiment. An error means that it is invalid or that the
// context ended; overload is an outcome. Progress may be nil.
func (e Experiment) Run(ctx context.Context, progress func(done, total int)) (Outcome, error) {
	if err := e.validate(); err != nil {
		return Outcome{}, err
	}
	config, err := e.config()
	if err != nil {
		return Outcome{}, err
	}
	config.Progress = progress
	result, err := simulator.Run(ctx, config)
	if err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Utilization: result.Utilization, Watts: result.Watts, BitsPerJoule: result.BitsPerJoule}
	for i, class := range result.Classes {
		out := ClassOutcome{Reads: class.Reads, Failed: class.Failed, Simulated: class}
		out.Overloaded = class.Overloaded || e.exceedsCapacity(config, i)
		if !out.Overloaded {
			e.addBounds(&out, config, i)
		}
		if !out.Overloaded && class.Reads > 0 {
			out.Mean, out.MeanCI95 = ifFinite(class.Mean.Value), ifFinite(class.Mean.High-class.Mean.Value)
			out.P50, out.P99 = ifFinite(class.Quantile(0.5).Value), ifFinite(class.Quantile(0.99).Value)
			out.P999 = ifFinite(class.Quantile(0.999).Value)
		}
		outcome.Overloaded = outcome.Overloaded || out.Overloaded
		outcome.Classes = append(outcome.Classes, out)
	}
	return outcome, nil
}

func ifFinite(x float64) *float64 {
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return nil
	}
	return &x
}

// writeText prints the outcome as a table, with a dash for a value that does not exist.
func (o Outcome) writeText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "CLASS\tLOWER\tMEAN\tUPPER\t±95%\tP50\tP99\tP99.9\tREADS")
	for i, c := range o.Classes {
		fmt.Fprint(table, i+1)
		for _, value := range []*float64{c.Lower, c.Mean, c.Upper, c.MeanCI95, c.P50, c.P99, c.P999} {
			if value == nil {
				fmt.Fprint(table, "\t-")
			} else {
				fmt.Fprintf(table, "\t%.4g", *value)
			}
		}
		fmt.Fprintf(table, "\t%d\n", c.Reads)
	}
	fmt.Fprintf(table, "\nThe disks were busy %.1f%% of the time.\n", 100*o.Utilization)
	if o.Watts > 0 {
		fmt.Fprintf(table, "The servers drew %.0f W, for %.4g bits a joule.\n", o.Watts, o.BitsPerJoule)
	}
	for i, c := range o.Classes {
		switch {
		case c.Overloaded:
			fmt.Fprintf(table, "Class %d is overloaded: its queue grows without end, so it has no latency.\n", i+1)
		case c.Failed > 0:
			fmt.Fprintf(table, "%d reads of class %d failed. They count as endless in percentiles, and not in the mean.\n", c.Failed, i+1)
		case c.Reads < 1000:
			fmt.Fprintf(table, "Class %d had too few reads for its percentiles to be trusted; raise --requests.\n", i+1)
		}
	}
	return table.Flush()
}
