package sizing

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/units"
)

// Workload words the rates of a class, and the size of its reads.
func Workload(class planner.Class) string {
	reads := strconv.FormatFloat(class.Rate, 'f', -1, 64) + " reads"
	if class.Rate == 1 {
		reads = "1 read"
	}
	text := reads + " a second of " + units.Bytes(float64(MeanSize(class)))
	if len(class.Sizes) > 1 {
		text += " on average"
	}
	if class.WriteRate > 0 {
		text += ", and " + strconv.FormatFloat(class.WriteRate, 'f', -1, 64) + " writes"
	}
	return text
}

// MeanSize returns the mean size of the objects that a class's reads are for.
func MeanSize(class planner.Class) int64 {
	var bytes, weight float64
	for _, size := range class.Sizes {
		bytes, weight = bytes+size.Weight*float64(size.Bytes), weight+size.Weight
	}
	return int64(bytes / weight)
}

// Percentile names the percentile of an SLO, such as p99.9.
func Percentile(slo planner.SLO) string {
	return "p" + strconv.FormatFloat(slo.Percentile, 'f', -1, 64)
}

// Limits words the limits of an SLO.
func Limits(slo planner.SLO) string {
	var limits []string
	if slo.Latency > 0 {
		limits = append(limits, Percentile(slo)+" within "+units.Seconds(slo.Latency))
	}
	if slo.Mean > 0 {
		limits = append(limits, "mean within "+units.Seconds(slo.Mean))
	}
	if slo.WriteLatency > 0 {
		limits = append(limits, "writes' "+Percentile(slo)+" within "+units.Seconds(slo.WriteLatency))
	}
	return strings.Join(limits, " and ")
}

// Stress says under what conditions an SLO is judged.
func Stress(slo planner.SLO) string {
	load := "at the stated load"
	if slo.Headroom > 0 {
		load = "with " + units.Number(100*slo.Headroom) + "% more load"
	}
	return load + map[planner.Health]string{planner.OneNodeDown: " and a disk down", planner.OneNodeSlow: " and a slow disk"}[slo.HoldsWith]
}

// Reads words a read policy, before its name.
func Reads(k int, strategy scheduler.Strategy) string {
	text := "a read asks for the " + units.Count(k, "chunk") + " that it needs"
	if k == 1 {
		text = "a read asks for one copy"
	}
	if spare := strategy.Fanout - k; spare > 0 && strategy.Policy != scheduler.SEDPTNR {
		text += fmt.Sprintf(" and %d spare", spare)
		if strategy.Policy == scheduler.FCFSWCR || strategy.Policy == scheduler.SEDPTWCR {
			text += " if threads are idle"
		}
	}
	if strategy.HedgeDelay > 0 {
		text += ", and for another after " + units.Seconds(strategy.HedgeDelay)
	}
	order := "the shortest"
	if strategy.Policy == scheduler.FCFSR || strategy.Policy == scheduler.FCFSWCR {
		order = "the oldest"
	}
	return fmt.Sprintf("%s; %s goes first (%v)", text, order, strategy.Policy)
}

// WholeObject words the mean time of a read that is longer than its latency covers.
func WholeObject(seconds float64) string {
	return fmt.Sprintf("takes about %s; the SLO and the prediction cover only its first %s", units.Seconds(units.Round(seconds, 2)), units.Bytes(translate.FirstBytes))
}

// Prediction words the latency of a class at the stated load.
func Prediction(slo planner.SLO, e planner.ClassEvaluation) string {
	p := e.Expected
	if p.Overloaded {
		return "overload at the stated load"
	}
	tail, mean := units.Seconds(p.Latency.Value), units.Seconds(p.Mean.Value)
	if slo.Latency > 0 {
		tail += Range(e.Low, e.High)
	} else {
		mean += Range(e.Low, e.High)
	}
	text := fmt.Sprintf("%s %s and mean %s at the stated load", Percentile(slo), tail, mean)
	if p.Write.Value > 0 {
		text += fmt.Sprintf("; writes' %s %s", Percentile(slo), units.Seconds(p.Write.Value))
	}
	return text
}

// Range words the likely range of a forecast, to follow it. A high of zero or infinity is no bound.
func Range(low, high float64) string {
	switch low, high = units.Round(low, 2), units.Round(min(high, math.MaxFloat32), 2); {
	case low == 0:
		return ""
	case high == 0 || high > math.MaxInt32:
		return " (likely " + units.Seconds(low) + " or more)"
	}
	return " (likely " + units.Seconds(low) + " to " + units.Seconds(high) + ")"
}

// Failures words a number of disks, and of domains of a kind unless each disk is its own.
func Failures(disks, domains int, kind string) string {
	switch {
	case disks == 0:
		return "no disk"
	case kind == "":
		return units.Count(disks, "disk")
	case domains == 0:
		return units.Count(disks, "disk") + " but no " + kind
	}
	return units.Count(disks, "disk") + " or " + units.Count(domains, kind)
}

// Writes words the failures that writes outlast. It takes what [Failures] does.
func Writes(disks, domains int, kind string) string {
	if disks > 0 {
		return "go on without " + Failures(disks, domains, kind)
	}
	return "stop if a disk is down"
}
