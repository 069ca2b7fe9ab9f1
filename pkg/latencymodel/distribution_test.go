package latencymodel

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func mustParse(t *testing.T, name string, mean float64) Distribution {
	t.Helper()
	d, err := ParseDistribution(name, mean)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func draw(d Distribution, count int) []float64 {
	r := rand.New(rand.NewPCG(1, 2))
	times := make([]float64, count)
	for i := range times {
		times[i] = d.Sample(r)
	}
	return times
}

func measure(t *testing.T, d Distribution, count int) *Empirical {
	t.Helper()
	e, err := NewEmpirical(draw(d, count))
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestSamplesFollowTheirLaw(t *testing.T) {
	laws := map[string]Distribution{
		"empirical":         measure(t, Exponential{50}, 1000),
		"shifted lognormal": shift(mustParse(t, "lognormal-0.5", 0.01), 0.01),
	}
	for _, name := range []string{"exponential", "constant", "shifted-0.8", "pareto-6", "lognormal-0.5", "mixture-0.4-1.6"} {
		laws[name] = mustParse(t, name, 0.02)
		near(t, name+" mean", laws[name].Mean(), 0.02, 1e-12)
	}
	for name, d := range laws {
		t.Run(name, func(t *testing.T) {
			seen := measure(t, d, 200_000)
			near(t, "mean", seen.Mean(), d.Mean(), 0.01)
			near(t, "deviation", 1e-9+math.Sqrt(seen.Variance()), 1e-9+math.Sqrt(d.Variance()), 0.03)
			for _, p := range []float64{0.1, 0.5, 0.99} {
				near(t, "quantile", Quantile(seen, p), Quantile(d, p), 0.03)
			}
			if d.CDF(-1) != 0 || d.CDF(math.Inf(1)) != 1 {
				t.Errorf("CDF runs from %v to %v", d.CDF(-1), d.CDF(math.Inf(1)))
			}
			r := rand.New(rand.NewPCG(1, 2))
			if allocs := testing.AllocsPerRun(100, func() { d.Sample(r) }); allocs != 0 {
				t.Errorf("Sample allocates %v times", allocs)
			}
		})
	}
}

// Sun et al. print these multiples as rates. Only as means do the stated weights give the mean.
func TestMixtureWeightsAreThoseOfThePaper(t *testing.T) {
	for name, want := range map[string]float64{"mixture-0.5-50.5": 0.99, "mixture-0.4-1.6": 0.5} {
		m, ok := mustParse(t, name, 1).(*Mixture)
		if !ok {
			t.Fatalf("%s is no mixture", name)
		}
		near(t, name, m.components[0].Weight, want, 1e-12)
	}
}

func TestBadDistributionsAreRefused(t *testing.T) {
	for name, want := range map[string]string{
		"":              "use exponential",
		"weibull-2":     "use exponential",
		"exponential-2": "no parameter",
		"pareto":        "shape above 1",
		"pareto-1":      "no mean",
		"pareto-NaN":    "not a number",
		"pareto-1,8":    "not a number",
		"shifted-1.5":   "from 0 to 1",
		"lognormal-0":   "above 0",
		"mixture-2-3":   "one below 1",
	} {
		if _, err := ParseDistribution(name, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", name, err, want)
		}
	}
	if _, err := NewEmpirical([]float64{1, math.NaN()}); err == nil {
		t.Error("NewEmpirical took NaN")
	}
	if _, err := NewMixture(Component{Weight: -1, Distribution: Constant(1)}); err == nil {
		t.Error("NewMixture took a negative weight")
	}
}

func TestPresets(t *testing.T) {
	hdd, err := Preset("hdd")
	if err != nil {
		t.Fatal(err)
	}
	near(t, "mean for 1 MB", hdd.Service(1e6).Mean(), 0.009, 1e-12)
	near(t, "sampled time", hdd.ServiceTime(rand.New(rand.NewPCG(1, 2)), 1e6), draw(hdd.Service(1e6), 1)[0], 1e-12)
	if _, err := Preset("tape"); err == nil || !strings.Contains(err.Error(), "hdd, hdd-7200, nvme, ssd") {
		t.Errorf("unknown preset: %v", err)
	}
}

// opaque hides a distribution's type, which forces numerical integration.
type opaque struct{ Distribution }

func (o opaque) survival(x float64) float64 { return survival(o.Distribution, x) }

func TestClosedFormsAgreeWithIntegration(t *testing.T) {
	laws := []Distribution{
		Exponential{300}, ShiftedExponential{0.002, 500}, Pareto{1, 1.8}, Pareto{1e-4, 6}, measure(t, Exponential{1}, 30),
	}
	for _, d := range laws {
		for _, code := range [][2]int{{1, 1}, {10, 1}, {10, 5}, {10, 10}, {64, 1}, {64, 48}, {64, 64}} {
			got, want := OrderStatistic(opaque{d}, code[0], code[1]), OrderStatistic(d, code[0], code[1])
			near(t, "mean", got.Mean, want.Mean, 1e-6)
			near(t, "second moment", got.second(), want.second(), 1e-6)
		}
	}
}

func TestOrderStatisticAgreesWithSorting(t *testing.T) {
	const n, k, trials = 9, 7, 40_000
	for _, name := range []string{"lognormal-0.5", "mixture-0.4-1.6"} {
		d := mustParse(t, name, 1)
		var kth []float64
		for reads := range slices.Chunk(draw(d, n*trials), n) {
			slices.Sort(reads)
			kth = append(kth, reads[k-1])
		}
		seen, err := NewEmpirical(kth)
		if err != nil {
			t.Fatal(err)
		}
		want := OrderStatistic(d, n, k)
		near(t, name+" mean", seen.Mean(), want.Mean, 0.01)
		near(t, name+" variance", seen.Variance(), want.Variance, 0.05)
		near(t, name+" CDF", seen.CDF(want.Mean), atLeast(n, k, d.CDF(want.Mean)), 0.02)
		if want.Variance > varianceConstant(n, k)*d.Variance() {
			t.Errorf("%s: variance %v is above the most that C(n,k) allows", name, want.Variance)
		}
	}
}
