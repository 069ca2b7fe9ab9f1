package control

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// A tuning is what lasts from step to step for one set of nodes.
type tuning struct {
	observer observe.Observer
	planner  background
	state    tuner.State
}

// restore gives a tuner that has no plan the checkpoint that knows its classes, which may have been another set's. Where that and the index disagree, the index is right.
func (l *Loop) restore(p *pass, s *nodeSet) {
	status := &p.Store.Status
	for _, known := range slices.Concat([]v1alpha1.NodeSetStatus{s.Known(status), {Checkpoint: status.Checkpoint}}, status.NodeSets) {
		if len(s.state.Plan.Classes) > 0 || len(s.Classes) == 0 || known.Checkpoint == "" {
			continue
		}
		var state tuner.State
		if err := json.Unmarshal([]byte(known.Checkpoint), &state); err != nil {
			l.log.Warn("ignoring a checkpoint in the store's status", "error", err)
		} else if slices.ContainsFunc(s.Classes, func(c *v1alpha1.CodedStorageClass) bool { return state.Plan.Classes[c.Name].Code.N > 0 }) {
			s.state = state
		}
	}
	s.state = s.state.Adopt(p.runningPlan(s.Set))
}

// tunerInput is for the nodes that stay, or for all if the rest cannot be drained.
func (p *pass) tunerInput(s *nodeSet) (tuner.Input, error) {
	numbers := p.within(s.Set, p.where(func(_ int, m *member) bool { return !m.leaving || p.drainRefused != "" }))
	problem, err := p.problemOn(s.Classes, numbers)
	if err != nil {
		return tuner.Input{}, err
	}
	in := tuner.Input{
		Now: p.now, Timing: p.timing, Declared: problem, Classes: map[string]tuner.Class{},
		Disks: s.observer.Disks(problem.Disk.Bandwidth), Gateways: s.observer.Gateways(), Readers: s.observer.Readers(),
		Paused: p.Store.Paused(), MovesWait: p.nextMove().After(p.now), Explain: translate.Explain, Repairs: translate.Repairs(&p.Store.Status, len(p.Nodes), p.now),
	}
	if len(p.sets) > 1 { // It may have been measured on other disks.
		in.Repairs.Speed = 0
	}
	in.Disks.Free, in.Disks.Down = p.room(numbers)
	depth := float64(max(problem.Depth, 1))
	in.Disks.Utilization, in.Disks.Chores = in.Disks.Utilization/depth, in.Disks.Chores/depth
	for _, number := range numbers {
		in.Slowdowns = append(in.Slowdowns, cmp.Or(s.observer.Slowdown(p.members[number].Admin), 1))
	}
	for _, class := range problem.Classes {
		in.Classes[class.Name] = p.tunerClass(s, class)
	}
	return in, nil
}

func (p *pass) tunerClass(s *nodeSet, class planner.Class) tuner.Class {
	c := tuner.Class{
		Recommend: recommends(p.class(class.Name)), Counted: p.counted(), Heat: p.heat(p.class(class.Name)),
		Traffic: s.observer.Traffic(class.Name), Latency: s.observer.Latency(class.Name, class.SLO, s.state.Changed),
	}
	if sample := s.state.Sample; sample != nil && sample.Class == class.Name {
		c.Sample = s.observer.SampleLatency(class.Name, class.SLO, s.state.Changed)
	}
	if p.report != nil {
		r := p.report.Classes[class.Name]
		c.Stored, c.Pending = r.Total.Bytes, r.Pending.Bytes
		for _, band := range r.Sizes {
			if band.Extents > 0 {
				c.Sizes = append(c.Sizes, simulator.Size{Bytes: band.Bytes / band.Extents, Weight: float64(band.Extents)})
			}
		}
	}
	return c
}

// tune steps a set's tuner, and once more if that brings the answer to an edit within reach.
func (l *Loop) tune(ctx context.Context, p *pass, s *nodeSet) {
	in := s.in
	in.Answer = s.planner.answer(ctx, 0)
	s.tuned = tuner.Step(s.state, in)
	if s.planner.pursue(s.tuned.Question, p.SharesProcessors && in.Readers > 0, l.log) && s.tuned.Planning {
		s.state = s.tuned.State // Nothing has been decided yet, and the question must not be asked twice.
		if in.Answer = s.planner.answer(ctx, editPatience/time.Duration(len(p.sets))); in.Answer != nil {
			in.Now = time.Now()
			s.tuned = tuner.Step(s.state, in)
		}
	}
}

// checkpoint keeps what the tuners have decided, once that is published, and what they have measured of their disks.
func (l *Loop) checkpoint(p *pass) {
	status := &p.Store.Status
	var all []v1alpha1.NodeSetStatus
	for _, s := range p.sets {
		known := s.Known(status)
		s.state, known.Disk = s.tuned.State, translate.ObservedDisk(s.in.Disks)
		if text, err := json.Marshal(s.state); err != nil {
			l.log.Error("the tuner's state cannot be saved", "error", err)
		} else {
			known.Checkpoint = string(text)
		}
		all = append(all, known)
	}
	status.Disk, status.Checkpoint, status.NodeSets = all[0].Disk, all[0].Checkpoint, append([]v1alpha1.NodeSetStatus(nil), all[1:]...)
}
