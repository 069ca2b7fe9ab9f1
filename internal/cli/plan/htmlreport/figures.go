package htmlreport

import (
	"fmt"
	"math"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/units"
)

// Colours mean the same in every chart. Baselines take those after firstBaseline.
const (
	chosenColor = iota
	sloColor
	firstBaseline
)

const overloadNote = " Whatever overloads the disks is left out."

// limited names the statistic that an SLO limits, and returns the limit.
func limited(slo planner.SLO) (statistic string, limit float64) {
	if slo.Latency == 0 {
		return "mean", slo.Mean
	}
	return sizing.Percentile(slo), slo.Latency
}

func latencyOf(slo planner.SLO, p planner.Prediction) float64 {
	if slo.Latency == 0 {
		return p.Mean.Value
	}
	return p.Latency.Value
}

// frontierFigure shows what more storage buys, in the statistic that the SLO limits.
func frontierFigure(store sizing.Store, class int) figure {
	slo := store.Problem.Classes[class].SLO
	statistic, limit := limited(slo)
	dearest := 1.0
	point := func(name string, plan planner.ClassPlan, p planner.Prediction) plot.Point {
		latency, overhead := latencyOf(slo, p), store.Overhead(class, plan.Code)
		dearest = max(dearest, overhead)
		tip := fmt.Sprintf("%s, asking for %d: %s at %s× the storage", name, plan.Strategy.Fanout, units.Seconds(latency), units.Number(overhead))
		return plot.Point{X: overhead, Y: latency, Label: name, Tip: tip}
	}

	frontier := plot.Series{Name: "other codes", Style: plot.LineAndDots, Color: plot.Grey}
	plan := store.Result.Plan.Classes[class]
	for _, a := range store.Result.Classes[class].Frontier {
		p := point(a.Plan.Code.String(), a.Plan, a.Stressed)
		if a.Plan.Code == plan.Code {
			p.Label = ""
		}
		frontier.Points = append(frontier.Points, p)
	}
	series := []plot.Series{frontier}
	for i, b := range store.Result.Baselines {
		if b.Fits && !b.Evaluation.Classes[class].Stressed.Overloaded {
			p := point(sizing.BaselineName(b), b.Plan.Classes[class], b.Evaluation.Classes[class].Stressed)
			series = append(series, plot.Series{Name: p.Label, Style: plot.Dots, Color: firstBaseline + i, Points: []plot.Point{{X: p.X, Y: p.Y, Tip: p.Tip}}})
		}
	}
	chosen := point(plan.Code.String(), plan, store.Result.Evaluation.Classes[class].Stressed)
	series = append(series,
		plot.Series{Name: "chosen", Style: plot.Rings, Color: chosenColor, Points: []plot.Point{chosen}},
		plot.Series{Name: "SLO", Style: plot.Dashed, Color: sloColor, Points: []plot.Point{{X: 1, Y: limit}, {X: dearest, Y: limit}}},
	)
	return figure{
		chart: plot.Chart{
			Title:  "Latency against storage",
			X:      plot.Axis{Label: "raw bytes for each byte stored", Log: true, Ticks: overheadTicks(dearest), Format: func(x float64) string { return units.Number(x) + "×" }},
			Y:      plot.Axis{Label: statistic + " latency", Log: true, Format: units.Seconds},
			Series: series,
		},
		Caption: "Codes that keep this class's durability and pins, " + sizing.Stress(slo) + ", with the other classes as planned." + overloadNote,
	}
}

// overheadTicks runs 1, 1.5, 2, 3, 4, 6 and so on, or in doublings if that is too many.
func overheadTicks(dearest float64) []float64 {
	ticks := []float64{1}
	for power := 1.0; len(ticks) < 2 || ticks[len(ticks)-1] < dearest; power *= 2 {
		if dearest <= 16 {
			ticks = append(ticks, 1.5*power)
		}
		if ticks[len(ticks)-1] < dearest {
			ticks = append(ticks, 2*power)
		}
	}
	return ticks
}

// distributionFigure stretches the CDF's tail, where an SLO is decided: each step
// up its axis is one more nine.
func distributionFigure(store sizing.Store, class int) figure {
	slo := store.Problem.Classes[class].SLO
	sloNines := -math.Log10(1 - slo.Percentile/100)
	top := max(3, math.Ceil(sloNines-1e-9))
	c := plot.Chart{
		Title: "How many reads are how fast",
		X:     plot.Axis{Label: "latency", Log: true, Format: units.Seconds},
		Y: plot.Axis{Label: "share of reads within it", Format: func(nines float64) string {
			return fmt.Sprintf("%.6g%%", 100*(1-math.Pow(10, -nines)))
		}},
	}
	c.Y.Ticks = []float64{0, math.Log10(2)}
	for nines := 1.0; nines <= top; nines++ {
		c.Y.Ticks = append(c.Y.Ticks, nines)
	}
	add := func(name string, color int, evaluation planner.ClassEvaluation) {
		if !evaluation.Expected.Overloaded {
			c.Series = append(c.Series, plot.Series{Name: name, Color: color, Points: tail(evaluation.Distribution, top)})
		}
	}
	for i, b := range store.Result.Baselines {
		if b.Fits {
			add(sizing.BaselineName(b), firstBaseline+i, b.Evaluation.Classes[class])
		}
	}
	add("chosen "+store.Result.Plan.Classes[class].Code.String(), chosenColor, store.Result.Evaluation.Classes[class])
	caption := "At the stated load, with all disks well."
	if slo.Latency > 0 {
		c.Series = append(c.Series, plot.Series{Name: "SLO", Style: plot.Rings, Color: sloColor, Points: []plot.Point{{X: slo.Latency, Y: sloNines}}})
		caption += " A curve meets the SLO if it passes to the left of the ring."
	}
	return figure{chart: c, Caption: caption + overloadNote}
}

// tail follows a distribution for as long as ten reads lie beyond it.
func tail(reads simulator.ClassResult, top float64) []plot.Point {
	const step, fewestReads = 0.02, 10
	var points []plot.Point
	for nines := step / 4; nines <= top && math.Pow(10, -nines)*float64(reads.Reads) >= fewestReads; nines += step {
		points = append(points, plot.Point{X: reads.Quantile(1 - math.Pow(10, -nines)).Value, Y: nines})
	}
	return points
}
