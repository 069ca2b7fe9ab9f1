package main

import (
	"fmt"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/simulate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

var oneToTen = steps(1, 10, 1)

// forkJoin is the (n,k) system at λ = 1.
func (l *lab) forkJoin(n, k int, mu float64) simulate.Experiment {
	return l.system(n, mu, simulate.Class{K: k, Lambda: 1})
}

func joshiBounds(l *lab) []plot.Chart {
	bounded := func(title string, mu float64) plot.Chart {
		c := latencyAgainst(title, "k", oneToTen)
		c.Y.Max = 20
		addBounded(&c, "simulation", 0, oneToTen, func(k float64) simulate.ClassOutcome { return l.run(l.forkJoin(10, int(k), mu)).Classes[0] })
		return c
	}

	cdf := plot.Chart{Title: "Fig. 4: (10,k), λ = 1, μ = 3", X: plot.Axis{Label: "latency"}, Y: plot.Axis{Label: "share of reads within it"}}
	for color, code := range [][2]int{{10, 1}, {10, 2}, {10, 5}, {10, 10}, {1, 1}} {
		simulated := l.run(l.forkJoin(code[0], code[1], 3)).Classes[0].Simulated
		addCurve(&cdf, fmt.Sprintf("(%d,%d)", code[0], code[1]), plot.Line, color, steps(0, 0.4, 0.005), simulated.CDF)
	}

	halfRate := latencyAgainst("Fig. 5: (2k,k), λ = 1", "k", oneToTen)
	for color, mu := range []float64{1, 2, 3} {
		addBounded(&halfRate, fmt.Sprint("μ = ", mu), color, oneToTen, func(k float64) simulate.ClassOutcome {
			return l.run(l.forkJoin(2*int(k), int(k), mu)).Classes[0]
		})
	}
	return []plot.Chart{bounded("Fig. 3b: (10,k), λ = 1, μ = 1", 1), bounded("Fig. 3c: (10,k), λ = 1, μ = 1/8", 0.125), cdf, halfRate}
}

func joshiService(l *lab) []plot.Chart {
	tails := latencyAgainst("Fig. 8: laws of service; (10,k), λ = 1, μ = 3", "k", oneToTen)
	for color, law := range []string{"exponential", "pareto-1.8", "pareto-3", "pareto-6"} {
		addCurve(&tails, law, plot.LineAndDots, color, oneToTen, func(k float64) float64 {
			e := l.forkJoin(10, int(k), 3)
			e.Dist = law
			return l.mean(e)
		})
	}

	correlated := latencyAgainst("Fig. 9: correlated service; (10,k), λ = 1, μ = 3", "k", oneToTen)
	independent := map[float64]float64{}
	for color, delta := range []float64{0, 0.5, 1} {
		addCurve(&correlated, fmt.Sprint("δ = ", delta), plot.LineAndDots, color, oneToTen, func(k float64) float64 {
			e := l.forkJoin(10, int(k), 3)
			e.Delta = delta
			mean := l.mean(e)
			if delta == 0 {
				independent[k] = mean
			}
			return mean
		})
		if delta > 0 {
			addCurve(&correlated, "eq. 15", plot.Dashed, color, oneToTen, func(k float64) float64 {
				return latencymodel.ForkJoin{Service: latencymodel.Exponential{Rate: 3 * k}}.CorrelatedEstimate(delta, independent[k])
			})
		}
	}
	return []plot.Chart{tails, correlated}
}

func joshiGroups(l *lab) []plot.Chart {
	replicas := plot.Chart{
		Title: "Fig. 7: ten units of storage, λ = 1", X: plot.Axis{Label: "time to read a whole object, 1/μ"},
		Y: plot.Axis{Label: "mean latency", FromZero: true},
	}
	for color, system := range []struct {
		name                  string
		n, k, groups, choices int
	}{
		{"(10,1) fork-join", 10, 1, 1, 1}, {"(20,2) fork-join", 20, 2, 1, 1}, {"power of 2", 1, 1, 10, 2}, {"shortest queue", 1, 1, 10, 10},
	} {
		addCurve(&replicas, system.name, plot.LineAndDots, color, steps(1, 8, 1), func(readTime float64) float64 {
			e := l.forkJoin(system.n, system.k, 1/readTime)
			e.Groups, e.Choices = system.groups, system.choices
			return l.mean(e)
		})
	}

	ks := steps(1, 5, 1)
	choice := latencyAgainst("Fig. 12: 20 disks in 4 groups, λ = 1, μ = 1/8", "k", ks)
	for color, name := range []string{"uniform", "power of 2", "least work left"} {
		addCurve(&choice, name, plot.LineAndDots, color, ks, func(k float64) float64 {
			e := l.forkJoin(5, int(k), 0.125)
			e.Groups, e.LeastWorkLeft = 4, name == "least work left"
			if name == "power of 2" {
				e.Choices = 2
			}
			return l.mean(e)
		})
	}
	return []plot.Chart{replicas, choice}
}

// realDisks is in no paper: it shows what their two assumptions hide.
func realDisks(l *lab) []plot.Chart {
	fanouts := steps(4, 10, 1)
	draw := func(title, law string, noCancel bool) plot.Chart {
		c := latencyAgainst(title, "disks asked; no point means overload", fanouts)
		c.Y.Ticks = steps(0, 1.2, 0.2)
		for color, lambda := range []float64{1, 3, 4.5} {
			addCurve(&c, fmt.Sprint("λ = ", lambda), plot.LineAndDots, color, fanouts, func(fanout float64) float64 {
				e := l.system(10, 1, simulate.Class{K: 4, Lambda: lambda, Fanout: int(fanout)})
				e.Dist, e.NoCancel = law, noCancel
				return l.mean(e)
			})
		}
		return c
	}
	return []plot.Chart{
		draw("(10,4): exponential, started reads cancelled", "exponential", false),
		draw("(10,4): 80% constant, started reads finish", "shifted-0.8", true),
	}
}
