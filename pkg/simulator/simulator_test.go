package simulator_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s = %.5g, want %.5g within %g%%", what, got, want, 100*tolerance)
	}
}

// singleQueue is M/M/1 with a service rate of one.
func singleQueue(load float64) simulator.Config {
	config := paperSystem(1, paperClass(1, 1, load, 1))
	config.Requests = 200_000
	return config
}

func TestSingleQueueMatchesTheory(t *testing.T) {
	result := run(t, singleQueue(0.5))
	class := result.Classes[0]
	near(t, "mean", class.Mean.Value, 2, 0.02)
	near(t, "median", class.Quantile(0.5).Value, 2*math.Ln2, 0.02)
	near(t, "P(T ≤ 4)", class.CDF(4), 1-math.Exp(-2), 0.01)
	near(t, "CDF at p90", class.CDF(class.Quantile(0.9).Value), 0.9, 1e-9)
	near(t, "utilization", result.Utilization, 0.5, 0.01)
}

func TestIntervalsCoverTheTruth(t *testing.T) {
	const runs = 200
	var means, tails int
	for seed := range uint64(runs) {
		config := singleQueue(0.5)
		config.Requests, config.Seed = 20_000, seed
		class := run(t, config).Classes[0]
		if class.Mean.Low <= 2 && 2 <= class.Mean.High {
			means++
		}
		if p99, exact := class.Quantile(0.99), 2*math.Log(100); p99.Low <= exact && exact <= p99.High {
			tails++
		}
	}
	t.Logf("of %d intervals, %d cover the mean and %d the p99", runs, means, tails)
	// A true 95% gives 190, with a standard deviation of 3.
	if min(means, tails) < 178 || max(means, tails) == runs {
		t.Error("the intervals are not 95% intervals")
	}
}

func TestTooFewReadsLeaveATailUnbounded(t *testing.T) {
	config := singleQueue(0.1)
	config.Requests = 100
	if p := run(t, config).Classes[0].Quantile(0.999); !math.IsInf(p.High, 1) || math.IsInf(p.Value, 1) {
		t.Errorf("p99.9 of 100 reads is %+v", p)
	}
}

func TestSeedRepeatsExactly(t *testing.T) {
	config := realStore(t)
	config.Requests, config.Replications = 1000, 20
	first := run(t, config)
	if !reflect.DeepEqual(first, run(t, config)) {
		t.Error("one seed gave two results")
	}
	if config.Seed++; first.Classes[0].Mean == run(t, config).Classes[0].Mean {
		t.Error("two seeds gave one result")
	}
}

func TestNoAllocationForARequest(t *testing.T) {
	allocations := func(requests int) float64 {
		config := realStore(t)
		config.Requests = requests
		return testing.AllocsPerRun(1, func() { run(t, config) })
	}
	// A longer run sees a higher peak of open requests, and allocates for those alone.
	if short, long := allocations(20_000), allocations(220_000); (long-short)/200_000 > 0.005 {
		t.Errorf("%v allocations in a short run and %v in a long one", short, long)
	}
}

func TestOverload(t *testing.T) {
	for load, want := range map[float64]bool{0.9: false, 1.05: true, 1000: true} {
		config := singleQueue(load)
		config.Requests = 50_000
		if result := run(t, config); result.Overloaded != want {
			t.Errorf("at load %v, overloaded = %v", load, result.Overloaded)
		}
	}

	// Priority shields one class from another's overload. Its mean is then its own
	// M/M/1 wait with the disk always found busy: 1/(1−0.2) + 1.
	config := paperSystem(1, paperClass(1, 1, 0.2, 1), paperClass(1, 1, 2, 1))
	config.Discipline, config.Classes[1].Priority, config.Backlog, config.Requests = scheduler.Priority, 1, 100, 1_500_000
	result := run(t, config)
	if result.Classes[0].Overloaded || !result.Classes[1].Overloaded || result.Classes[1].Failed == 0 {
		t.Errorf("want only the second class overloaded and refused: %+v", result.Classes)
	}
	near(t, "mean of the first class", result.Classes[0].Mean.Value, 2.25, 0.03)
}

func TestLaterCancellationWastesMore(t *testing.T) {
	const rate, k, n = 1.0, 2, 4
	utilization := func(cancellation simulator.Cancellation, delay float64) float64 {
		config := paperSystem(n, paperClass(n, k, rate, 1))
		config.Cancellation, config.CancelDelay = cancellation, delay
		return run(t, config).Utilization
	}
	steps := []float64{
		utilization(simulator.CancelRunning, 0), utilization(simulator.CancelRunning, 0.1),
		utilization(simulator.CancelQueued, 0), utilization(simulator.CancelQueued, 0.3), utilization(simulator.CancelNever, 0),
	}
	near(t, "with free cancellation, utilization", steps[0], rate/n, 0.03)
	near(t, "with none, utilization", steps[4], rate/k, 0.03)
	for i := 1; i < len(steps); i++ {
		if steps[i] <= steps[i-1] {
			t.Errorf("utilization does not rise: %v", steps)
		}
	}
}

func TestArrivalShapes(t *testing.T) {
	for _, burstiness := range []float64{0, 0.5, 1, 10} {
		gaps, err := simulator.Bursty(burstiness)
		if err != nil || math.Abs(gaps.Mean()-1) > 1e-9 || math.Abs(gaps.Variance()-burstiness) > 1e-9 {
			t.Fatalf("burstiness %v gave %+v, %v", burstiness, gaps, err)
		}
	}
	if _, err := simulator.Bursty(-1); err == nil {
		t.Error("a negative burstiness was accepted")
	}

	// In G/M/1 the mean is 1/(1−σ), where σ is the mean of exp(−(1−σ)·gap).
	bursty, _ := simulator.Bursty(4)
	for name, gaps := range map[string]latencymodel.Distribution{"bursty": bursty, "Pareto": law(t, "pareto-2.5", 7)} {
		const load, draws = 0.5, 1000
		sigma := 0.5
		for range 60 {
			sum := 0.0
			for i := range draws {
				gap := latencymodel.Quantile(gaps, (float64(i)+0.5)/draws) / gaps.Mean() / load
				sum += math.Exp(-(1 - sigma) * gap)
			}
			sigma = sum / draws
		}
		config := singleQueue(load)
		config.Classes[0].Arrivals = gaps
		near(t, name+" mean", run(t, config).Classes[0].Mean.Value, 1/(1-sigma), 0.05)
	}
}

func TestObjectsAreReadAsTheStoreReadsThem(t *testing.T) {
	const setup, bandwidth, overhead, rate, nodes = 0.004, 1 << 27, 0.001, 0.01, 6
	for name, c := range map[string]struct {
		bytes             int64
		latency, diskTime float64
	}{
		"one stripe":    {1 << 20, setup + 0.25/128, 4 * (setup + 0.25/128)},
		"three stripes": {10 << 20, setup + 1.0/128, 12*setup + 10.0/128},
		"tiny":          {16 << 10, setup + 1.0/64/128, setup + 1.0/64/128},
	} {
		result := run(t, simulator.Config{
			Nodes: nodes, Disk: latencymodel.Disk{Setup: latencymodel.Constant(setup), Bandwidth: bandwidth}, Overhead: overhead, Requests: 2000,
			Classes: []simulator.Class{{
				N: 6, K: 4, Strategy: scheduler.Strategy{Fanout: 4}, Rate: rate, Arrivals: latencymodel.Constant(1),
				Sizes: []simulator.Size{{Bytes: c.bytes, Weight: 1}},
			}},
		})
		near(t, name+": p99", result.Classes[0].Quantile(0.99).Value, overhead+c.latency, 1e-6)
		near(t, name+": utilization", result.Utilization, rate*c.diskTime/nodes, 1e-3)
	}
}

func TestUnevenDomainsLoadNodesUnevenly(t *testing.T) {
	config := paperSystem(5, paperClass(2, 2, 0.2, 0.5))
	config.Domains = []string{"alone", "shared", "shared", "shared", "shared"}
	near(t, "utilization of the node that holds a chunk of everything", run(t, config).PeakUtilization, 0.2, 0.03)
}

func TestLargerNodesGetMoreReads(t *testing.T) {
	for _, domains := range [][]string{nil, {"a", "b", "a", "b", "a", "b"}} {
		config := paperSystem(6, paperClass(2, 2, 0.2, 0.5))
		config.Domains, config.Weights = domains, []float64{3, 3, 1, 1, 1, 1}
		near(t, "utilization of a node with three tenths of the space", run(t, config).PeakUtilization, 0.6*0.2, 0.1)
	}
}

func TestFaults(t *testing.T) {
	const hedge = 0.030
	with := func(strategy scheduler.Strategy, faults ...simulator.Fault) simulator.ClassResult {
		config := realStore(t)
		config.Nodes, config.Threads, config.Faults, config.Requests, config.FromEmpty = 6, 4, faults, 3000, true
		config.Classes = []simulator.Class{{N: 6, K: 4, Strategy: strategy, Rate: 10, Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}}}}
		return run(t, config).Classes[0]
	}
	hung := simulator.Fault{Node: 2, Slowdown: math.Inf(1)}
	for policy := scheduler.FCFSR; policy <= scheduler.SEDPTWCR; policy++ {
		strategy := scheduler.Strategy{Policy: policy, Fanout: 4, HedgeDelay: hedge}
		well, ill := with(strategy), with(strategy, hung)
		if ill.Failed > 0 || ill.Quantile(1).Value > well.Quantile(1).Value+hedge || ill.Mean.Value > well.Mean.Value+hedge/10 {
			t.Errorf("%v with a hung disk: %d failed, mean %v and worst %v, against %v and %v",
				policy, ill.Failed, ill.Mean.Value, ill.Quantile(1).Value, well.Mean.Value, well.Quantile(1).Value)
		}
	}

	plain := scheduler.Strategy{Fanout: 4}
	if class := with(plain, hung); class.Failed == 0 || !math.IsInf(class.Quantile(1).Value, 1) {
		t.Errorf("without a hedge, reads of a hung disk should never end: %+v", class)
	}
	if slow, well := with(plain, simulator.Fault{Slowdown: 10}), with(plain); slow.Mean.Value < 3*well.Mean.Value {
		t.Errorf("a slow disk takes the mean only from %v to %v", well.Mean.Value, slow.Mean.Value)
	}
	down := []simulator.Fault{{Node: 0, Down: true}, {Node: 1, Down: true}, {Node: 2, Down: true}}
	if two, three := with(plain, down[:2]...), with(plain, down...); two.Failed != 0 || three.Failed != three.Reads {
		t.Errorf("4+2 failed %d reads with two nodes down, and %d of %d with three", two.Failed, three.Failed, three.Reads)
	}
}

func TestAgeLimitEndsStarvation(t *testing.T) {
	worstWait := func(ageLimit float64) float64 {
		strategy, service := scheduler.Strategy{Policy: scheduler.SERPTR}, latencymodel.Exponential{Rate: 1}
		return run(t, simulator.Config{
			Nodes: 10, Unqueued: true, Threads: 2, AgeLimit: ageLimit, Requests: 100_000,
			Classes: []simulator.Class{
				{N: 2, K: 1, Strategy: strategy, Service: service, Rate: 1.6},
				{N: 10, K: 8, Strategy: strategy, Service: service, Rate: 0.01},
			},
		}).Classes[1].Quantile(0.99).Value
	}
	if limited, unlimited := worstWait(10), worstWait(0); limited > unlimited/2 {
		t.Errorf("p99 of long reads is %v with an age limit and %v without", limited, unlimited)
	}
}

// Cobham's formula: the first class waits for the residual of whatever is in service.
func TestBackgroundGoesLast(t *testing.T) {
	config := singleQueue(0.3)
	config.Disk = latencymodel.Disk{Setup: latencymodel.Exponential{Rate: 1}}
	config.Background = simulator.Background{Rate: 0.5}
	result := run(t, config)
	near(t, "utilization", result.Utilization, 0.8, 0.01)
	near(t, "mean", result.Classes[0].Mean.Value, 1+0.8/(1-0.3), 0.02)
}

func TestProbesSeeWhatReadsSeeAndAddNoLoad(t *testing.T) {
	config := realStore(t)
	config.Threads, config.Requests = 0, 250_000
	config.Classes[1].Sizes = []simulator.Size{{Bytes: 2 << 20, Weight: 1}}
	plain := run(t, config)
	config.Classes[1].ProbeRate, config.Requests = 300, 100_000
	probed := run(t, config)
	near(t, "utilization", probed.Utilization, plain.Utilization, 0.02)
	for i, name := range []string{"frequent class", "probed class"} {
		near(t, name+": mean", probed.Classes[i].Mean.Value, plain.Classes[i].Mean.Value, 0.03)
		near(t, name+": p99", probed.Classes[i].Quantile(0.99).Value, plain.Classes[i].Quantile(0.99).Value, 0.08)
	}
}

func TestSeveralGatewaysEachHaveTheirThreads(t *testing.T) {
	config := singleQueue(1.5)
	config.Unqueued, config.Threads, config.Gateways = true, 1, 3
	near(t, "mean of three M/M/1 queues", run(t, config).Classes[0].Mean.Value, 2, 0.02)
}

func TestEnergyMatchesThePowerModel(t *testing.T) {
	const rate = 0.2
	power := latencymodel.XeonPower()
	power.Frequency, power.SleepAfter, power.WakeUp = 0.8, 1, 2
	config := singleQueue(rate)
	config.Power, config.Classes[0].Sizes = &power, []simulator.Size{{Bytes: 125, Weight: 1}}
	result := run(t, config)
	// The time without work is made of cycles: an exponential idle period, then a wake-up if the server fell asleep in it.
	sleeps := math.Exp(-rate * power.SleepAfter)
	asleep := (1 - rate/power.Frequency) * sleeps / (1 + rate*sleeps*power.WakeUp)
	watts := power.Energy(1-asleep, asleep)
	near(t, "utilization", result.Utilization, rate/power.Frequency, 0.01)
	near(t, "watts", result.Watts, watts, 0.01)
	near(t, "bits a joule", result.BitsPerJoule, rate*1000/watts, 0.01)
	if awake := 1 / (power.Frequency - rate); result.Classes[0].Mean.Value < awake+0.5 {
		t.Errorf("mean %v shows no wake-up beyond %v", result.Classes[0].Mean.Value, awake)
	}
}

func TestProgressAndCancellation(t *testing.T) {
	config := singleQueue(0.5)
	var calls, done, total int
	config.Progress = func(d, all int) { calls, done, total = calls+1, d, all }
	if run(t, config); calls < 3 || done != total || total < config.Requests {
		t.Errorf("%d calls ended at %d of %d", calls, done, total)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	config.Requests, config.Progress = math.MaxInt32, func(int, int) { cancel() }
	if _, err := simulator.Run(ctx, config); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBadConfigsAreRefused(t *testing.T) {
	for says, spoil := range map[string]func(*simulator.Config){
		"0 nodes":                    func(c *simulator.Config) { c.Nodes = 0 },
		"0 requests":                 func(c *simulator.Config) { c.Requests = 0 },
		"no class":                   func(c *simulator.Config) { c.Classes = nil },
		"correlation 2":              func(c *simulator.Config) { c.Correlation = 2 },
		"needs a node from 0 to 15":  func(c *simulator.Config) { c.Faults = []simulator.Fault{{Node: 16}} },
		"class 1: 3 groups of 8":     func(c *simulator.Config) { c.Classes[0].Groups = 3 },
		"class 2: code (14,15)":      func(c *simulator.Config) { c.Classes[1].K = 15 },
		"class 1: fan-out 3":         func(c *simulator.Config) { c.Classes[0].Fanout = 3 },
		"class 1: 5 wanted":          func(c *simulator.Config) { c.Classes[0].Want = 5 },
		"class 1: arrival rate NaN":  func(c *simulator.Config) { c.Classes[0].Rate = math.NaN() },
		"class 1: hedge delay -1":    func(c *simulator.Config) { c.Classes[0].HedgeDelay = -1 },
		"sizes and a disk model":     func(c *simulator.Config) { c.Disk.Setup = nil },
		"must have a finite mean":    func(c *simulator.Config) { c.Classes[0].Service = latencymodel.Pareto{Scale: 1, Shape: 1} },
		"its weight 0 must be above": func(c *simulator.Config) { c.Classes[0].Sizes[0].Weight = 0 },
	} {
		config := realStore(t)
		spoil(&config)
		if _, err := simulator.Run(t.Context(), config); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want an error that says %q", err, says)
		}
	}
}
