package latencymodel

import "testing"

func TestClassify(t *testing.T) {
	for name, want := range map[string]aging{
		"exponential":     memoryless,
		"constant":        newLongerThanUsed,
		"shifted-0.4":     newLongerThanUsed,
		"mixture-0.4-1.6": newShorterThanUsed,
		"pareto-1.8":      neither,
		"lognormal-1":     neither,
	} {
		d := mustParse(t, name, 0.02)
		if got := classify(d); got != want {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
		if got := classify(measure(t, d, 100_000)); got != want {
			t.Errorf("samples of %s are %v, want %v", name, got, want)
		}
		if got := classify(Disk{Setup: measure(t, d, 100_000)}.Slowed(2).Setup); got != want {
			t.Errorf("on a slowed disk, samples of %s are %v, want %v", name, got, want)
		}
	}
}

// The gaps are those that Sun et al. quote in Section VI.
func TestGuarantees(t *testing.T) {
	for _, c := range []struct {
		law     string
		system  Threads
		theorem int
		policy  string
		gap     float64
	}{
		{"exponential", Threads{L: 3, Preemptive: true}, 1, "SERPT-R", 0},
		{"exponential", Threads{L: 5, Preemptive: true}, 2, "SERPT-R", 0.0117},
		{"exponential", Threads{L: 3}, 3, "SEDPT-R", 0.02},
		{"exponential", Threads{L: 5}, 4, "SEDPT-R", 0.0317},
		{"shifted-0.4", Threads{L: 3}, 5, "SEDPT-NR", 0.0560},
		{"shifted-0.4", Threads{L: 3, Preemptive: true}, 6, "SEDPT-WCR", 0.0560},
		{"mixture-0.4-1.6", Threads{L: 3, Replicated: true}, 7, "SEDPT-R", 0},
		{"mixture-0.4-1.6", Threads{L: 5, Replicated: true}, 0, "", 0},
		{"mixture-0.4-1.6", Threads{L: 3}, 0, "", 0},
		{"pareto-1.8", Threads{L: 3}, 0, "", 0},
	} {
		c.system.MinDistance, c.system.Service = 3, mustParse(t, c.law, 0.02)
		got := c.system.Guarantee()
		if got.Theorem != c.theorem || got.Policy != c.policy || got.Gap.Holds != (c.theorem > 0) {
			t.Errorf("%s on %+v: got %+v, want Theorem %d", c.law, c.system, got, c.theorem)
		}
		near(t, c.law+" gap", got.Gap.Value, c.gap, 0.003)
	}
}
