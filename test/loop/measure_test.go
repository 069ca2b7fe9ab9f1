package loop

import (
	"flag"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/internal/run/s3load"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/test/expect"
)

var length = flag.Float64("length", 1, "scales how long the benchmarks measure for")

func scaled(d time.Duration) time.Duration { return time.Duration(*length * float64(d)) }

// A meter reads the gateway's and the nodes' own metrics over one span, as the control loop does over each window.
type meter struct {
	store *store
	observe.Observer
}

func (s *store) meter() *meter {
	m := &meter{store: s}
	m.sample()
	return m
}

func (m *meter) sample() *meter {
	scraper := observe.NewScraper()
	defer scraper.Close()
	samples, err := scraper.Scrape(m.store.t.Context(), []string{strings.TrimPrefix(m.store.Admin, "http://")})
	expect.NoError(m.store.t, err)
	m.Add(time.Now(), 24*time.Hour, samples, samples)
	return m
}

func (m *meter) p99(class string) tuner.Latency {
	return m.Latency(class, planner.SLO{Percentile: 99}, time.Time{})
}

// utilization divides by the nodes, which kofn dev shows at one address.
func (m *meter) utilization() float64 { return m.Disks(1).Utilization / float64(m.store.spec.nodes) }

// problem states the store as it is declared.
func (s *store) problem() planner.Problem {
	store, classes := s.Status()
	problem, err := translate.Problem(store, nil, nil)
	expect.NoError(s.t, err)
	for _, c := range s.spec.classes {
		class := translate.Class(classes[c.name])
		class.SLO.Percentile, class.SLO.Headroom = 99, 0
		problem.Classes = append(problem.Classes, class)
	}
	return problem
}

// evaluate simulates the running plan.
func (s *store) evaluate(problem planner.Problem) planner.Evaluation {
	running := s.plan()
	plan := planner.Plan{Threads: running.Threads, AgeLimit: running.AgeLimit, Discipline: running.Discipline}
	for _, class := range problem.Classes {
		plan.Classes = append(plan.Classes, running.Classes[class.Name])
	}
	evaluation, err := planner.Evaluate(s.t.Context(), problem, plan)
	expect.NoError(s.t, err)
	return evaluation
}

// readAll gives each class a Poisson stream at its rate in the problem.
func (s *store) readAll(problem planner.Problem) (stop func()) {
	var stops []func() s3load.Result
	for _, class := range problem.Classes {
		stops = append(stops, s.read(class.Name, s3load.Shape{Rate: class.Rate}))
	}
	return func() {
		for _, stop := range stops {
			served(s.t, stop())
		}
	}
}

// served fails for one failed read.
func served(t testing.TB, result s3load.Result) {
	t.Helper()
	if result.Failed > 0 {
		t.Errorf("%d of %d reads failed: %s", result.Failed, result.Requests, result.FirstError)
	}
}
