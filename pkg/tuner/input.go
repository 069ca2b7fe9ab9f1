package tuner

import (
	"cmp"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tiering"
)

// Input is a store at one moment.
type Input struct {
	Now time.Time
	// Timing, if zero, is Paced(1).
	Timing Timing
	// Declared is the store and its classes as their owner states them. Names must differ.
	// A change to its GatewayOverhead is not an edit.
	Declared planner.Problem
	// Classes holds, by name, what else is known of each class.
	Classes map[string]Class
	Disks   Disks
	Repairs Repairs
	// Slowdowns is as in planner.Problem, and Gateways is its Path.
	Slowdowns []float64
	Gateways  latencymodel.Gateways
	// Readers is the number of gateways and sidecars that served reads lately.
	Readers int
	// Paused holds every class at its code, and leaves the plan to edits alone.
	Paused bool
	// MovesWait says that the mover may not re-encode at this time of day.
	MovesWait bool
	// Explain, if set, words a planner's refusal in the names that the owner knows. It must be a pure function.
	Explain func(*planner.SpecError) string
	// Answer is the answer to the last step's question, once there is one.
	Answer *Answer
}

// Class is the data and the traffic of one class.
type Class struct {
	// Recommend holds the class at its code.
	Recommend bool
	// Counted says that Stored and Pending were counted against the current plan.
	Counted bool
	// Stored is the class's bytes before coding, and Pending those that are not at its code.
	Stored, Pending int64
	// Sizes is the mix of the stored objects, weighed by their numbers, or nil if it is unknown.
	Sizes   []simulator.Size
	Traffic Traffic
	Latency Latency
	// Sample is the latency of the reads of State.Sample's objects since State.Changed. It counts none as late or failed.
	Sample Latency
	Heat   Heat
}

// Heat is what is known of how a class's reads are spread over its objects, if it has tiering.
type Heat struct {
	// HalfLife is that of a read's heat.
	HalfLife time.Duration
	// Settled says that Splits has all that the reads allow.
	Settled bool
	Splits  []tiering.Split
	// ColdReads is the share of the latest reads that were of cold objects, and ColdBytes those objects' share of the class.
	ColdReads, ColdBytes float64
}

// Load describes the requests of a class, in the terms of planner.Class.
type Load struct {
	Rate       float64          `json:"rate"`
	Burstiness float64          `json:"burstiness,omitempty"`
	Sizes      []simulator.Size `json:"sizes,omitempty"`
	Cached     float64          `json:"cached,omitempty"`
	WriteRate  float64          `json:"writeRate,omitempty"`
	WriteSizes []simulator.Size `json:"writeSizes,omitempty"`
}

// Traffic is the load that a class had lately. Burstiness and Sizes are zero if unknown.
type Traffic struct {
	Load
	// MeanRate is over all of the time. Load.Rate is what the reads met, which is more if they came in spells.
	MeanRate float64
	// Reads is the number of reads that it rests on.
	Reads float64
}

// Latency is how a class's reads fared in the last Span, which must not reach back before State.Changed.
type Latency struct {
	Span time.Duration
	// Reads counts all reads, Late those that succeeded after the SLO's limit, and Failed the rest of the misses.
	Reads, Late, Failed float64
	// Percentile is at the SLO's percentile of the reads that succeeded. Low and High bound it with confidence.
	Percentile, Low, High float64
	Mean                  float64
	// Of the Writes, MissedWrites were late or failed. WritePercentile is as Percentile.
	Writes, MissedWrites, WritePercentile float64
	// MeanError is the standard error of Mean, or zero if that is unknown.
	MeanError float64
}

// Disks is the state of the chunk nodes.
type Disks struct {
	// Measured is fitted to the service times of Samples reads. It is unset if Samples is zero.
	Measured latencymodel.Disk
	Samples  float64
	// Writes is fitted to the times of writes. It is unset if there were too few.
	Writes latencymodel.Disk
	// Utilization is the mean share of time that a disk spends on clients' requests, and Chores on background work.
	Utilization, Chores float64
	// Free is the raw space that is left if all nodes fill as fast as the fullest.
	Free int64
	// Down is the number of nodes that do not answer.
	Down int
}

// degraded reports whether so many nodes are down that measurements say little of
// the whole store. One in a hundred is, so a large store is tuned though some node always is.
func (in *Input) degraded() bool { return in.Disks.Down > 0 && 100*in.Disks.Down >= in.Declared.Nodes }

func (in *Input) held(class string) bool { return in.Paused || in.Classes[class].Recommend }

// Timing holds the tuner's windows and delays.
type Timing struct {
	// Window is the least time over which traffic and latency are measured.
	Window time.Duration
	// Sustain is how long an SLO must be missed before reads are retuned, and
	// Recode how long before data moves. A change of plan starts the count again.
	Sustain, Recode time.Duration
	// CoolDown is the least time from one re-encoding to the next that measurements may start.
	CoolDown time.Duration
	// Calm is the least time for which the load must stay low before storage is saved.
	Calm time.Duration
}

// Paced returns the production timing, run the given number of times faster. Zero means once.
func Paced(pace float64) Timing {
	faster := func(d time.Duration) time.Duration { return time.Duration(float64(d) / cmp.Or(pace, 1)) }
	return Timing{
		Window: faster(time.Minute), Sustain: faster(2 * time.Minute), Recode: faster(5 * time.Minute),
		CoolDown: faster(10 * time.Minute), Calm: faster(time.Hour),
	}
}
