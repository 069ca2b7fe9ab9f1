package main

import (
	"fmt"
	"math"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/simulate"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// twoClasses is the system of Section 6.
func (l *lab) twoClasses(n, secondK int, mu float64) simulate.Experiment {
	return l.system(n, mu, simulate.Class{K: 5, Lambda: 0.15}, simulate.Class{K: secondK, Lambda: 0.5})
}

func kumarLatency(l *lab) []plot.Chart {
	rates := latencyAgainst("Fig. 7: class 2 under FCFS", "k of class 2", oneToTen)
	rates.Y.Max = 4
	for color, readTime := range []float64{6, 1} {
		addBounded(&rates, fmt.Sprint("1/μ = ", readTime), color, oneToTen, func(k float64) simulate.ClassOutcome {
			return l.run(l.twoClasses(10, int(k), 1/readTime)).Classes[1]
		})
	}

	disciplines := latencyAgainst("Theorems 1 and 2: class 1, μ = 1/6", "k of class 2", oneToTen)
	disciplines.Y = plot.Axis{Label: "mean latency", Ticks: steps(0.6, 1.6, 0.2)}
	for color, discipline := range []scheduler.Discipline{scheduler.FCFS, scheduler.Priority, scheduler.Preemptive} {
		addBounded(&disciplines, discipline.String(), color, oneToTen, func(k float64) simulate.ClassOutcome {
			e := l.twoClasses(10, int(k), 1.0/6)
			e.Discipline = discipline
			return l.run(e).Classes[0]
		})
	}

	tails := latencyAgainst("Figs. 10 and 11: class 2, Pareto service, μ = 1", "k of class 2", oneToTen)
	tails.Y = plot.Axis{Label: "mean latency", Log: true, Max: 10}
	for color, law := range []string{"pareto-6", "pareto-1.1"} {
		// With shape 1.1 and k = n the service time has no variance, so the queue has no mean.
		addCurve(&tails, law, plot.LineAndDots, color, steps(1, 10-float64(color), 1), func(k float64) float64 {
			e := l.twoClasses(10, int(k), 1)
			e.Dist = law
			return orGap(l.run(e).Classes[1].Mean)
		})
	}

	fanouts := steps(5, 10, 1)
	redundancy := latencyAgainst("Fig. 13: class 1, both k = 5, μ = 1/6", "disks that class 1 asks", fanouts)
	addCurve(&redundancy, "simulation", plot.LineAndDots, 0, fanouts, func(fanout float64) float64 {
		e := l.twoClasses(10, 5, 1.0/6)
		e.Classes[0].Fanout = int(fanout)
		return orGap(l.run(e).Classes[0].Mean)
	})
	return []plot.Chart{rates, disciplines, tails, redundancy}
}

func kumarEnergy(l *lab) []plot.Chart {
	draw := func(title, label string, xs []float64, system func(x int) simulate.Experiment) plot.Chart {
		c := plot.Chart{Title: title, X: plot.Axis{Label: label, Ticks: xs}, Y: plot.Axis{Label: "bits a joule", FromZero: true}}
		// The paper does not say how long a server idles before it sleeps.
		for color, sleep := range []struct {
			name          string
			after, wakeUp float64
		}{{"sleeps at once, wakes at once", 0, 0}, {"wakes in 6 s", 0, 6}, {"never sleeps", math.Inf(1), 0}} {
			addCurve(&c, sleep.name, plot.LineAndDots, color, xs, func(x float64) float64 {
				e := system(int(x))
				e.Energy, e.Power.SleepAfter, e.Power.WakeUp, e.Requests = true, sleep.after, sleep.wakeUp, max(100, e.Requests/4)
				return l.run(e).BitsPerJoule
			})
		}
		return c
	}
	return []plot.Chart{
		draw("Fig. 8: efficiency and code rate, μ = 1", "k of class 2", oneToTen, func(k int) simulate.Experiment { return l.twoClasses(10, k, 1) }),
		draw("Fig. 9: efficiency and servers, both k = 5, μ = 1", "n", steps(5, 29, 3), func(n int) simulate.Experiment { return l.twoClasses(n, 5, 1) }),
	}
}
