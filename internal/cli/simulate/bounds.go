package simulate

import (
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

var disciplines = map[scheduler.Discipline]latencymodel.Discipline{
	scheduler.FCFS:       latencymodel.FCFS,
	scheduler.Priority:   latencymodel.Priority,
	scheduler.Preemptive: latencymodel.Preemptive,
}

// isForkJoin reports whether every request of a Poisson stream goes at once to all
// disks of a random group, and is cancelled at no cost: what all the bounds assume.
func (e Experiment) isForkJoin(c simulator.Config) bool {
	for _, class := range c.Classes {
		if class.N != e.N || class.Fanout != 0 && class.Fanout != e.N || e.Policy == scheduler.SEDPTNR && class.K != e.N {
			return false
		}
	}
	uniform := e.Groups == 1 || e.Choices == 1 && !e.LeastWorkLeft
	fullSpeed := !e.Energy || e.Power.Frequency == 1 && e.Power.WakeUp == 0
	return uniform && fullSpeed && c.Cancellation == simulator.CancelRunning && c.CancelDelay == 0 &&
		c.Arrivals == nil && c.Threads == 0 && e.Hedge == 0 && !c.Unqueued && len(c.Faults) == 0
}

// addBounds fills in the bounds that hold for the class at the given index.
func (e Experiment) addBounds(out *ClassOutcome, c simulator.Config, index int) {
	if !e.isForkJoin(c) {
		return
	}
	class := c.Classes[index]
	if len(c.Classes) == 1 {
		e.addSingleClassBounds(out, class)
		return
	}
	shared := latencymodel.MultiClass{N: e.N, Discipline: disciplines[e.Discipline]}
	for _, other := range c.Classes {
		if other.Want > 0 || e.Delta > 0 {
			return
		}
		shared.Classes = append(shared.Classes, latencymodel.Class{
			K: other.K, ArrivalRate: other.Rate / float64(e.Groups), Service: other.Service,
		})
	}
	out.Lower, out.Upper = ifHolds(shared.Lower(index)), ifHolds(shared.Upper(index))
}

func (e Experiment) addSingleClassBounds(out *ClassOutcome, class simulator.Class) {
	system := latencymodel.ForkJoin{N: e.N, K: class.K, Groups: e.Groups, ArrivalRate: class.Rate, Service: class.Service}
	exponential, memoryless := class.Service.(latencymodel.Exponential)
	switch {
	case class.Want > 0 && memoryless && e.Delta == 0:
		partial := latencymodel.PartialRead{
			N: e.N, K: class.K, Want: class.Want, ChunkRate: exponential.Rate, ArrivalRate: class.Rate / float64(e.Groups),
		}
		// Theorem 2 of Shuai and Li also covers the first-decodable rule, which is never slower.
		out.Lower, out.Upper = ifHolds(partial.Lower()), ifHolds(partial.Upper(latencymodel.Compound))
		if !class.Compound {
			out.UpperFirstDecodable = ifHolds(partial.Upper(latencymodel.FirstDecodable))
		}
	case class.Want > 0:
	case e.Delta > 0:
		_, upper := system.Correlated(e.Delta)
		out.Upper = ifHolds(upper)
	default:
		out.Lower, out.Upper = ifHolds(system.Lower()), ifHolds(system.Upper())
		out.UpperFromMoments, out.UpperAllChunks = ifHolds(system.UpperFromMoments()), ifHolds(system.UpperAllChunks())
	}
}

// exceedsCapacity applies the stability lemmas to the class at the given index.
// Just above capacity queues grow too slowly for a short run to notice. With
// memoryless service no policy can read k chunks in less disk time.
func (e Experiment) exceedsCapacity(c simulator.Config, index int) bool {
	load := 0.0
	for i, class := range c.Classes {
		_, memoryless := class.Service.(latencymodel.Exponential)
		if memoryless && class.Want == 0 && (e.Discipline == scheduler.FCFS || i <= index) {
			load += class.Rate * float64(class.K) * class.Service.Mean() / float64(c.Nodes)
		}
	}
	// With few threads, their policy rather than the disks decides who starves.
	return load >= 1-1e-12 && !c.Unqueued && !c.FromEmpty && (c.Threads == 0 || len(c.Classes) == 1)
}

func ifHolds(b latencymodel.Bound) *float64 {
	if !b.Holds {
		return nil
	}
	return &b.Value
}
