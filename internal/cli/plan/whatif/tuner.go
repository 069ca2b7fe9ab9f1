package whatif

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// A reaction is what the tuner does with a class straight after an edit.
type reaction struct {
	code planner.Code
	// decision is in the tuner's words. It is empty if the class is left alone.
	decision string
}

// rehearse runs the store's own tuner, from its checkpoint, on the changes. That plans for no less than the load
// of the last plan and spares settled classes, so it can differ from the best plan for the measurements.
// It returns nil if there is no change, or no checkpoint that this version can read.
func (q *Question) rehearse(ctx context.Context) (map[string]reaction, error) {
	var state tuner.State
	if readable := json.Unmarshal([]byte(q.running.store.Status.Checkpoint), &state) == nil; !readable || len(q.changes) == 0 {
		return nil, nil
	}
	in, err := q.tunerInput()
	if err != nil {
		return nil, err
	}
	out := tuner.Step(state, in)
	if out.Planning && out.Question != nil {
		in.Answer = out.Question.Answer(ctx)
		out = tuner.Step(out.State, in)
	}
	reactions := map[string]reaction{}
	for name, plan := range out.State.Plan.Classes {
		reactions[name] = reaction{code: plan.Code}
	}
	for _, d := range out.Decisions {
		reactions[d.Class] = reaction{reactions[d.Class].code, d.Message}
	}
	return reactions, ctx.Err()
}

func (q *Question) tunerInput() (tuner.Input, error) {
	store, status := q.asked.store, &q.running.store.Status
	declared, err := translate.Problem(store, q.asked.classes, q.nodes())
	if err != nil {
		return tuner.Input{}, err
	}
	in := tuner.Input{
		Now: time.Now(), Timing: tuner.Paced(1), Declared: declared, Classes: map[string]tuner.Class{},
		Readers: int(status.Readers), Paused: store.Paused(), Explain: translate.Explain,
	}
	least := math.MaxInt64 / int64(2*declared.Nodes)
	for _, node := range status.Nodes {
		if node.Health == v1alpha1.NodeUp {
			least = min(least, node.CapacityBytes/100*int64(100-node.FullPercent))
		}
	}
	in.Disks.Free = least * int64(declared.Nodes)
	err = translate.Hardware(status, &in)
	for _, class := range q.asked.classes {
		c := tuner.Class{Recommend: class.Spec.UpdateMode == v1alpha1.UpdateRecommend}
		if running := q.running.class(class.Name); running != nil && running.Status.Progress != nil {
			c.Counted, c.Stored, c.Pending = true, running.Status.Progress.Bytes, running.Status.Progress.BytesToMove
			if workload(running) != nil {
				c.Traffic.Load = translate.Load(running.Status.Observed)
				c.Traffic.MeanRate, c.Traffic.Reads = running.Status.Observed.ReadsPerSecond, max(float64(running.Status.Observed.Reads), 100)
			}
		}
		in.Classes[class.Name] = c
	}
	return in, err
}

// held says why a class's code may not change, or returns "".
func (q *Question) held(class *v1alpha1.CodedStorageClass) string {
	switch {
	case q.asked.store.Paused():
		return "the store is paused"
	case class.Spec.UpdateMode == v1alpha1.UpdateRecommend:
		return "updateMode is Recommend"
	}
	return ""
}

// drainRefused reports whether the control loop would keep the nodes that the changes take away,
// for the sake of a class that is held at a code which needs them.
func (q *Question) drainRefused() bool {
	return slices.ContainsFunc(q.running.classes, func(c *v1alpha1.CodedStorageClass) bool {
		plan := c.Status.Plan
		return plan != nil && q.asked.class(c.Name) != nil && !translate.Code(plan).FitsOn(len(q.nodes())) && q.held(q.asked.class(c.Name)) != ""
	})
}

// whyNotRunning says why the tuner keeps an unchanged class at a code other than the planned one.
func (q *Question) whyNotRunning(class *v1alpha1.CodedStorageClass, planned planner.Code, feasible bool) string {
	running, safer := translate.Code(class.Status.Plan), class.Status.Recommended
	reason := "it moves to a faster code only once the SLO has been missed for some minutes"
	switch {
	case q.held(class) != "":
		reason = q.held(class)
	case !feasible:
		reason = "it moves no data for an SLO that cannot be met"
	case safer != nil && translate.Code(safer) == planned:
		reason = "it only recommends a safer code, until the class is edited"
	case planned.Overhead() <= running.Overhead():
		reason = "it moves to a cheaper code only after a long calm, and for a large saving"
	}
	return fmt.Sprintf("The tuner keeps %v: %s.", running, reason)
}
