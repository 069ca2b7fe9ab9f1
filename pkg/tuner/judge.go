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
	// A miss has lasted once the windows' excesses sum to lasting standard deviations. One window gives at most windowExcess.
	lasting      = 5
	windowExcess = 2
)

func percentile(slo planner.SLO) float64 { return cmp.Or(slo.Percentile, 99) }

// budget returns the share of reads that an SLO lets miss.
func budget(slo planner.SLO) float64 { return 1 - percentile(slo)/100 }

// Enough reports whether there are reads enough to place the SLO's percentile.
func (l Latency) Enough(slo planner.SLO) bool { return l.Reads >= enoughReads(slo) }

func enoughReads(slo planner.SLO) float64 { return max(fewestReads, math.Round(1/budget(slo))) }

func (l Latency) ratio(slo planner.SLO) float64 {
	return max(slo.Ratio(l.Percentile, l.Mean), writeRatio(slo, l.WritePercentile))
}

func writeRatio(slo planner.SLO, latency float64) float64 {
	if slo.WriteLatency == 0 {
		return 0
	}
	return latency / slo.WriteLatency
}

func (o *Outlook) ratio(slo planner.SLO) float64 {
	if o.Latency == 0 {
		return math.Inf(1)
	}
	return max(slo.Ratio(o.Latency, o.Mean), writeRatio(slo, o.WriteLatency))
}

// excess returns by how many standard deviations a window is beyond the given multiple
// of what its SLO allows, in whichever limit is worst. Forgiven misses are not counted.
func excess(slo planner.SLO, l Latency, multiple, forgiven float64) float64 {
	worst := math.Inf(-1)
	count := func(requests, missed float64) {
		if allowed := requests * budget(slo); requests >= fewestReads {
			worst = max(worst, (missed-forgiven-multiple*allowed)/math.Sqrt(allowed))
		}
	}
	if count(l.Reads, l.Late+l.Failed); slo.WriteLatency > 0 {
		count(l.Writes, l.MissedWrites)
	}
	if slo.Mean > 0 && l.Reads >= fewestReads { // Latencies are taken to vary about as much as exponential ones.
		worst = max(worst, (l.Mean/slo.Mean-1)*math.Sqrt(l.Reads))
	}
	return worst
}

// clearMiss reports whether the SLO is missed by more than chance explains.
func clearMiss(slo planner.SLO, l Latency) bool { return excess(slo, l, 1, 1) > sigmas }

// tells reports whether the reads show how a class stands: they are enough, or a clear miss.
func (l Latency) tells(slo planner.SLO) bool { return l.Enough(slo) || clearMiss(slo, l) }

// weigh adds a window to the evidence of a miss that no one window shows, and which shares no read with the last. It is the
// cumulative sum of Page, "Continuous Inspection Schemes". A class that is just at its SLO adds nothing on average.
func weigh(slo planner.SLO, l Latency, sum float64) float64 {
	return min(max(sum+min(max(excess(slo, l, 1.25, 0), -windowExcess), windowExcess), 0), lasting+windowExcess+1)
}

// lastingMiss reports whether a miss has lasted, unless the latest window is far within the SLO.
func lastingMiss(slo planner.SLO, l Latency, sum float64) bool {
	return sum >= lasting && excess(slo, l, 0.25, 0) > 0
}

func tooFewReads(slo planner.SLO) Finding {
	return Finding{Unknown, "TooFewReads", fmt.Sprintf("It takes %.0f recent reads under this plan to tell.", enoughReads(slo))}
}

func sloMet(slo planner.SLO, l Latency) Finding {
	if !l.tells(slo) {
		return tooFewReads(slo)
	}
	message := fmt.Sprintf("Of the last %.0f reads, %.0f were late and %.0f failed; %s.", l.Reads, l.Late, l.Failed, describe(slo, l.Percentile, l.Mean))
	const rounding = 1e-9
	if slo.WriteLatency > 0 && l.Writes > 0 {
		message += fmt.Sprintf(" Of %.0f writes, %.0f were late or failed; %s.", l.Writes, l.MissedWrites, describeWrites(slo, l.WritePercentile))
		if l.Writes >= enoughReads(slo) && l.MissedWrites > l.Writes*budget(slo)+rounding {
			return Finding{False, "Missed", message}
		}
	}
	if clearMiss(slo, l) || l.Late+l.Failed > l.Reads*budget(slo)+rounding || slo.Mean > 0 && l.Mean > slo.Mean {
		return Finding{False, "Missed", message}
	}
	return Finding{True, "WithinSLO", message}
}

// compare sets a measurement beside a prediction, at the SLO's percentile if it
// limits that and else in the mean, and says whether they differ beyond doubt.
func compare(slo planner.SLO, l Latency, expected *Outlook) (measured, predicted float64, differ bool) {
	measured, low, high, predicted := l.Percentile, l.Low, l.High, expected.Latency
	if slo.Latency == 0 {
		doubt := sigmas * max(l.Mean/math.Sqrt(l.Reads), l.MeanError)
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
		return Finding{Unknown, "Overloaded", fmt.Sprintf("At %s the disks are too busy for any prediction.", units.Rates(expected.Rate, expected.WriteRate))}
	}
	measured, predicted, differ := compare(class.SLO, l, expected)
	message := fmt.Sprintf("Measured %s, predicted %s at %s.", units.Seconds(measured), units.Seconds(predicted), units.Rates(expected.Rate, expected.WriteRate))
	if differ {
		return Finding{False, "Drifted", message}
	}
	return Finding{True, "NearPrediction", message}
}
