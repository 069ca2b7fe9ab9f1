package main

import (
	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/simulate"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/units"
)

// proxy is the system of Section VI: runs of 3,000 bursty requests from empty, for
// chunks of 20 ms. A share wide of them is coded (14,10) and the rest (3,1).
func (l *lab) proxy(threads int, law string, wide, intensity float64) simulate.Experiment {
	const chunkTime = 0.02
	lambda := intensity * float64(threads) / chunkTime / (1 - wide + 10*wide)
	e := l.system(14, 0, simulate.Class{N: 3, K: 1, Lambda: (1 - wide) * lambda})
	if wide > 0 {
		e.Classes = append(e.Classes, simulate.Class{K: 10, Lambda: wide * lambda})
	}
	e.ChunkTime, e.Dist, e.Arrivals = chunkTime, law, "mixture-0.5-50.5"
	e.Unqueued, e.Threads, e.FromEmpty = true, threads, true
	e.Requests, e.Replications = min(l.requests, 3000), max(1, l.requests/3000)
	return e
}

func sunThreads(l *lab) []plot.Chart {
	intensities := steps(0.1, 0.9, 0.1)
	draw := func(title string, threads int, law string, wide float64, policies ...scheduler.Policy) plot.Chart {
		c := plot.Chart{
			Title: title, X: plot.Axis{Label: "traffic intensity, λ·E[k]·E[X]/L", Ticks: intensities},
			Y: plot.Axis{Label: "mean latency", Log: true, Format: units.Seconds},
		}
		for _, policy := range policies {
			addCurve(&c, policy.String(), plot.LineAndDots, int(policy), intensities, func(intensity float64) float64 {
				e := l.proxy(threads, law, wide, intensity)
				e.Policy = policy
				return l.mean(e)
			})
		}
		return c
	}
	return []plot.Chart{
		draw("Fig. 2: exponential, L = 3", 3, "exponential", 0.1, scheduler.FCFSR, scheduler.SERPTR, scheduler.SEDPTR),
		draw("Fig. 2: exponential, L = 5", 5, "exponential", 0.1, scheduler.FCFSR, scheduler.SERPTR, scheduler.SEDPTR),
		draw("Fig. 3: new-longer-than-used, L = 3", 3, "shifted-0.4", 0.1, scheduler.FCFSWCR, scheduler.SEDPTR, scheduler.SEDPTNR, scheduler.SEDPTWCR),
		draw("Fig. 4: new-shorter-than-used, L = 3", 3, "mixture-0.4-1.6", 0, scheduler.SEDPTR, scheduler.SEDPTNR, scheduler.SEDPTWCR),
	}
}
