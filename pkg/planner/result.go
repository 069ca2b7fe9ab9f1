package planner

import "github.com/kofn-io/kofn/pkg/simulator"

// Prediction is the simulated latency of a class.
type Prediction struct {
	// Latency is at the SLO's percentile.
	Latency, Mean simulator.Estimate
	// Write is that of writes at the same percentile. It is zero if the class has none, and no limit on them.
	Write simulator.Estimate
	// Overloaded says that the disks or the gateways have no steady state, or are over 90% busy
	// and so too near to having none. All the estimates are then +Inf.
	Overloaded bool
	// atGateways says that it is the gateways.
	atGateways bool
}

// Evaluation is how a plan performs.
type Evaluation struct {
	// Classes are in the order of Problem.Classes.
	Classes []ClassEvaluation
	// Utilization is the mean share of time for which a disk is busy at the stated load.
	Utilization float64
	// GatewayUtilization is the same for the gateways' processors or links, whichever are busier. It is zero if neither has a known limit.
	GatewayUtilization float64
	// RawBytes is the capacity that the classes' StoredBytes need.
	RawBytes float64
}

// ClassEvaluation is how one class performs under a plan.
type ClassEvaluation struct {
	// Expected is at the stated load, without the SLO's headroom and fault: what to compare with measurements.
	Expected Prediction
	// Low and High are the range in which the latency that the SLO limits is likely to be measured, if
	// Expected is the forecast. High is +Inf if it may well be an overload.
	Low, High float64
	// Distribution has every quantile and the CDF of the run behind Expected, without the Correction.
	Distribution simulator.ClassResult
	// Stressed is with the SLO's headroom and fault: what the SLO is judged on.
	Stressed Prediction
	// MeetsSLO says that the upper ends of Stressed are within the SLO.
	MeetsSLO bool
	// GroupSize is the number of nodes in the smallest group.
	GroupSize int
	// ToleratesDomainFailures is how many whole failure domains can be lost at once.
	ToleratesDomainFailures int
}

// Result is the best plan that was found, and why.
type Result struct {
	// Feasible says that every class is. If not, Plan is the best effort.
	Feasible   bool
	Plan       Plan
	Evaluation Evaluation
	// Classes are in the order of Problem.Classes.
	Classes []ClassReport
	// Baselines are 3× replication and 8+4, if Options.Compare is set.
	Baselines []Baseline
}

// ClassReport explains the choice for one class.
type ClassReport struct {
	// Feasible says that the class meets its SLO, that its bytes fit, and that it has its nines.
	Feasible bool
	// Reason says why in a sentence, either way.
	Reason string
	// Best, if the class misses its SLO, is the least stressed latency that was
	// reached while the feasible classes kept theirs. The plan can be slower: it
	// spends storage on the class only where that pays well, and it lets the
	// feasible classes be as cheap as they can.
	Best Prediction
	// Advice lists changes, each of which alone makes the class feasible. Each was
	// checked by planning the changed problem.
	Advice []Advice
	// Untiered is the code that the class would have with no cold tier. It is zero unless some class could have one.
	Untiered Code
	// RunnersUp are a cheaper code, a safer one and a faster one, where there are such, cheapest first.
	RunnersUp []Alternative
	// Frontier, if Options.Compare is set, holds the chosen code and others for
	// which more storage buys less latency, cheapest first.
	Frontier []Alternative
}

// Alternative is another choice for one class, with the others as planned.
type Alternative struct {
	Plan ClassPlan
	// Stressed comes from a shorter run than the plan's. It is set only if Simulated is.
	Stressed  Prediction
	Simulated bool
	// Reason says why it lost. It is empty for the chosen code.
	Reason string
	// Merit is set for a runner-up.
	Merit Merit
}

// Merit is what a runner-up has over the chosen code.
type Merit string

// The merits.
const (
	Cheaper Merit = "cheaper"
	Safer   Merit = "safer"
	Faster  Merit = "faster"
)

// Baseline is the store with every class at one common code, and with a fan-out that suits them.
type Baseline struct {
	Name string
	Code Code
	// Fits says that there are enough nodes. If not, Plan and Evaluation are empty.
	Fits       bool
	Plan       Plan
	Evaluation Evaluation
}

// Remedy is a kind of Advice.
type Remedy uint8

// The changes that the planner tries on an infeasible class.
const (
	MoreNodes Remedy = iota
	MoreStorage
	LooserSLO
	FewerPins
	MoreGateways
)

// Advice is a change that makes a class feasible.
type Advice struct {
	Remedy Remedy
	// Message says what to change, such as "use 18 disks instead of 12".
	Message string
	// Nodes is set for MoreNodes.
	Nodes int
	// Overhead and RawBytes are set for MoreStorage: the cap and capacity that are enough.
	Overhead, RawBytes float64
	// SLO is set for LooserSLO.
	SLO SLO
}
