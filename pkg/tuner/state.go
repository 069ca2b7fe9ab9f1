package tuner

import (
	"maps"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// State is what one step hands to the next. The zero value is a store with no plan.
// Its JSON form is what must survive a restart: all that is left out is evidence,
// and losing evidence only delays a change.
type State struct {
	Plan Plan
	// Changed is when the plan or an SLO last changed, or a re-encoding ended. Older reads say nothing about the present.
	Changed time.Time
	// MoveRate is the bytes of objects a second that the mover may take.
	MoveRate int64
	// Sample is nil unless a code is being tried on some of a class's objects.
	Sample *Sample

	memory memory
	// question is the one that waits for its answer.
	question *Question
	watches  map[string]watch
	watching watching
}

// Plan is a planner.Plan whose classes go by name.
type Plan struct {
	Classes    map[string]planner.ClassPlan `json:"classes"`
	Threads    int                          `json:"threads"`
	AgeLimit   float64                      `json:"ageLimit"`
	Discipline scheduler.Discipline         `json:"discipline"`
}

// An Outlook is a plan for one class, with what the planner says of it.
type Outlook struct {
	Plan                    planner.ClassPlan `json:"plan"`
	Threads                 int               `json:"threads"`
	GroupSize               int               `json:"groupSize"`
	ToleratesDomainFailures int               `json:"toleratesDomainFailures"`
	// Latency and Mean are predicted for Rate reads a second. They are zero if the disks would be overloaded.
	Latency float64 `json:"latency"`
	Mean    float64 `json:"mean"`
	Rate    float64 `json:"rate"`
	// Low and High are the likely range of the latency that the SLO limits. High is zero if it has no bound.
	Low  float64 `json:"low,omitempty"`
	High float64 `json:"high,omitempty"`
	// WriteLatency is predicted for WriteRate writes a second, which all the others allow for.
	WriteLatency float64 `json:"writeLatency,omitempty"`
	WriteRate    float64 `json:"writeRate,omitempty"`
}

// memory is the part of a State, beside its plan, that survives a restart.
type memory struct {
	// Seen is the fingerprint of the declarations that were last planned.
	Seen    string            `json:"seen"`
	Classes map[string]record `json:"classes"`
	// Advised is that of the declarations for which safer codes were last looked for.
	Advised string `json:"advised,omitempty"`
	// Measured says that the plan was made for the disks as measured, not as declared.
	Measured bool      `json:"measured,omitempty"`
	Recoded  time.Time `json:"recoded,omitzero"`
	// Retry is when to plan an edit again that had no room, or on which the planner failed.
	Retry time.Time `json:"retry,omitzero"`
	// Saved is when storage was last saved, and Regrets how often a saving had to be undone.
	Saved    time.Time   `json:"saved,omitzero"`
	Regrets  int         `json:"regrets,omitempty"`
	Trial    *trial      `json:"trial,omitempty"`
	Rejected []rejection `json:"rejected,omitempty"`
	// MoveRoom is the bytes a second of the present move that every SLO is predicted to bear, or zero if that is unknown.
	MoveRoom float64 `json:"moveRoom,omitempty"`
}

// A record is what is remembered of one class.
type record struct {
	// Spec is the fingerprint of the declarations for which the code was freely chosen.
	Spec string `json:"spec,omitempty"`
	// Load is the measured load that the plan was made for. It stands in for the
	// declared one for as long as that has the fingerprint Workload.
	Load     *Load  `json:"load,omitempty"`
	Workload string `json:"workload,omitempty"`
	// Declared is the fingerprint of the workload that was declared at the last edit.
	Declared string `json:"declared,omitempty"`

	Feasible    Finding  `json:"feasible"`
	Outlook     *Outlook `json:"outlook,omitempty"`
	Recommended *Outlook `json:"recommended,omitempty"`
	// Safer has more of the class's defaults than its code does.
	Safer *Outlook `json:"safer,omitempty"`
	// Hastened says that the last change of code bought speed with storage.
	Hastened bool `json:"hastened,omitempty"`
}

// watch is the evidence about one class.
type watch struct {
	// missing is when the present miss was first seen, and missed when any last was.
	missing, missed time.Time
	// overrun stands in for the record's Feasible while a load lasts that no plan can serve,
	// and meanwhile for its Outlook if an edit met that load.
	overrun   *Finding
	meanwhile *Outlook
	// excess is the evidence of a slight miss that lasts, as of the window that ended at weighed.
	excess  float64
	weighed time.Time
	// windows holds the latest of the present miss that share no read, oldest first.
	windows []window
	// peaks holds the loads since which none had more reads, oldest first, and writePeaks the same for writes.
	peaks, writePeaks []peak
	// reads counts those of about the last calm period.
	reads float64
	// expected is the prediction for the load that the class has now.
	expected *Outlook
	// said is the last reason given for doing nothing.
	said string
	// recommended is the last code that was recommended.
	recommended planner.Code
}

type peak struct {
	at time.Time
	Traffic
}

// watching is the evidence about the store, and when each question was last asked.
type watching struct {
	since, last time.Time
	// retuned says that the changes that move no data have been tried on the present miss.
	retuned bool
	nodes   int
	// A sample had samplePending bytes to move at sampleMoved, when that last changed.
	samplePending int64
	sampleMoved   time.Time
	// moved says that data was on the move at the last count.
	moved                 bool
	nextMiss, nextCheck   time.Time
	nextSaving, nextNines time.Time
	// A prediction was last asked for under checked, and the one in hand is for simulated.
	checked, simulated conditions
	weighedSaving      conditions
	room               roomSeen
}

// roomSeen is how often the reads have let memory.MoveRoom double, as of weighed.
type roomSeen struct {
	doublings int
	weighed   time.Time
}

func (s State) clone() State {
	s.Plan.Classes = cloned(s.Plan.Classes)
	s.memory.Classes = cloned(s.memory.Classes)
	s.memory.Rejected = slices.Clone(s.memory.Rejected)
	s.watches = cloned(s.watches)
	return s
}

func cloned[V any](m map[string]V) map[string]V {
	c := make(map[string]V, len(m))
	maps.Copy(c, m)
	return c
}

// ordered returns the plan for the given classes, all of which it must have.
func (p Plan) ordered(classes []planner.Class) planner.Plan {
	plan := planner.Plan{Threads: p.Threads, AgeLimit: p.AgeLimit, Discipline: p.Discipline}
	for _, class := range classes {
		plan.Classes = append(plan.Classes, p.Classes[class.Name])
	}
	return plan
}

func named(plan planner.Plan, classes []planner.Class) Plan {
	p := Plan{Classes: map[string]planner.ClassPlan{}, Threads: plan.Threads, AgeLimit: plan.AgeLimit, Discipline: plan.Discipline}
	for i, class := range classes {
		p.Classes[class.Name] = plan.Classes[i]
	}
	return p
}

func (p Plan) equal(other Plan) bool {
	return p.Threads == other.Threads && p.AgeLimit == other.AgeLimit && p.Discipline == other.Discipline &&
		maps.Equal(p.Classes, other.Classes)
}

func (p Plan) sameCodes(other Plan) bool {
	return maps.EqualFunc(p.Classes, other.Classes, func(a, b planner.ClassPlan) bool { return a.Code == b.Code })
}
