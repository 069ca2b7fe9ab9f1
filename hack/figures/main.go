// Command figures redraws the main figures of the four papers from kofn's own
// bounds and simulator, as SVG files for docs/model.md. Seeds are fixed, so the
// files change only when the model does. It also charts the comparison in docs/performance.md.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/internal/cli/plan/plot"
	"github.com/kofn-io/kofn/internal/cli/simulate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

var figures = []struct {
	name string
	draw func(*lab) []plot.Chart
}{
	{"joshi-bounds", joshiBounds},
	{"joshi-service", joshiService},
	{"joshi-groups", joshiGroups},
	{"kumar-latency", kumarLatency},
	{"kumar-energy", kumarEnergy},
	{"sun-threads", sunThreads},
	{"shuai-reads", shuaiReads},
	{"real-disks", realDisks},
}

func main() {
	dir := flag.String("dir", "docs/figures", "where to write the figures")
	requests := flag.Int("requests", 60_000, "requests to simulate for each point")
	flag.Parse()
	log.SetFlags(0)
	if err := os.MkdirAll(*dir, 0o755); err != nil {
		log.Fatal(err)
	}
	if err := writePeer("docs/performance.md", *dir); err != nil {
		log.Fatal(err)
	}
	if err := drawAll(context.Background(), *dir, *requests, log.Printf); err != nil {
		log.Fatal(err)
	}
}

func drawAll(ctx context.Context, dir string, requests int, logf func(string, ...any)) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, figure := range figures {
		group.Go(func() error {
			l := &lab{ctx: ctx, requests: requests}
			charts := figure.draw(l)
			if l.err != nil {
				return fmt.Errorf("%s: %w", figure.name, l.err)
			}
			path := filepath.Join(dir, figure.name+".svg")
			logf("%s", path)
			return os.WriteFile(path, []byte(plot.SVG(2, charts...)), 0o644)
		})
	}
	return group.Wait()
}

// lab runs the experiments of one figure. It keeps the first error, so that a
// figure's code reads as a list of its curves.
type lab struct {
	ctx      context.Context
	requests int
	err      error
}

// system is n disks at rate mu, as in Joshi et al.
func (l *lab) system(n int, mu float64, classes ...simulate.Class) simulate.Experiment {
	e := simulate.Default()
	e.N, e.Mu, e.Classes, e.Requests = n, mu, classes, l.requests
	return e
}

func (l *lab) run(e simulate.Experiment) simulate.Outcome {
	if l.err == nil {
		var outcome simulate.Outcome
		if outcome, l.err = e.Run(l.ctx, nil); l.err == nil {
			return outcome
		}
	}
	return simulate.Outcome{Classes: make([]simulate.ClassOutcome, len(e.Classes))}
}

// mean is the simulated mean latency over all classes' reads, and NaN under overload.
func (l *lab) mean(e simulate.Experiment) float64 {
	var sum, reads float64
	for _, class := range l.run(e).Classes {
		sum += float64(class.Reads) * orGap(class.Mean)
		reads += float64(class.Reads)
	}
	return sum / reads
}

func orGap(value *float64) float64 {
	if value == nil {
		return math.NaN()
	}
	return *value
}

func boundOrGap(b latencymodel.Bound) float64 {
	if !b.Holds {
		return math.NaN()
	}
	return b.Value
}

// steps lists from, from+step, ... up to and including to.
func steps(from, to, step float64) []float64 {
	var values []float64
	for i := 0.0; from+i*step <= to+step/1e6; i++ {
		values = append(values, from+i*step)
	}
	return values
}

// addCurve adds y(x) to a chart.
func addCurve(c *plot.Chart, name string, style plot.Style, color int, xs []float64, y func(x float64) float64) {
	series := plot.Series{Name: name, Style: style, Color: color}
	for _, x := range xs {
		series.Points = append(series.Points, plot.Point{X: x, Y: y(x)})
	}
	c.Series = append(c.Series, series)
}

// addBounded adds a simulated mean between its two bounds.
func addBounded(c *plot.Chart, name string, color int, xs []float64, run func(x float64) simulate.ClassOutcome) {
	outcomes := map[float64]simulate.ClassOutcome{}
	for _, x := range xs {
		outcomes[x] = run(x)
	}
	addCurve(c, name, plot.Dots, color, xs, func(x float64) float64 { return orGap(outcomes[x].Mean) })
	addCurve(c, "", plot.Dashed, color, xs, func(x float64) float64 {
		// At k = n, Joshi et al. plot the tighter bound of their Remark 1.
		if all := outcomes[x].UpperAllChunks; all != nil && !(orGap(outcomes[x].Upper) < *all) {
			return *all
		}
		return orGap(outcomes[x].Upper)
	})
	addCurve(c, "", plot.Dotted, color, xs, func(x float64) float64 { return orGap(outcomes[x].Lower) })
	// All bounds share two entries, at the end of the legend.
	c.Series = append(slices.DeleteFunc(c.Series, func(s plot.Series) bool { return s.Points == nil }),
		plot.Series{Name: "upper bound", Style: plot.Dashed, Color: plot.Grey},
		plot.Series{Name: "lower bound", Style: plot.Dotted, Color: plot.Grey})
}

// latencyAgainst is an empty chart of mean latency against whole numbers.
func latencyAgainst(title, label string, xs []float64) plot.Chart {
	return plot.Chart{Title: title, X: plot.Axis{Label: label, Ticks: xs}, Y: plot.Axis{Label: "mean latency", FromZero: true}}
}
