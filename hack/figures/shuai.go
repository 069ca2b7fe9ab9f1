package main

import (
	"fmt"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/simulate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

func shuaiReads(l *lab) []plot.Chart {
	const wanted = "data chunks wanted, d"
	wants := steps(1, 4, 1)
	idle := func(n, k int) plot.Chart {
		c := latencyAgainst(fmt.Sprintf("Fig. 3: idle (%d,%d), μ = 1; d* = %d", n, k, latencymodel.DStar(n, k)), wanted, steps(1, 6, 1))
		for color, method := range []struct {
			name string
			latencymodel.ReadMethod
		}{
			{"compound", latencymodel.Compound}, {"k-access", latencymodel.KAccess},
			{"first-decodable", latencymodel.FirstDecodable}, {"direct", latencymodel.Direct},
		} {
			addCurve(&c, method.name, plot.LineAndDots, color, c.X.Ticks, func(d float64) float64 {
				return boundOrGap(latencymodel.PartialRead{N: n, K: k, Want: int(d), ChunkRate: 1}.Idle(method.ReadMethod))
			})
		}
		return c
	}
	queued := func(n, k int, lambda float64, d float64, read string) simulate.Experiment {
		return l.system(n, 1/float64(k), simulate.Class{K: k, Lambda: lambda, Want: int(d), Read: read})
	}

	bounded := latencyAgainst("Fig. 5: compound reads of (10,k), λ = 1, μ = 1", wanted, wants)
	for color, k := range []int{4, 3, 2} {
		addBounded(&bounded, fmt.Sprint("k = ", k), color, wants[:k], func(d float64) simulate.ClassOutcome {
			return l.run(queued(10, k, 1, d, "compound")).Classes[0]
		})
	}
	methods := latencyAgainst("With queues: (14,10), λ = 0.5, μ = 1", wanted, wants)
	for color, read := range []string{"compound", "k-access", "first-decodable", "direct"} {
		addCurve(&methods, read, plot.LineAndDots, color, wants, func(d float64) float64 { return l.mean(queued(14, 10, 0.5, d, read)) })
	}
	return []plot.Chart{idle(14, 10), idle(34, 30), bounded, methods}
}
