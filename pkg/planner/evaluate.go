package planner

import (
	"context"
	"fmt"
	"math"
)

// newStoreFor also checks that a plan can be simulated.
func newStoreFor(problem Problem, plan Plan) (*store, error) {
	s, err := newStore(problem, &meter{})
	if err != nil {
		return nil, err
	}
	if len(plan.Classes) != len(s.Classes) {
		return nil, fmt.Errorf("the plan has %d classes and the problem %d", len(plan.Classes), len(s.Classes))
	}
	for i, class := range plan.Classes {
		if !class.Code.FitsOn(s.Nodes) {
			return nil, fmt.Errorf("class %q: %+v is not a code that fits on %d nodes", s.Classes[i].Name, class.Code, s.Nodes)
		}
	}
	return s, nil
}

// Evaluate simulates a given plan under the problem's load. It does not hold the
// plan to the classes' durability, pins or caps.
func Evaluate(ctx context.Context, problem Problem, plan Plan) (Evaluation, error) {
	s, err := newStoreFor(problem, plan)
	if err != nil {
		return Evaluation{}, err
	}
	return s.assess(ctx, plan)
}

// Predict returns each class's Expected, as [Evaluate] does, in a third of the time.
func Predict(ctx context.Context, problem Problem, plan Plan) ([]Prediction, error) {
	s, err := newStoreFor(problem, plan)
	if err != nil {
		return nil, err
	}
	expected, _, err := s.simulate(ctx, plan, scenario{depth: proof})
	return expected, err
}

// assess evaluates a plan of which nothing is known, with the runs that the search would make.
func (s *store) assess(ctx context.Context, plan Plan) (Evaluation, error) {
	var stressed []Prediction
	for d := look; d <= proof; d++ {
		var err error
		if stressed, err = s.stress(ctx, plan, d, stressed); err != nil {
			return Evaluation{}, err
		}
	}
	return s.evaluate(ctx, plan, stressed)
}

// evaluate adds the run at the stated load to what is known of a plan under stress.
func (s *store) evaluate(ctx context.Context, plan Plan, stressed []Prediction) (Evaluation, error) {
	expected, result, err := s.simulate(ctx, plan, scenario{depth: proof})
	if err != nil {
		return Evaluation{}, err
	}
	evaluation := s.underStress(plan, stressed)
	evaluation.Utilization = result.Utilization
	for i := range evaluation.Classes {
		evaluation.Classes[i].Expected, evaluation.Classes[i].Distribution = expected[i], result.Classes[i]
	}
	return evaluation, s.bound(ctx, plan, evaluation.Classes)
}

// underStress returns all of an evaluation that needs no run at the stated load.
func (s *store) underStress(plan Plan, stressed []Prediction) Evaluation {
	evaluation := Evaluation{GatewayUtilization: s.gatewayLoad(s.demands(plan), false).busiest()}
	for i, class := range plan.Classes {
		evaluation.RawBytes += s.rawBytes(i, class.Code)
		evaluation.Classes = append(evaluation.Classes, ClassEvaluation{
			Stressed: stressed[i], MeetsSLO: s.Classes[i].SLO.ratio(stressed[i]).High <= 1,
			GroupSize: s.Nodes / class.Code.Groups, ToleratesDomainFailures: s.topology.domainTolerance(class.Code),
		})
	}
	return evaluation
}

// bound gives each forecast its range, by simulating disks and gateways that are as much faster, and as much
// slower, than the problem's as they may well be. So the range is widest where queues make small errors large.
func (s *store) bound(ctx context.Context, plan Plan, classes []ClassEvaluation) error {
	faster, _, err := s.simulate(ctx, plan, scenario{depth: look, doubt: -1})
	if err != nil {
		return err
	}
	slower, _, err := s.simulate(ctx, plan, scenario{depth: look, doubt: 1})
	if err != nil {
		return err
	}
	for i := range classes {
		low, likely, high := faster[i].Latency, classes[i].Expected.Latency, slower[i].Latency
		if s.Classes[i].SLO.Latency == 0 {
			low, likely, high = faster[i].Mean, classes[i].Expected.Mean, slower[i].Mean
		}
		classes[i].Low, classes[i].High = min(low.Low, likely.Low), max(high.High, likely.High)
	}
	return nil
}

// MoveRoom returns the most objects a second of one class, within the given limits, that can be re-encoded
// while every class that meets its SLO at rest still does. It assumes the stated load, with no headroom.
func MoveRoom(ctx context.Context, problem Problem, plan Plan, class int, least, most float64) (float64, error) {
	s, err := newStoreFor(problem, plan)
	if err != nil {
		return 0, err
	}
	rest, _, err := s.simulate(ctx, plan, scenario{depth: look})
	// Five halvings narrow a hundredfold range to within 15%.
	for step := 0; step < 5 && err == nil; step++ {
		middle, holds := math.Sqrt(least*most), true
		var moving []Prediction
		moving, _, err = s.simulate(ctx, plan, scenario{depth: look, moves: middle, moving: class})
		for i, p := range moving {
			slo := s.Classes[i].SLO
			holds = holds && (slo.ratio(p).High*likelyMargin <= 1 || slo.ratio(rest[i]).Value > 1)
		}
		if holds {
			least = middle
		} else {
			most = middle
		}
	}
	return least, err
}
