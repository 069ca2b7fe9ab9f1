package tuner

import (
	"fmt"
	"strings"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// describe writes latencies beside an SLO, such as "p99 is 41ms against 50ms".
func describe(slo planner.SLO, latency, mean float64) string {
	if latency == 0 {
		return "latency has no bound"
	}
	tail := fmt.Sprintf("p%.6g is %s against %s", percentile(slo), units.Seconds(latency), units.Seconds(slo.Latency))
	average := fmt.Sprintf("the mean is %s against %s", units.Seconds(mean), units.Seconds(slo.Mean))
	switch {
	case slo.Mean == 0:
		return tail
	case slo.Latency == 0:
		return average
	}
	return tail + " and " + average
}

func describeWrites(slo planner.SLO, latency float64) string {
	return fmt.Sprintf("the writes' p%.6g is %s against %s", percentile(slo), units.Seconds(latency), units.Seconds(slo.WriteLatency))
}

func words(p planner.ClassPlan) string {
	return fmt.Sprintf("%v (%v, fan-out %d)", p.Code, p.Strategy.Policy, p.Strategy.Fanout)
}

func retuning(from, to planner.ClassPlan) string {
	switch {
	case words(from) != words(to):
		return fmt.Sprintf("Going from %s to %s", words(from), words(to))
	case from.Strategy.HedgeDelay != to.Strategy.HedgeDelay:
		return fmt.Sprintf("Hedging after %s instead of %s", units.Seconds(to.Strategy.HedgeDelay), units.Seconds(from.Strategy.HedgeDelay))
	}
	return "Changing how classes share the threads and the disks"
}

func predicts(class planner.Class, o *Outlook) string {
	text := fmt.Sprintf("at %s the predicted %s", units.Rates(o.Rate, o.WriteRate), strings.TrimPrefix(describe(class.SLO, o.Latency, o.Mean), "the "))
	if class.SLO.WriteLatency > 0 && o.WriteLatency > 0 {
		text += " and " + describeWrites(class.SLO, o.WriteLatency)
	}
	return text
}

func servesAt(o *Outlook) string {
	if o == nil {
		return "The class takes no objects."
	}
	return fmt.Sprintf("The class is served at %v.", o.Plan.Code)
}
