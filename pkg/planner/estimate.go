package planner

import (
	"math"

	"github.com/kofn-io/kofn/pkg/scheduler"
)

// The estimate in this file only chooses what to simulate, and in what order. It
// treats each disk as an independent M/G/1 queue, which is wrong by tens of
// percent under load, so every simulation is used to correct it.

const (
	// overloaded is the ratio given to a class without a steady state. It is
	// multiplied by the load, so that a search can still tell which way is down.
	overloaded = 1e30
	// stable is a limit that every class with a steady state meets.
	stable = 1e24
)

// outlook is how much benefit of the doubt an estimate gives.
type outlook struct {
	// queueing scales the waiting time of options like none that was simulated.
	queueing float64
	// slack is the share taken off the estimates that a simulation has corrected.
	slack float64
}

var plain = outlook{queueing: 1}

// correction turns an estimate into idle + offset + scale·queueing.
type correction struct {
	scale, offset float64
	n             int
}

// family is the options that differ only in n, whose errors are alike.
type family struct {
	k, fanout, groups int
	copiesUpTo        int64
	cold              Tier
	discipline        scheduler.Discipline
}

// corrections is what simulations have taught about one class's estimates.
type corrections struct {
	families map[family]correction
	// general is by the number of redundant fetches: none, one, or more.
	general [3]correction
}

func newCorrections() corrections {
	return corrections{families: map[family]correction{}, general: [3]correction{{scale: 1}, {scale: 1}, {scale: 1}}}
}

func (o *option) family(discipline scheduler.Discipline) family {
	return family{o.code.K, o.fanout, o.code.Groups, o.code.CopiesUpTo, o.code.Cold, discipline}
}

func (o *option) redundancy() int { return min(o.fanout-o.code.K, 2) }

// rawEstimate returns a class's ratio on idle disks, what queueing adds to it, and
// the load that it competes with. The wait is Pollaczek and Khinchine's, or
// Cobham's under Priority, and is taken to have an exponential tail.
func (s *search) rawEstimate(options []*option, discipline scheduler.Discipline, class int, view outlook) (idle, queueing, load float64) {
	o, slo := options[class], &s.Classes[class].SLO
	var busy, ahead, residual, needed, passed float64
	for j, other := range options {
		busy += other.load
		residual += other.residual
		if discipline == scheduler.FCFS || s.priority[j] <= s.priority[class] {
			// Doubt about queueing is also doubt about how much redundancy wastes.
			load += other.load - (other.load-other.leastLoad)*(1-view.queueing)/2
			needed += other.leastLoad
			passed += other.writeLoad * 3 / 4 // Writes that wait get one turn in four.
		}
	}
	if discipline == scheduler.Priority {
		ahead = max(load-o.load, 0)
	}
	idle = slo.Ratio(o.idleLatency, o.idleMean)
	// The test on needed is the stability condition of Joshi et al., Lemma 1, with
	// setup times. It is exact: no read ends on fewer than k whole fetches.
	if needed > maxUtilization || load > maxUtilization {
		return idle, overloaded * load, load
	}
	if busy == 0 {
		return idle, 0, 0
	}
	waitIfAny := residual / max(busy, 1e-300) / ((1 - ahead) * (1 - load + passed))
	busy = min(busy, 1)
	busy /= 1 + 2*o.choice*(1-busy)
	var latency, mean float64
	if slo.Latency > 0 {
		tail := waitIfAny * math.Log(1+busy/o.slowShare)
		latency = max(o.idleLatency+min(busy*waitIfAny, tail), min(o.idleMean, o.idleLatency)+tail)
	}
	if slo.Mean > 0 {
		mean = o.idleMean + waitIfAny*math.Log(1+busy/o.meanSlowShare)*0.75
	}
	return idle, max(slo.Ratio(latency, mean)-idle, 0), load
}

// estimate returns the ratio that a simulation is expected to give.
func (s *search) estimate(options []*option, discipline scheduler.Discipline, class int, view outlook) float64 {
	o := options[class]
	idle, queueing, _ := s.rawEstimate(options, discipline, class, view)
	if queueing > stable {
		return queueing
	}
	learned := &s.corrections[class]
	if c, ok := learned.families[o.family(discipline)]; ok {
		slack := view.slack
		if o.code.N > c.n {
			slack *= 2
		}
		return max((idle+c.offset+c.scale*queueing)*(1-slack), o.floor)
	}
	c := learned.general[o.redundancy()]
	return max(idle*(1-view.slack/4)+min(c.offset, c.offset*view.queueing)+c.scale*queueing*view.queueing, o.floor)
}

// learn corrects the estimates by what a simulation of a candidate gave.
func (s *search) learn(c candidate, t *trial) {
	const leastScale, mostScale = 0.2, 5
	for class, o := range c.options {
		idle, queueing, _ := s.rawEstimate(c.options, c.Discipline, class, plain)
		if queueing > stable {
			continue
		}
		learned := &s.corrections[class]
		general := &learned.general[o.redundancy()]
		fix := correction{scale: general.scale, n: o.code.N}
		measured := t.ratios[class].Value
		if queueing > idle/10 {
			fix.scale = min(max((measured-idle)/queueing, leastScale), mostScale)
		}
		if measured < stable {
			fix.offset = measured - idle - fix.scale*queueing
		}
		learned.families[o.family(c.Discipline)] = fix
		general.scale = math.Sqrt(general.scale * min(fix.scale, mostScale/2))
		general.offset = (general.offset + min(fix.offset, idle/2)) / 2
	}
}
