package simulate

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/scheduler"
)

func setUp(t *testing.T, n int, mu float64, classes ...string) Experiment {
	t.Helper()
	e := Default()
	e.N, e.Mu, e.Requests = n, mu, 40_000
	for _, text := range classes {
		class, err := ParseClass(text)
		if err != nil {
			t.Fatal(err)
		}
		e.Classes = append(e.Classes, class)
	}
	return e
}

func run(t *testing.T, e Experiment) Outcome {
	t.Helper()
	outcome, err := e.Run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

// One reference row for each way in which flags reach the simulator and the bounds.
// A zero bound is one that must not be reported.
func TestReferenceRows(t *testing.T) {
	for name, c := range map[string]struct {
		n                  int
		mu                 float64
		classes            []string
		change             func(*Experiment)
		lower, mean, upper float64
	}{
		"fork-join":       {10, 3, []string{"k=5,lambda=1"}, nil, 0.0434288, 0.04393957, 0.04421038},
		"groups":          {5, 0.125, []string{"k=2,lambda=1"}, func(e *Experiment) { e.Groups, e.Choices = 4, 2 }, 0, 2.08588, 0},
		"fan-out":         {10, 1, []string{"k=4,lambda=1,fanout=7"}, nil, 0, 0.2036051, 0},
		"no cancel":       {10, 1, []string{"k=4,lambda=1"}, func(e *Experiment) { e.Dist, e.NoCancel = "shifted-0.8", true }, 0, 0.2633917, 0},
		"correlated":      {10, 3, []string{"k=1,lambda=1"}, func(e *Experiment) { e.Delta = 1 }, 0, 0.4988361, 0.5},
		"compound":        {10, 0.25, []string{"k=4,lambda=0.5,want=2,read=compound"}, nil, 0.2229102, 0.6507819, 0.691102},
		"first-decodable": {10, 0.25, []string{"k=4,lambda=0.5,want=2"}, nil, 0.2229102, 0.5359773, 0.691102},
		"preemptive": {
			10, 1.0 / 6, []string{"k=5,lambda=0.15", "k=3,lambda=0.5"},
			func(e *Experiment) { e.Discipline = scheduler.Preemptive }, 0.7938453, 0.8187432, 0.8362294,
		},
	} {
		t.Run(name, func(t *testing.T) {
			e := setUp(t, c.n, c.mu, c.classes...)
			if c.change != nil {
				c.change(&e)
			}
			got := run(t, e).Classes[0]
			check := func(what string, got *float64, want, tolerance float64) {
				if (got == nil) != (want == 0) || got != nil && math.Abs(*got/want-1) > tolerance {
					t.Errorf("%s = %v, want %v", what, describe(t, got), want)
				}
			}
			check("lower", got.Lower, c.lower, 1e-5)
			check("mean", got.Mean, c.mean, 0.03)
			check("upper", got.Upper, c.upper, 1e-5)
		})
	}
}

func describe(t *testing.T, value any) string {
	t.Helper()
	data, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestOverloadHasNoLatency(t *testing.T) {
	wasteful := setUp(t, 10, 1, "k=4,lambda=4.5")
	wasteful.Dist, wasteful.NoCancel = "shifted-0.8", true
	for name, e := range map[string]Experiment{"by waste": wasteful, "exactly at capacity": setUp(t, 4, 1, "k=2,lambda=4")} {
		outcome := run(t, e)
		if got := describe(t, outcome); !outcome.Overloaded || !strings.HasPrefix(got, `{"classes":[{"mean":null,"p99":null,"lower":null,"upper":null,`) {
			t.Errorf("%s: %s", name, got)
		}
		var text strings.Builder
		if err := outcome.writeText(&text); err != nil || !strings.Contains(text.String(), "Class 1 is overloaded") {
			t.Errorf("%s: %s%v", name, &text, err)
		}
	}
}

func TestEnergyOfServersThatNeverSleep(t *testing.T) {
	e := setUp(t, 10, 1, "k=5,lambda=0.5,size=2")
	e.Energy, e.Power.SleepAfter = true, math.Inf(1)
	got := run(t, e)
	if watts := 10 * 323.13; math.Abs(got.Watts/watts-1) > 1e-3 || math.Abs(got.BitsPerJoule/(0.5*2000/watts)-1) > 0.03 {
		t.Errorf("%v W and %v bits a joule", got.Watts, got.BitsPerJoule)
	}
}

func TestBadClassesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"k=5":               "both k and lambda are required",
		"k=5,lamda=1":       "did you mean lambda?",
		"k=5,lambda=1,5":    "write decimals as 0.5",
		"k=5,lambda=NaN":    "lambda must be a number above 0",
		"k=2.5,lambda=1":    "k must be a whole number",
		"k=5,lambda=1,k=3,": "k is set twice",
	} {
		if _, err := ParseClass(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}

func TestBadExperimentsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Experiment){
		"--n must be from 1 to 64":             func(e *Experiment) { e.N = 65 },
		"--mu must be from":                    func(e *Experiment) { e.Mu = math.NaN() },
		"the load is too light":                func(e *Experiment) { e.Classes[0].Lambda = 1e-9 },
		"either --mu":                          func(e *Experiment) { e.ChunkTime = 1 },
		"--choices must be from 1 to 1":        func(e *Experiment) { e.Choices = 2 },
		"--dist: distribution":                 func(e *Experiment) { e.Dist = "pareto-1" },
		"--requests must be":                   func(e *Experiment) { e.Requests = maxRequests + 1 },
		"class 1: k must be from 1 to 4":       func(e *Experiment) { e.N = 4 },
		"class 1: fanout must be from 5 to 10": func(e *Experiment) { e.Classes[0].Fanout = 4 },
		"class 1: want must be from 1 to 5":    func(e *Experiment) { e.Classes[0].Want = 6 },
		"did you mean compound?":               func(e *Experiment) { e.Classes[0].Read = "compund" },
	} {
		e := setUp(t, 10, 3, "k=5,lambda=1")
		change(&e)
		if _, err := e.Run(t.Context(), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
