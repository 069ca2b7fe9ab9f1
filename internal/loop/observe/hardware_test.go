package observe

import (
	"reflect"
	"slices"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/simulator"
)

func (p *process) counter(name string, labels ...string) *prometheus.CounterVec {
	return promauto.With(p.registry).NewCounterVec(prometheus.CounterOpts{Name: name}, labels)
}

func (p *process) histogram(name string, bounds []float64, labels ...string) *prometheus.HistogramVec {
	return promauto.With(p.registry).NewHistogramVec(prometheus.HistogramOpts{Name: name, Buckets: bounds}, labels)
}

var (
	timeBounds = prometheus.ExponentialBucketsRange(50e-6, 2, 68)
	sizeBounds = prometheus.ExponentialBuckets(1<<10, 2, 23)
)

func TestASlowDiskIsToldApartAndAStallIsNot(t *testing.T) {
	b := newBench(t, "a", "b", "c")
	typical := latencymodel.ShiftedExponential{Shift: 0.002, Rate: 500}
	for address, slowdown := range map[string]float64{"a": 1, "b": 1, "c": 5} {
		for range 1000 {
			b.processes[address].service.WithLabelValues("16384").Observe(slowdown * typical.Sample(b.random))
		}
	}
	b.processes["a"].service.WithLabelValues("16384").Observe(1.9)
	b.run(1, 0)
	b.near("a typical disk's median", latencymodel.Quantile(b.Disks(1e9).Measured.Setup, 0.5), latencymodel.Quantile(typical, 0.5), 0.06)
	b.near("the slow disk's slowdown", b.Slowdown("c"), 5, 0.1)
	if b.Slowdown("a") != 0 || b.Slowdown("b") != 0 {
		t.Errorf("typical disks have slowdowns of %v and %v", b.Slowdown("a"), b.Slowdown("b"))
	}
}

func TestTheGatewaysKeepTheirTailAndTheirLoad(t *testing.T) {
	b := newBench(t, "a")
	p, wait := b.processes["a"], latencymodel.Exponential{Rate: 500}
	path, pathWork, work, cpu := p.histogram(metricPath, timeBounds, "size"), p.counter(metricPathWork, "size"), p.counter(metricWork), p.counter(metricCPU)
	promauto.With(p.registry).NewGauge(prometheus.GaugeOpts{Name: metricProcessors}).Set(2)
	if b.run(1, 0); b.Gateways().Read.Setup != nil {
		t.Error("the gateways are measured before any read")
	}
	// Each round has 400 reads a second, of 1 MB of work, which take a millisecond of processor time.
	for range 5 {
		for range 2000 {
			path.WithLabelValues("1048576").Observe(0.001 + wait.Sample(b.random))
			pathWork.WithLabelValues("1048576").Add(1e6)
			work.WithLabelValues().Add(1e6)
			cpu.WithLabelValues().Add(0.001)
		}
		b.run(1, 0)
	}
	g := b.Gateways()
	b.near("the path's p99", latencymodel.Quantile(g.Read.Service(1e6), 0.99), 0.001+latencymodel.Quantile(wait, 0.99), 0.1)
	b.near("a read's work", g.ReadWork, 1e6, 0.001)
	b.near("the capacity", g.Capacity, 2e9, 0.01)
	b.near("the busy share", g.Busy, 0.2, 0.01)
}

func TestAStallOfTheGatewaysCountsByHowOftenItComes(t *testing.T) {
	const fast, slow = 0.001, 0.3
	calm := slices.Repeat([]int{0}, 24)
	// Each round has 500 reads, of which the given number stall. A window is 12 rounds.
	for name, c := range map[string]struct {
		rounds []int
		p99    float64
	}{
		"no stall":                     {calm, fast},
		"one stall":                    {slices.Concat(calm, []int{150, 0}), fast},
		"one stall across two rounds":  {slices.Concat(calm, []int{75, 75, 0}), fast},
		"one stall of every read":      {slices.Concat(calm, []int{500, 500, 0}), fast},
		"two stalls in five windows":   {slices.Concat(calm, []int{100}, calm, []int{100, 0}), fast},
		"a stall in every window":      {slices.Repeat(slices.Concat(calm[:10], []int{150, 0}), 10), slow},
		"a long stall in every window": {slices.Repeat(slices.Concat(calm[:10], []int{500, 500, 0}), 3), slow},
		"slowness that has just begun": {slices.Concat(calm, []int{150, 150, 150}), slow},
	} {
		b := newBench(t, "a")
		p := b.processes["a"]
		path, pathWork, work := p.histogram(metricPath, timeBounds, "size"), p.counter(metricPathWork, "size"), p.counter(metricWork)
		for _, stalling := range c.rounds {
			for _, seconds := range slices.Concat(slices.Repeat([]float64{slow}, stalling), slices.Repeat([]float64{fast}, 500-stalling)) {
				path.WithLabelValues("1048576").Observe(seconds)
				pathWork.WithLabelValues("1048576").Add(1e6)
				work.WithLabelValues().Add(1e6)
			}
			b.run(1, 0)
		}
		b.near("p99 after "+name, latencymodel.Quantile(b.Gateways().Read.Service(1e6), 0.99), c.p99, 0.2)
	}
}

func TestTrafficHasWritesRangesAndTheCache(t *testing.T) {
	b := newBench(t, "a")
	p := b.processes["a"]
	written, ranges, cached := p.histogram(metricWriteSizes, sizeBounds, "class"), p.histogram(metricRanges, sizeBounds, "class", "size"), p.counter(metricCached, "class")
	for range 20 {
		for range 25 {
			written.WithLabelValues("hot").Observe(3 << 20)
			ranges.WithLabelValues("hot", "4194304").Observe(700_000)
		}
		cached.WithLabelValues("hot").Add(50)
		b.run(1, 20)
	}
	traffic := b.Traffic("hot")
	reads := []simulator.Size{{Bytes: 700_000, Weight: 0.75}, {Bytes: 700_000, Weight: 0.25, Of: 4 << 20}}
	if traffic.WriteRate != 5 || traffic.Cached != 0.5 || !reflect.DeepEqual(traffic.Sizes, reads) || traffic.WriteSizes[0].Bytes != 3<<20 {
		t.Errorf("the traffic is %+v", traffic)
	}
	if b.run(40, 1); b.Traffic("hot").WriteRate != 0 {
		t.Error("writes that ended minutes ago still count")
	}
}
