package planner

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// significant writes a number to three digits, without an exponent.
func significant(x float64) string {
	rounded, err := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 2, 64), 64)
	if err != nil {
		rounded = x
	}
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func formatSeconds(seconds float64) string {
	switch {
	case seconds >= 1:
		return significant(seconds) + "s"
	case seconds >= 1e-3:
		return significant(seconds*1e3) + "ms"
	}
	return significant(seconds*1e6) + "µs"
}

func formatBytes(bytes float64) string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"}
	for bytes >= 1024 && len(units) > 1 {
		bytes, units = bytes/1024, units[1:]
	}
	return significant(bytes) + " " + units[0]
}

func (s SLO) percentileName() string { return fmt.Sprintf("p%.6g", 100*s.quantile()) }

// limits writes the SLO, such as "p99 50ms".
func (s SLO) limits() string {
	var parts []string
	if s.Latency > 0 {
		parts = append(parts, s.percentileName()+" "+formatSeconds(s.Latency))
	}
	if s.Mean > 0 {
		parts = append(parts, "mean "+formatSeconds(s.Mean))
	}
	return strings.Join(parts, " and ")
}

// conditions writes what the SLO must hold under, to follow a clause.
func (s SLO) conditions() string {
	var parts []string
	if s.Headroom > 0 {
		parts = append(parts, significant(100*s.Headroom)+"% more load")
	}
	if s.HoldsWith != AllNodes {
		parts = append(parts, [...]string{OneNodeDown: "a node down", OneNodeSlow: "a slow node"}[s.HoldsWith])
	}
	if len(parts) == 0 {
		return ""
	}
	return " with " + strings.Join(parts, " and ")
}

// describe writes a prediction beside the SLO, such as "p99 is 41.2ms against 50ms".
func (s SLO) describe(p Prediction) string {
	if p.Overloaded {
		return "the disks are overloaded"
	}
	if math.IsInf(s.Ratio(p.Latency.Value, p.Mean.Value), 1) {
		return "too many reads fail"
	}
	var parts []string
	add := func(name string, value, high, limit float64) {
		text := name + " is " + formatSeconds(value)
		if value <= limit && high > limit && !math.IsInf(high, 1) {
			text += " and may be " + formatSeconds(high)
		}
		if limit > 0 {
			parts = append(parts, text+" against "+formatSeconds(limit))
		}
	}
	add(s.percentileName(), p.Latency.Value, p.Latency.High, s.Latency)
	add("the mean", p.Mean.Value, p.Mean.High, s.Mean)
	return strings.Join(parts, ", and ")
}
