package tuner

import (
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// A saving waits until the calm has lasted this many times as long as the move would take.
	worthTheMove = 10
	// Each saving that had to be undone makes the next wait four times as long.
	// Three outlast a daily cycle, and four a weekly one.
	maxRegrets = 4
)

// ask puts a question about a problem whose classes are all declared. Those that are marked, if any, are settled.
func (s *step) ask(k kind, problem planner.Problem, settled ...bool) *Question {
	q := &Question{
		kind: k, seen: s.fingerprint(), problem: s.withRepairs(problem), active: s.Plan,
		free: s.Disks.Free, measured: s.Disks.Samples > 0, explain: s.Explain,
	}
	for i, class := range problem.Classes {
		c := s.Classes[class.Name]
		q.classes = append(q.classes, subject{held: s.held(class.Name), settled: i < len(settled) && settled[i], stored: c.Stored, rate: c.Traffic.Rate})
		q.classes[i].edited = k == edit && s.memory.Classes[class.Name].Spec != classPrint(&s.Declared, s.Declared.Classes[i])
	}
	if k != check && k != advise {
		q.running = s.running()
	}
	if k != check {
		s.guard(q)
	}
	s.question = q
	return q
}

// askAboutEdit plans the declarations for the loads and the disks that the last plan was made for, or the first plan for
// the disks as they are. If a class that was edited is being read, what is measured of it and of the hardware comes first.
func (s *step) askAboutEdit() {
	p, measured := s.Declared, s.memory.Measured || (len(s.Plan.Classes) == 0 || slices.ContainsFunc(s.Declared.Classes, asksForNines)) && s.Disks.Samples > 0
	if measured {
		p = s.onDisks(p)
	}
	informed := s.onHardware(s.Declared)
	p.Classes, informed.Classes = nil, nil
	settled, read := make([]bool, len(s.Declared.Classes)), false
	for i, class := range s.Declared.Classes {
		c, r, load := s.Classes[class.Name], s.memory.Classes[class.Name], s.plannedLoad(class)
		p.Classes, settled[i] = append(p.Classes, s.loaded(class, load)), s.chosenFor(class) && (c.Stored > 0 || !c.Counted)
		if !settled[i] && r.Outlook != nil && c.Traffic.Reads >= 4*priorReads {
			if read = true; r.Declared == "" || r.Declared == workloadPrint(class) {
				load = s.editedLoad(class)
			}
		}
		informed.Classes = append(informed.Classes, s.loaded(class, load))
	}
	if read {
		q := s.ask(edit, informed, settled...)
		q.measured, q.uninformed = measured, new(s.withRepairs(p))
		return
	}
	s.ask(edit, p, settled...).measured = measured
}

// considerMiss asks for a better plan if an SLO has been missed for long enough, and reports whether it did.
func (s *step) considerMiss() bool {
	wait := s.Timing.Sustain
	if s.watching.retuned {
		wait = s.Timing.Recode
	}
	var missing []string
	for _, class := range s.planned() {
		if s.sustained(class.Name, wait) && s.mayAnswerMiss(class) {
			missing = append(missing, class.Name)
		}
	}
	if len(missing) == 0 || s.Now.Before(s.watching.nextMiss) {
		return false
	}
	k := retune
	if s.watching.retuned {
		k = recode
	}
	q := s.ask(k, s.problem(s.risenLoad))
	s.exclude(q)
	for i, class := range q.problem.Classes {
		q.classes[i].missing = slices.Contains(missing, class.Name)
		q.classes[i].settled = !q.classes[i].missing
	}
	return true
}

// mayAnswerMiss reports whether the plan may change for a class's miss, and says why if not.
func (s *step) mayAnswerMiss(class planner.Class) bool {
	c := s.Classes[class.Name]
	cooled := s.memory.Recoded.Add(s.Timing.CoolDown)
	switch {
	case s.Paused:
		s.refrain(class.Name, true, "Paused", "The SLO is missed, and the store is paused.")
	case s.degraded():
		s.refrain(class.Name, true, "NodeDown", "The SLO is missed with %d of %d nodes down. The plan stays until they are back.", s.Disks.Down, s.Declared.Nodes)
	case s.warming(class.Name):
		s.refrain(class.Name, false, "Warming", "The SLO is missed while %.0f%% of the reads are of cold objects, against %d%% in the plan. Those that are read often are coming back.",
			100*c.Heat.ColdReads, s.Plan.Classes[class.Name].Code.Cold.Reads)
	case s.memory.Trial != nil && !s.moving():
		// The trial is about to be judged.
	case s.watching.retuned && s.Now.Before(cooled):
		s.refrain(class.Name, false, "CoolingDown", "The SLO is missed, and the last re-encoding began too lately for another before %s.", cooled.UTC().Format(time.RFC3339))
	case s.watching.retuned && c.Pending > 0 && s.plannedLoad(class).allows(c.Traffic.Load, class.SLO.Headroom):
		s.refrain(class.Name, false, "AwaitingMove", "The SLO is missed at a load that the plan allows for, with %s still to re-encode.", units.Bytes(float64(c.Pending)))
	default:
		return true
	}
	return false
}

// allows reports whether another load is within the headroom of this one. A write counts as two reads.
func (l Load) allows(other Load, headroom float64) bool {
	return other.Rate+2*other.WriteRate <= (l.Rate+2*l.WriteRate)*(1+headroom)
}

// calm returns how long the load must have been low before storage is saved.
func (s *step) calm() time.Duration {
	seconds := 0.0
	for _, class := range s.planned() {
		seconds += float64(s.Classes[class.Name].Stored) * s.moveCost(class) / (curingShare * float64(s.Declared.Nodes))
	}
	const longest = 30 * 24 * time.Hour
	// The time to move is paced like all others.
	seconds *= worthTheMove * s.Timing.Calm.Seconds() / Paced(1).Calm.Seconds()
	return max(s.Timing.Calm<<(2*s.memory.Regrets), time.Duration(min(seconds, longest.Seconds())*float64(time.Second)))
}

// strained reports whether some class misses an SLO that it could meet.
func (s *step) strained() bool {
	return slices.ContainsFunc(s.planned(), func(c planner.Class) bool {
		return s.memory.Classes[c.Name].Feasible.Truth == True && !s.watches[c.Name].missing.IsZero()
	})
}

// considerSaving asks for a cheaper plan after a calm, and reports whether it did.
func (s *step) considerSaving() bool {
	calm := s.calm()
	if s.Paused || s.degraded() || s.strained() || s.moving() || s.memory.Trial != nil || s.Now.Before(s.watching.nextSaving) ||
		s.Now.Sub(s.watching.since) < calm || s.Now.Sub(s.memory.Recoded) < max(calm, s.Timing.CoolDown) {
		return false
	}
	informed := false
	for _, class := range s.planned() {
		w, r := s.watches[class.Name], s.memory.Classes[class.Name]
		// A load that is still falling would be followed down in many small moves.
		recent := slices.IndexFunc(w.peaks, func(p peak) bool { return s.Now.Sub(p.at) <= calm*3/4 })
		falling := !near(max(w.peaks[0].Rate, class.Rate), max(w.peaks[recent].Rate, class.Rate), likeLoad)
		if falling {
			return false
		}
		informed = informed || w.reads >= enoughReads(class.SLO) || r.Load != nil
	}
	now := s.conditions(s.calmLoad)
	if !informed || now.near(s.watching.weighedSaving, 0.1) {
		return false
	}
	s.watching.weighedSaving, s.watching.nextSaving = now, s.Now.Add(s.Timing.CoolDown)
	s.exclude(s.ask(save, s.problem(s.calmLoad)))
	return true
}

// considerCheck asks for a prediction of the present load, if there is none.
func (s *step) considerCheck() {
	now := s.conditions(s.presentLoad)
	known := !slices.ContainsFunc(s.planned(), func(c planner.Class) bool { return s.watches[c.Name].expected == nil })
	if !s.comparable() || s.Now.Before(s.watching.nextCheck) || known && now.near(s.watching.simulated, 0.04) {
		return
	}
	// Simulating takes real time, however fast the pace.
	const leastRest = 3 * time.Second
	s.watching.checked, s.watching.nextCheck = now, s.Now.Add(max(s.Timing.Window/2, leastRest))
	s.ask(check, s.problem(s.presentLoad))
}
