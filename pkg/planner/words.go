package planner

import (
	"fmt"
	"math"
	"strings"

	"github.com/kofn-io/kofn/pkg/units"
)

func (s SLO) percentileName() string { return fmt.Sprintf("p%.6g", 100*s.quantile()) }

// limits writes the SLO, such as "p99 50ms".
func (s SLO) limits() string {
	var parts []string
	if s.Latency > 0 {
		parts = append(parts, s.percentileName()+" "+units.Seconds(s.Latency))
	}
	if s.Mean > 0 {
		parts = append(parts, "mean "+units.Seconds(s.Mean))
	}
	if s.WriteLatency > 0 {
		parts = append(parts, "writes "+units.Seconds(s.WriteLatency))
	}
	return strings.Join(parts, " and ")
}

// conditions writes what the SLO must hold under, to follow a clause.
func (s SLO) conditions() string {
	var parts []string
	if s.Headroom > 0 {
		parts = append(parts, units.Number(100*s.Headroom)+"% more load")
	}
	if s.HoldsWith != AllNodes {
		parts = append(parts, [...]string{OneNodeDown: "a disk down", OneNodeSlow: "a slow disk"}[s.HoldsWith])
	}
	if len(parts) == 0 {
		return ""
	}
	return " with " + strings.Join(parts, " and ")
}

// describe writes a prediction beside the SLO, such as "p99 is 41.2ms against 50ms".
func (s SLO) describe(p Prediction) string {
	if p.Overloaded {
		return "the " + p.bottleneck() + " are overloaded"
	}
	if math.IsInf(s.ratio(p).Value, 1) {
		return "too many reads fail"
	}
	var parts []string
	add := func(name string, value, high, limit float64) {
		text := name + " is " + units.Seconds(value)
		if value <= limit && high > limit && !math.IsInf(high, 1) {
			text += " and may be " + units.Seconds(high)
		}
		if limit > 0 {
			parts = append(parts, text+" against "+units.Seconds(limit))
		}
	}
	add(s.percentileName(), p.Latency.Value, p.Latency.High, s.Latency)
	add("the mean", p.Mean.Value, p.Mean.High, s.Mean)
	add("the writes' "+s.percentileName(), p.Write.Value, p.Write.High, s.WriteLatency)
	return strings.Join(parts, ", and ")
}

func (p Prediction) bottleneck() string {
	if p.atGateways {
		return "gateways"
	}
	return "disks"
}
