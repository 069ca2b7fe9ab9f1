package tuner

import (
	"cmp"
	"fmt"
	"math"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// fewestReads is the least from which anything is concluded.
	fewestReads = 20
	// sigmas is how far beyond chance a miss must be. Slow reads come in bunches, so it is more than the usual two.
	sigmas = 3
	// A prediction is accurate within a factor of tolerance, or within slack seconds.
	tolerance = 1.25
	slack     = 0.001
	// maxDrift bounds the correction of the model. Beyond it, the cause is hardly one that a code can cure.
	maxDrift = 2
)

// budget returns the share of reads that an SLO lets miss.
func budget(slo planner.SLO) float64 { return 1 - cmp.Or(slo.Percentile, 99)/100 }

// Enough reports whether there are reads enough to place the SLO's percentile.
func (l Latency) Enough(slo planner.SLO) bool { return l.Reads >= enoughReads(slo) }

func enoughReads(slo planner.SLO) float64 { return max(fewestReads, math.Round(1/budget(slo))) }

func (l Latency) ratio(slo planner.SLO) float64 { return slo.Ratio(l.Percentile, l.Mean) }

func (o *Outlook) ratio(slo planner.SLO) float64 {
	if o.Latency == 0 {
		return math.Inf(1)
	}
	return slo.Ratio(o.Latency, o.Mean)
}

// clearMiss reports whether the SLO is missed by more than chance explains.
func clearMiss(slo planner.SLO, l Latency) bool {
	if l.Reads < fewestReads {
		return false
	}
	allowed := l.Reads * budget(slo)
	if l.Late+l.Failed > allowed+sigmas*math.Sqrt(allowed)+1 {
		return true
	}
	// Latencies are taken to vary about as much as exponential ones.
	return slo.Mean > 0 && l.Mean > slo.Mean*(1+sigmas/math.Sqrt(l.Reads))
}

func tooFewReads(slo planner.SLO) Finding {
	return Finding{Unknown, "TooFewReads", fmt.Sprintf("It takes %.0f recent reads under this plan to tell.", enoughReads(slo))}
}

func sloMet(slo planner.SLO, l Latency) Finding {
	if !l.Enough(slo) && !clearMiss(slo, l) {
		return tooFewReads(slo)
	}
	message := fmt.Sprintf("Of the last %.0f reads, %.0f were late and %.0f failed; %s.", l.Reads, l.Late, l.Failed, describe(slo, l.Percentile, l.Mean))
	const rounding = 1e-9
	if l.Late+l.Failed > l.Reads*budget(slo)+rounding || slo.Mean > 0 && l.Mean > slo.Mean {
		return Finding{False, "Missed", message}
	}
	return Finding{True, "WithinSLO", message}
}

// compare sets a measurement beside a prediction, at the SLO's percentile if it
// limits that and else in the mean, and says whether they differ beyond doubt.
func compare(slo planner.SLO, l Latency, expected *Outlook) (measured, predicted float64, differ bool) {
	measured, low, high, predicted := l.Percentile, l.Low, l.High, expected.Latency
	if slo.Latency == 0 {
		doubt := l.Mean * sigmas / math.Sqrt(l.Reads)
		measured, low, high, predicted = l.Mean, l.Mean-doubt, l.Mean+doubt, expected.Mean
	}
	return measured, predicted, low > max(predicted*tolerance, predicted+slack) || high < min(predicted/tolerance, predicted-slack)
}

func (s *step) modelAccurate(class planner.Class) Finding {
	l, expected := s.Classes[class.Name].Latency, s.watches[class.Name].expected
	switch {
	case !l.Enough(class.SLO):
		return tooFewReads(class.SLO)
	case s.degraded():
		return Finding{Unknown, "NodeDown", "The prediction is for a store whose nodes are all up."}
	case s.moving():
		return Finding{Unknown, "Reencoding", "The prediction is for data at rest, and some is on the move."}
	case expected == nil:
		return Finding{Unknown, "Simulating", "The present load has not been simulated yet."}
	case expected.Latency == 0:
		return Finding{Unknown, "Overloaded", fmt.Sprintf("At %s reads a second the disks are too busy for any prediction.", units.Number(expected.Rate))}
	}
	measured, predicted, differ := compare(class.SLO, l, expected)
	message := fmt.Sprintf("Measured %s, predicted %s at %s reads a second.", units.Seconds(measured), units.Seconds(predicted), units.Number(expected.Rate))
	if differ {
		return Finding{False, "Drifted", message}
	}
	return Finding{True, "NearPrediction", message}
}

// describe writes latencies beside an SLO, such as "p99 is 41ms against 50ms".
func describe(slo planner.SLO, latency, mean float64) string {
	if latency == 0 {
		return "latency has no bound"
	}
	tail := fmt.Sprintf("p%.6g is %s against %s", cmp.Or(slo.Percentile, 99), units.Seconds(latency), units.Seconds(slo.Latency))
	average := fmt.Sprintf("the mean is %s against %s", units.Seconds(mean), units.Seconds(slo.Mean))
	switch {
	case slo.Mean == 0:
		return tail
	case slo.Latency == 0:
		return average
	}
	return tail + " and " + average
}
