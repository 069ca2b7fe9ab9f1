package translate

import (
	"cmp"
	"math"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// Plan is the status form of the plan of the class at the given index.
func Plan(plan planner.Plan, evaluation planner.Evaluation, class int) *v1alpha1.Plan {
	code, strategy := plan.Classes[class].Code, plan.Classes[class].Strategy
	status := &v1alpha1.Plan{
		Code:        planner.Code{N: code.N, K: code.K, Groups: 1}.String(),
		TotalChunks: int32(code.N), DataChunks: int32(code.K), Groups: int32(code.Groups), CopiesUpTo: code.CopiesUpTo,
		GroupSize:  int32(evaluation.Classes[class].GroupSize),
		ReadPolicy: strategy.Policy.String(), Fanout: int32(strategy.Fanout), Threads: int32(plan.Threads),
		Overhead:                math.Round(code.Overhead()*1000) / 1000,
		ToleratesFailures:       int32(code.ToleratesFailures()),
		ToleratesDomainFailures: int32(evaluation.Classes[class].ToleratesDomainFailures),
	}
	if code.Groups > 1 {
		status.GroupChoice = strategy.GroupChoice.String()
	}
	if cold := code.Cold; code.Tiered() {
		status.Cold = &v1alpha1.ColdPlan{
			TotalChunks: int32(cold.N), DataChunks: int32(cold.K), Groups: int32(cold.Groups), ReadsPercent: int32(cold.Reads), BytesPercent: int32(cold.Bytes),
		}
	}
	status.HedgeDelay = Positive(strategy.HedgeDelay)
	return status
}

// Prediction is the status form of a predicted latency, or nil under overload.
// Its Latency is what the SLO limits: the percentile, or the mean if that is all.
func Prediction(class planner.Class, evaluation planner.ClassEvaluation) *v1alpha1.Prediction {
	slo, p := class.SLO, evaluation.Expected
	status := v1alpha1.Prediction{Latency: Duration(p.Latency.Value), Mean: Duration(p.Mean.Value)}
	if slo.Latency == 0 {
		status.Latency = Duration(p.Mean.Value)
	}
	if status == (v1alpha1.Prediction{}) {
		return nil
	}
	status.Low, status.High, status.WriteLatency = Positive(evaluation.Low), Positive(evaluation.High), Positive(p.Write.Value)
	status.WritesPerSecond = units.Round(class.WriteRate, 3)
	return &status
}

// FirstBytes is how much of a longer object a read's latency covers.
const FirstBytes = 4 << 20

// WholeObject returns the mean time of a class's longest read, given that of its FirstBytes, or zero if it has no more.
// A gateway fetches one such stripe after another.
func WholeObject(problem planner.Problem, class int, mean float64) float64 {
	var longest int64
	for _, size := range problem.Classes[class].Sizes {
		longest = max(longest, size.Bytes)
	}
	if longest <= FirstBytes {
		return 0
	}
	return float64(longest) / FirstBytes * max(mean, FirstBytes/cmp.Or(problem.Link, usualLink))
}

// Positive is [Duration], but nil for zero too.
func Positive(seconds float64) *metav1.Duration {
	if seconds == 0 {
		return nil
	}
	return Duration(seconds)
}

// Duration rounds seconds to three digits. It is nil for what status cannot hold.
func Duration(seconds float64) *metav1.Duration {
	const longest = 99_000 * time.Hour
	if !(seconds >= 0 && seconds <= longest.Seconds()) {
		return nil
	}
	return &metav1.Duration{Duration: time.Duration(math.Round(units.Round(seconds, 3) * float64(time.Second)))}
}

// feasible is the condition of a class that was planned, without its time and generation.
func feasible(result *planner.Result, class int) metav1.Condition {
	f := tuner.Verdict(result, class)
	return metav1.Condition{Type: v1alpha1.ConditionFeasible, Status: metav1.ConditionStatus(f.Truth), Reason: f.Reason, Message: f.Message}
}

// refused is the Feasible condition of a class that no code can satisfy.
func refused(explanation string) metav1.Condition {
	return metav1.Condition{Type: v1alpha1.ConditionFeasible, Status: metav1.ConditionFalse, Reason: tuner.NoDurableCode, Message: explanation}
}
