package tuner

import (
	"encoding/json"
	"testing"
	"time"
)

func plannedWorld(t *testing.T) *world {
	s := &script{world: newWorld(t, 8)}
	s.set("hot", []string{"rate=40", "size=256Ki", "slo=30ms"})
	s.run(time.Minute)
	return s.world
}

func TestAMeasurementThatThePlannerRefusesLeavesThePlan(t *testing.T) {
	t.Parallel()
	w := plannedWorld(t)
	plan := w.out.State.Plan
	for range 10 {
		w.in.Now = w.in.Now.Add(tick)
		w.in.Classes["hot"] = Class{
			Counted: true, Traffic: Traffic{Load: Load{Rate: 1e10}, MeanRate: 1e10, Reads: 1e10},
			Latency: Latency{Span: time.Minute, Reads: 1000, Late: 500, Percentile: 1, Low: 1, High: 1, Mean: 1},
		}
		if w.step(); w.out.Question != nil {
			w.in.Answer = w.out.Question.Answer(t.Context())
			w.step()
		}
	}
	if !w.out.State.Plan.equal(plan) || w.out.Classes["hot"].Outlook == nil || w.said[len(w.said)-1].Reason != "PlannerFailed" {
		t.Errorf("the plan went from %+v to %+v, with %+v", plan, w.out.State.Plan, w.said)
	}
}

func TestACheckpointCannotHoldAnImpossibleWait(t *testing.T) {
	for text, want := range map[string]int{`{"version": 1, "regrets": -1}`: 0, `{"version": 1, "regrets": 99}`: maxRegrets} {
		var state State
		if err := json.Unmarshal([]byte(text), &state); err != nil || state.memory.Regrets != want {
			t.Errorf("%s gave %d regrets and %v", text, state.memory.Regrets, err)
		}
	}
}
