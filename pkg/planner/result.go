package planner

import (
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/units"
)

// Code is an erasure code and its copies: each of Groups groups holds N chunks of
// an object, of which any K give it back.
type Code struct {
	N, K, Groups int
	// CopiesUpTo, unless it is zero, gives a class two size bands: objects of up to this many bytes are kept
	// as N−K+1 plain copies, which take one request to read, and only the larger ones are coded.
	CopiesUpTo int64 `json:",omitempty"`
	// Cold, unless it is zero, is another code for the objects that are seldom read.
	Cold Tier `json:",omitzero"`
}

// Overhead returns the raw bytes stored for each byte of an object that is coded.
func (c Code) Overhead() float64 {
	if c.Tiered() {
		return blended(c, Code.Overhead)
	}
	return float64(c.Groups*c.N) / float64(c.K)
}

// ToleratesFailures returns how many nodes can be lost at once. A read can fall
// back to another group, so an object is lost only if every group is.
func (c Code) ToleratesFailures() int {
	if c.Tiered() {
		return weakest(c, Code.ToleratesFailures)
	}
	return c.Groups*(c.N-c.K+1) - 1
}

func (c Code) exists() bool {
	return c.K >= 1 && c.K <= c.N && c.N <= scheduler.MaxShards && c.Groups >= 1
}

// FitsOn reports whether the code exists, and has a node for each chunk of an object among so many.
func (c Code) FitsOn(nodes int) bool {
	return c.exists() && c.Groups <= nodes/c.N && (!c.Tiered() || c.Cold.Code().FitsOn(nodes))
}

// Stripe returns the code and the shard size at which the first stripe of an object
// is stored. Objects of up to 16 KiB, or up to CopiesUpTo, are stored as N−K+1 plain copies.
func (c Code) Stripe(objectBytes int64) (n, k int, shardBytes int64) {
	return layout.Stripe(c.N, c.K, c.CopiesUpTo, objectBytes)
}

// String gives data and parity chunks, such as "8+4", or "2×(4+2)" for two groups.
func (c Code) String() string {
	if c.Tiered() {
		return fmt.Sprintf("%v with the coldest %d%% at %v", c.Hot(), c.Cold.Bytes, c.Cold.Code())
	}
	if c.CopiesUpTo > 0 {
		return fmt.Sprintf("%v with copies up to %s", Code{N: c.N, K: c.K, Groups: c.Groups}, units.Bytes(float64(c.CopiesUpTo)))
	}
	if c.Groups > 1 {
		return fmt.Sprintf("%d×(%d+%d)", c.Groups, c.K, c.N-c.K)
	}
	return fmt.Sprintf("%d+%d", c.K, c.N-c.K)
}

// Plan is everything that the planner sets in a store.
type Plan struct {
	// Classes are in the order of Problem.Classes.
	Classes []ClassPlan
	// Threads and AgeLimit are each gateway's scheduler.Config.
	Threads  int
	AgeLimit float64
	// Discipline is FCFS or Priority: a real disk cannot be preempted.
	Discipline scheduler.Discipline
}

// ClassPlan is how one class is coded and read.
type ClassPlan struct {
	Code     Code
	Strategy scheduler.Strategy
	// Priority is the class's rank at the disks under scheduler.Priority. Zero is first.
	Priority int
}

// Codes returns the code of each class.
func (p Plan) Codes() (codes []Code) {
	for _, class := range p.Classes {
		codes = append(codes, class.Code)
	}
	return codes
}

// matches is the comparison that Problem.Exclude describes.
func (p Plan) matches(other Plan) bool {
	return p.Threads == other.Threads && p.Discipline == other.Discipline &&
		slices.EqualFunc(p.Classes, other.Classes, func(a, b ClassPlan) bool {
			return a.Code.same(b.Code) && a.Strategy.Fanout == b.Strategy.Fanout && a.Strategy.Policy == b.Strategy.Policy
		})
}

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

// Options say how much Solve reports. They do not change the plan.
type Options struct {
	// Compare adds the baselines and each class's frontier, at the cost of more simulations.
	Compare bool
	// Briefly leaves the frontiers out of that. The baselines then come from a shorter run, and are evaluated only under stress.
	Briefly bool
	// SkipAdvice leaves out the advice for infeasible classes, which can take
	// longer than the plan.
	SkipAdvice bool
	// Progress, if set, is called after each simulation, on the goroutine of Solve.
	Progress func(Progress)
}

// Progress is how far Solve has come.
type Progress struct {
	// Phase says what it is doing, such as "looking for cheaper codes".
	Phase string
	// Simulations counts the runs so far.
	Simulations int
}
