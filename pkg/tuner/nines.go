package tuner

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
)

const (
	// The declared failure rate weighs as much as priorFailures that were seen.
	priorFailures = 3
	// A class is short of its nines once it lacks ninesSlack. A move that measurements start must leave it ninesMargin to spare.
	ninesSlack, ninesMargin = 0.05, 1
)

// Repairs is what a store has seen of failures and rebuilds.
type Repairs struct {
	// Failures is the number of disks that failed in DiskYears of service.
	Failures  int
	DiskYears float64
	// Speed is as in planner.Repair. It was measured with so many Movers, and says nothing of another number.
	Speed  float64
	Movers int
}

// Correct returns what was declared, corrected by what was seen. The rate is the mean of a gamma posterior.
func (r Repairs) Correct(declared planner.Repair) planner.Repair {
	prior := cmp.Or(declared.FailureRate, planner.UsualFailureRate)
	declared.FailureRate, declared.Speed = (priorFailures+float64(r.Failures))/(priorFailures/prior+r.DiskYears), 0
	if max(r.Movers, 1) == max(declared.Movers, 1) {
		declared.Speed = r.Speed
	}
	return declared
}

// Running returns the planned classes and their codes, for [planner.Assess]: with what they hold, under the loads that were
// planned for, and with the disks and the repairs as measured.
func Running(state State, in Input) (planner.Problem, []planner.Code) {
	return (&step{Input: in, State: state}).asStored()
}

func (s *step) asStored() (planner.Problem, []planner.Code) {
	p := s.Declared
	p.Disk, p.Writes, p.Repair, p.Classes = s.roughDisk(), s.Disks.Writes, s.Repairs.Correct(p.Repair), s.planned()
	p.Gateways, p.Path.Commit = Gateways(p.Gateways, s.Readers), s.Gateways.Commit
	holds := slices.ContainsFunc(p.Classes, func(c planner.Class) bool { return s.Classes[c.Name].Stored > 0 })
	for i, class := range p.Classes {
		c := s.Classes[class.Name]
		if class.StoredSizes = c.Sizes; holds {
			class.StoredBytes = max(class.StoredBytes, c.Stored, 1)
		}
		p.Classes[i] = withLoad(class, s.plannedLoad(class))
	}
	return p, s.Plan.ordered(p.Classes).Codes()
}

func asksForNines(c planner.Class) bool { return c.Nines > 0 }

// withRepairs gives a problem all that is known of rebuilds, if some class's code depends on them.
func (s *step) withRepairs(p planner.Problem) planner.Problem {
	if !slices.ContainsFunc(p.Classes, asksForNines) {
		return p
	}
	p.Repair, p.Path.Commit, p.Classes = s.Repairs.Correct(s.Declared.Repair), s.Gateways.Commit, slices.Clone(p.Classes)
	for i, class := range p.Classes {
		c := s.Classes[class.Name]
		if p.Classes[i].StoredSizes = c.Sizes; class.StoredBytes > 0 {
			p.Classes[i].StoredBytes = max(class.StoredBytes, c.Stored)
		}
	}
	return p
}

// considerNines plans again if a class has fewer nines than it asks for, and reports whether it did.
func (s *step) considerNines() bool {
	if s.Now.Before(s.watching.nextNines) || s.degraded() || !slices.ContainsFunc(s.Declared.Classes, asksForNines) {
		return false
	}
	s.watching.nextNines = s.Now.Add(s.Timing.Window)
	problem, codes := s.asStored()
	now, err := planner.Assess(problem, codes)
	causes, again := map[string]string{}, false
	for i := 0; err == nil && i < len(codes); i++ {
		class, nines := problem.Classes[i], now.Classes[i].Nines
		if nines < class.Nines-ninesSlack {
			causes[class.Name] = fmt.Sprintf("With the data, the rebuilds and the failures as measured, %v has %v nines against %v.", codes[i], math.Floor(10*nines)/10, class.Nines)
		}
		// A shortfall may have passed.
		again = again || asksForNines(class) && slices.Contains([]string{NoDurableCode, NotEnoughCapacity}, s.memory.Classes[class.Name].Feasible.Reason)
	}
	if len(causes) == 0 && !again {
		return false
	}
	s.watching.nextNines, s.Sample = s.Now.Add(s.Timing.Calm), nil
	s.askAboutEdit()
	s.question.causes = causes
	return true
}

// addNinesMargin has some classes ask for more nines, where a code has them, so that the next measurement does not undo a move.
func (w *work) addNinesMargin(wanted func(class string) bool) {
	for i, class := range w.problem.Classes {
		if class.Nines += ninesMargin; class.Nines > ninesMargin && wanted(class.Name) && w.admits(class) == nil {
			w.problem.Classes[i] = class
		}
	}
}

// hasNines reports whether a class's present code has the nines that it asks for, beside those of the other classes.
func (w *work) hasNines(class planner.Class) bool {
	if !asksForNines(class) {
		return true
	}
	p := w.problem
	p.Classes = slices.DeleteFunc(slices.Clone(p.Classes), func(c planner.Class) bool { return c.Name == class.Name || !w.runs(c) })
	p.Classes = append(p.Classes, class)
	now, err := planner.Assess(p, w.active.ordered(p.Classes).Codes())
	return err == nil && now.Classes[len(p.Classes)-1].Nines >= class.Nines
}
