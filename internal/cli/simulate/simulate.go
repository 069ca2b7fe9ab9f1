// Package simulate is "kofn simulate": it sets up the papers' systems in their
// own units, simulates them, and puts the closed-form bounds beside the result.
// A bound is reported only if the system meets every assumption of its theorem.
package simulate

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// Limits, beyond which an experiment is refused at once.
const (
	maxClasses  = 16
	maxNodes    = 4096
	maxRequests = 1_000_000_000
	// Rates and times stay where sums of them keep their precision.
	minScale, maxScale = 1e-9, 1e9
)

// Experiment is a system and the length of its run. Errors name fields by the
// flags that set them.
type Experiment struct {
	// N is the number of disks in each of the Groups.
	N, Groups int
	// Mu is μ: a chunk of an object of size l takes l/(kμ) on average.
	// ChunkTime, if set in its place, is that mean for every k.
	Mu, ChunkTime float64
	// Dist and Arrivals name shapes, as [latencymodel.ParseDistribution] takes them.
	Dist, Arrivals string
	Delta          float64
	// Classes are in order of falling priority.
	Classes    []Class
	Discipline scheduler.Discipline

	// Choices is the number of random groups of which the least busy gets a request.
	Choices       int
	LeastWorkLeft bool

	// NoCancel lets started reads run to their end, and NeverCancel queued ones too.
	NoCancel, NeverCancel bool
	CancelDelay           float64
	// Down is a number of dead disks, and Slow the slowdown of one more.
	Down int
	Slow float64

	Policy            scheduler.Policy
	Threads, Gateways int
	Hedge             float64
	Unqueued          bool

	Energy bool
	Power  latencymodel.Power

	Requests, Replications int
	FromEmpty              bool
	Seed                   uint64
}

// Default returns the system of Joshi et al., but for N, Mu and Classes.
func Default() Experiment {
	return Experiment{
		Groups: 1, Choices: 1, Gateways: 1, Slow: 1, Dist: "exponential", Arrivals: "exponential",
		Power: latencymodel.XeonPower(), Requests: 500_000, Replications: 1, Seed: 1,
	}
}

// within refuses a value outside a closed range, and NaN.
func within[T int | float64](name string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%s must be from %v to %v, not %v", name, low, high, value)
}

func (e Experiment) validate() error {
	switch {
	case e.N == 0:
		return errors.New("--n is required: the number of disks in a group, such as 10")
	case (e.Mu == 0) == (e.ChunkTime == 0):
		return errors.New("give either --mu, the rate at which a disk reads whole objects, or --chunk-time")
	case len(e.Classes) == 0:
		return errors.New("--class is required, as in --class k=5,lambda=1")
	case e.LeastWorkLeft && e.Choices != 1:
		return errors.New("give either --choices or --least-work-left")
	}
	speed := within("--mu", e.Mu, minScale, maxScale)
	if e.Mu == 0 {
		speed = within("--chunk-time", e.ChunkTime, minScale, maxScale)
	}
	// The later limits depend on the earlier values, so only the first error counts.
	checks := []error{
		within("--n", e.N, 1, scheduler.MaxShards),
		speed,
		within("--groups", e.Groups, 1, maxNodes/e.N),
		within("--choices", e.Choices, 1, e.Groups),
		within("the number of classes", len(e.Classes), 1, maxClasses),
		within("--delta", e.Delta, 0, 1),
		within("--cancel-delay", e.CancelDelay, 0, maxScale),
		within("--down", e.Down, 0, e.N*e.Groups-1),
		within("--slow", e.Slow, 1, math.Inf(1)),
		within("--threads", e.Threads, 0, 1<<20),
		within("--gateways", e.Gateways, 1, 256),
		within("--hedge", e.Hedge, 0, maxScale),
		within("--requests", e.Requests, 100, maxRequests),
		within("--replications", e.Replications, 1, min(10_000, maxRequests/max(e.Requests, 1))),
		e.Power.Validate(),
	}
	for i, class := range e.Classes {
		if err := class.validate(e.N); err != nil {
			checks = append(checks, fmt.Errorf("class %d: %w", i+1, err))
		}
	}
	return cmp.Or(checks...)
}

// config translates a valid experiment for the simulator.
func (e Experiment) config() (simulator.Config, error) {
	c := simulator.Config{
		Nodes: e.N * e.Groups, Discipline: e.Discipline, Unqueued: e.Unqueued, Correlation: e.Delta,
		Cancellation: e.cancellation(), CancelDelay: e.CancelDelay,
		Gateways: e.Gateways, Threads: e.Threads, RandomOrder: true,
		Requests: e.Requests, FromEmpty: e.FromEmpty, Replications: e.Replications, Seed: e.Seed,
	}
	if e.Energy {
		c.Power = &e.Power
	}
	for node := range e.Down {
		c.Faults = append(c.Faults, simulator.Fault{Node: node, Down: true})
	}
	if e.Slow > 1 {
		c.Faults = append(c.Faults, simulator.Fault{Node: e.Down, Slowdown: e.Slow})
	}
	if e.Arrivals != "exponential" {
		var err error
		if c.Arrivals, err = latencymodel.ParseDistribution(e.Arrivals, 1); err != nil {
			return c, fmt.Errorf("--arrivals: %w", err)
		}
	}
	for priority, class := range e.Classes {
		simulated, err := e.simulatedClass(class)
		if err != nil {
			return c, err
		}
		simulated.Priority = priority
		c.Classes = append(c.Classes, simulated)
	}
	return c, checkResolution(c)
}

// checkResolution refuses a run whose clock would grow so large that adding a
// service time to it is lost in rounding.
func checkResolution(c simulator.Config) error {
	rate, shortest := 0.0, math.Inf(1)
	for _, class := range c.Classes {
		rate, shortest = rate+class.Rate, min(shortest, class.Service.Mean())
	}
	if float64(c.Requests)/rate > 1e13*shortest {
		return errors.New("the load is too light to time this many requests precisely; raise lambda or lower --requests")
	}
	return nil
}

func (e Experiment) cancellation() simulator.Cancellation {
	switch {
	case e.NeverCancel:
		return simulator.CancelNever
	case e.NoCancel:
		return simulator.CancelQueued
	}
	return simulator.CancelRunning
}
