package htmlreport

import (
	"context"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// A loadPoint is how each class fares when all have some times their stated load.
type loadPoint struct {
	times       float64
	predictions []planner.Prediction
}

// simulateLoads goes up to where the disks or the gateways are nearly full, and through the stated load.
func simulateLoads(ctx context.Context, store sizing.Store) (points []loadPoint, err error) {
	evaluation := store.Result.Evaluation
	full := min(1/max(evaluation.Utilization, evaluation.GatewayUtilization), 1e4)
	loads := []float64{1}
	for _, share := range []float64{0.05, 0.25, 0.45, 0.6, 0.7, 0.78, 0.86} {
		loads = append(loads, share*full)
	}
	slices.Sort(loads)
	for _, times := range loads {
		problem := store.Problem
		problem.Classes = slices.Clone(problem.Classes)
		for i := range problem.Classes {
			c := &problem.Classes[i]
			c.Rate, c.WriteRate = min(max(c.Rate*times, 1e-12), 1e9), min(c.WriteRate*times, 1e9)
		}
		point := loadPoint{times: times}
		if point.predictions, err = planner.Predict(ctx, problem, store.Result.Plan); err != nil {
			return nil, err
		}
		points = append(points, point)
	}
	return points, nil
}

// loadFigure shows how far the plan can be pushed.
func loadFigure(store sizing.Store, class int, points []loadPoint) figure {
	c := store.Problem.Classes[class]
	statistic, limit := limited(c.SLO)
	planned := plot.Series{Name: "chosen " + store.Result.Plan.Classes[class].Code.String(), Style: plot.LineAndDots, Color: chosenColor}
	stated := plot.Series{Name: "stated load", Style: plot.Rings, Color: chosenColor}
	for _, point := range points {
		p := plot.Point{X: point.times * c.Rate, Y: latencyOf(c.SLO, point.predictions[class])}
		p.Tip = fmt.Sprintf("%s at %s", units.Seconds(p.Y), units.Rates(p.X, 0))
		if planned.Points = append(planned.Points, p); point.times == 1 {
			stated.Points = []plot.Point{p}
		}
	}
	most := points[len(points)-1].times * c.Rate
	return figure{
		chart: plot.Chart{
			Title:  "Latency against load",
			X:      plot.Axis{Label: "reads a second", FromZero: true},
			Y:      plot.Axis{Label: statistic + " latency", Log: true, Format: units.Seconds},
			Series: []plot.Series{planned, stated, {Name: "SLO", Style: plot.Dashed, Color: sloColor, Points: []plot.Point{{Y: limit}, {X: most, Y: limit}}}},
		},
		Caption: "The reads and writes of all classes grow together, and the plan stays as it is." + overloadNote,
	}
}
