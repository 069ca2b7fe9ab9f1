package htmlreport

import (
	"context"
	"fmt"
	"math"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/units"
)

// boundsFigure sets the closed-form bounds beside simulation as the load grows. The
// bounds are for the papers' system, so it takes the chosen code alone, on exactly
// n disks that are each as loaded as one of the store's.
func boundsFigure(ctx context.Context, store sizing.Store, class int) (figure, error) {
	const points, requests, idealColor = 8, 4000, firstBaseline + 2
	problem, plan := store.Problem, store.Result.Plan.Classes[class]
	n, k, shardBytes := plan.Code.Stripe(sizing.MeanSize(problem.Classes[class]))
	system := latencymodel.ForkJoin{N: n, K: k, Service: problem.Disk.Service(shardBytes)}
	// At this rate over the whole store, k reads for each request fill the disks.
	capacity := float64(problem.Nodes) / (float64(k) * system.Service.Mean())
	share := float64(n) / float64(problem.Nodes)
	idle := system.Idle().Value
	// Stop short of capacity, and not far past the load at which the upper bound ends.
	highest := min(0.8*capacity, 1.4/(idle*share))

	upper := plot.Series{Name: "upper bound", Style: plot.Dashed, Color: idealColor}
	lower := plot.Series{Name: "lower bound", Style: plot.Dotted, Color: idealColor}
	for step := range 10*points + 1 {
		rate := highest * float64(step) / (10 * points)
		system.ArrivalRate = rate * share
		lower.Points = append(lower.Points, plot.Point{X: rate, Y: max(idle, system.Lower().Value)})
		if bound := system.Upper(); bound.Holds {
			upper.Points = append(upper.Points, plot.Point{X: rate, Y: bound.Value})
		}
	}

	ideal := plot.Series{Name: "papers' system", Style: plot.Dots, Color: idealColor}
	planned := plot.Series{Name: "as planned", Style: plot.LineAndDots, Color: chosenColor}
	for step := 1; step <= points; step++ {
		rate := highest * float64(step) / points
		config := simulator.Config{
			Nodes: n, Cancellation: simulator.CancelRunning, Requests: requests, Backlog: 500,
			Classes: []simulator.Class{{N: n, K: k, Rate: rate * share, Service: system.Service}},
		}
		if err := addSimulated(ctx, &ideal, rate, config); err != nil {
			return figure{}, err
		}
		config.Cancellation, config.Classes[0].Strategy = simulator.CancelQueued, strategyFor(plan, k)
		if err := addSimulated(ctx, &planned, rate, config); err != nil {
			return figure{}, err
		}
	}
	return figure{
		chart: plot.Chart{
			Title:  "Bounds against simulation",
			X:      plot.Axis{Label: "stripes read a second, over the store", FromZero: true},
			Y:      plot.Axis{Label: "mean time at the disks", FromZero: true, Max: 5 * idle, Format: units.Seconds},
			Series: []plot.Series{upper, lower, ideal, planned},
		},
		Caption: fmt.Sprintf("This class alone, on %d disks; dots are simulated. The bounds (split-merge and idle disks) are for the "+
			"papers' system, which asks every disk and cancels a started read at no cost. The plan asks fewer, or waits for "+
			"disks that finish what they start, so it can lie above the upper one.", n),
	}, nil
}

// strategyFor keeps a plan's spare reads for a stripe that needs k, as the gateway does for copies.
func strategyFor(plan planner.ClassPlan, k int) scheduler.Strategy {
	strategy := plan.Strategy
	strategy.Fanout += k - plan.Code.K
	return strategy
}

func addSimulated(ctx context.Context, series *plot.Series, rate float64, config simulator.Config) error {
	result, err := simulator.Run(ctx, config)
	if err != nil {
		return err
	}
	mean := result.Classes[0].Mean.Value
	if result.Overloaded {
		mean = math.NaN()
	}
	series.Points = append(series.Points, plot.Point{X: rate, Y: mean})
	return nil
}
