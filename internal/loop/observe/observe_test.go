package observe

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const round = 5 * time.Second

var slo = planner.SLO{Percentile: 99, Latency: 0.05}

// A process counts as a gateway and a chunk node do. The control loop's tests check the names against the real ones.
type process struct {
	registry                *prometheus.Registry
	reads, gaps, squares    *prometheus.CounterVec
	arrivals, bytes         *prometheus.CounterVec
	latency, sizes, service *prometheus.HistogramVec
}

func newProcess(started time.Time) *process {
	p := &process{registry: prometheus.NewRegistry()}
	promauto.With(p.registry).NewGauge(prometheus.GaugeOpts{Name: metricStart}).Set(float64(started.Unix()))
	p.reads, p.gaps, p.squares = p.counter(metricReads, "class", "result"), p.counter(metricGaps, "class"), p.counter(metricGapsSq, "class")
	p.arrivals = p.counter(metricArrivals, "class")
	p.latency = p.histogram(metricLatency, prometheus.ExponentialBucketsRange(200e-6, 20, 121), "class")
	p.sizes = p.histogram(metricSizes, sizeBounds, "class")
	p.service, p.bytes = p.histogram(metricService, prometheus.ExponentialBucketsRange(10e-6, 2, 68), "size"), p.counter(metricReadBytes, "size")
	return p
}

func (p *process) read(gap, latency float64) {
	result := "within_slo"
	if latency > slo.Latency {
		result = "late"
	}
	p.reads.WithLabelValues("hot", result).Inc()
	p.arrivals.WithLabelValues("hot").Inc()
	p.gaps.WithLabelValues("hot").Add(gap)
	p.squares.WithLabelValues("hot").Add(gap * gap)
	p.latency.WithLabelValues("hot").Observe(latency)
	p.sizes.WithLabelValues("hot").Observe(700_000)
}

type bench struct {
	t *testing.T
	Observer
	now       time.Time
	random    *rand.Rand
	gaps      latencymodel.Distribution
	processes map[string]*process
	silent    string
}

func newBench(t *testing.T, addresses ...string) *bench {
	b := &bench{t: t, now: time.Unix(1e9, 0), random: rand.New(rand.NewPCG(1, 1)), gaps: latencymodel.Exponential{Rate: 1}, processes: map[string]*process{}}
	for _, address := range addresses {
		b.processes[address] = newProcess(b.now)
	}
	b.run(1, 0)
	return b
}

// run gives each process the rate for some rounds, with exponential latencies of mean 10 ms.
func (b *bench) run(rounds int, rate float64) {
	for range rounds {
		b.now = b.now.Add(round)
		samples := map[string]Sample{}
		for _, address := range []string{"a", "b", "c"} {
			p := b.processes[address]
			if p == nil {
				continue
			}
			for range int(rate * round.Seconds()) {
				p.read(b.gaps.Sample(b.random)/rate, b.random.ExpFloat64()/100)
			}
			families, err := p.registry.Gather()
			if err != nil {
				b.t.Fatal(err)
			}
			if address != b.silent {
				samples[address] = newSample(families)
			}
		}
		b.Add(b.now, time.Minute, samples, samples)
	}
}

func (b *bench) near(what string, got, want, share float64) {
	b.t.Helper()
	if !(math.Abs(got-want) <= share*want) {
		b.t.Errorf("%s is %.4g, want %.4g within %.0f%%", what, got, want, 100*share)
	}
}

func TestEstimates(t *testing.T) {
	b := newBench(t, "a", "b")
	b.run(20, 100)
	traffic, l := b.Traffic("hot"), b.Latency("hot", slo, time.Time{})
	b.near("the rate", traffic.Rate, 200, 0)
	b.near("the burstiness", traffic.Burstiness, 1, 0.1)
	b.near("the size", float64(traffic.Sizes[0].Bytes), 700_000, 0)
	b.near("the reads", l.Reads, 12000, 0)
	b.near("p99", l.Percentile, math.Log(100)/100, 0.05)
	b.near("the mean", l.Mean, 0.01, 0.03)
	b.near("the late share", l.Late/l.Reads, math.Exp(-5), 0.3)
	b.near("the readers", float64(b.Readers()), 2, 0)
	if !(l.Low < l.Percentile && l.Percentile < l.High) || l.Span != time.Minute {
		t.Errorf("latency: %+v", l)
	}
	b.near("the reads after a change", b.Latency("hot", slo, b.now.Add(-12*time.Second)).Reads, 2000, 0)

	var err error
	if b.gaps, err = simulator.Bursty(4); err != nil {
		t.Fatal(err)
	}
	b.run(12, 400)
	b.near("the burstiness of bursts", b.Traffic("hot").Burstiness, 4, 0.15)
}

func TestPodsThatComeAndGoDoNotMislead(t *testing.T) {
	for name, upset := range map[string]func(*bench){
		"restart":              func(b *bench) { b.processes["a"] = newProcess(b.now) },
		"counter reset":        func(b *bench) { b.processes["a"] = newProcess(time.Unix(1e9, 0)) },
		"missed scrapes":       func(b *bench) { b.silent = "a"; b.run(4, 100); b.silent = "" },
		"replaced, same count": func(b *bench) { b.processes["c"] = b.processes["a"]; delete(b.processes, "a") },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, "a", "b")
			b.run(30, 100)
			upset(b)
			b.run(1, 100)
			// Only the rounds in which "a" is missing at both ends pass for whole.
			b.near("the rate", b.Traffic("hot").Rate, 200, 0.13)
			b.run(12, 100)
			b.near("the rate a window later", b.Traffic("hot").Rate, 200, 0)
		})
	}
}

func TestOneStallLeavesThePercentileInDoubt(t *testing.T) {
	// Both have 48 reads of 100 ms among 2,400.
	latency := func(slowIn func(round int) int) (percentile, low float64) {
		b := newBench(t, "a")
		for round := range 12 {
			for read := range 200 {
				if read < slowIn(round) {
					b.processes["a"].read(0.025, 0.1)
				} else {
					b.processes["a"].read(0.025, 0.01)
				}
			}
			b.run(1, 0)
		}
		l := b.Latency("hot", slo, time.Time{})
		return l.Percentile, l.Low
	}
	steady, steadyLow := latency(func(int) int { return 4 })
	stalled, stalledLow := latency(func(round int) int { return map[int]int{5: 48}[round] })
	if steady != stalled || steady < 0.09 || steadyLow < 0.09 || stalledLow > 0.011 {
		t.Errorf("p99 is %v and at least %v if slow reads are spread, and %v and at least %v if they come together", steady, steadyLow, stalled, stalledLow)
	}
}

func TestTheRateIsOfArrivals(t *testing.T) {
	b := newBench(t, "a")
	for range 12 {
		b.processes["a"].arrivals.WithLabelValues("hot").Add(50 * round.Seconds())
		b.run(1, 100)
	}
	b.near("the rate at which an overloaded store is asked", b.Traffic("hot").Rate, 150, 0)
}

func TestALoadThatHasJustBegun(t *testing.T) {
	b := newBench(t, "a")
	b.run(20, 0)
	b.run(2, 120)
	b.near("the mean rate", b.Traffic("hot").MeanRate, 20, 0)
	b.near("the rate that its reads met", b.Traffic("hot").Rate, 120, 0.01)
}

func TestAPauseIsNotABurst(t *testing.T) {
	b := newBench(t, "a")
	b.processes["a"].read(3600, 0.01)
	b.run(6, 100)
	b.near("the burstiness", b.Traffic("hot").Burstiness, 1, 0.15)
}

func TestAQuietClassLooksFurtherBackAndThenForgets(t *testing.T) {
	b := newBench(t, "a")
	b.run(200, 0.4)
	if l := b.Latency("hot", slo, time.Time{}); !l.Enough(slo) || l.Span != longestWindow*time.Minute {
		t.Errorf("latency: %+v", l)
	}
	b.run(180, 0)
	if traffic := b.Traffic("hot"); traffic.Reads != 0 || traffic.Rate != 0 {
		t.Errorf("traffic: %+v", traffic)
	}
}

func TestDisksAreFittedAndFollowed(t *testing.T) {
	b := newBench(t, "a")
	serve := func(disk latencymodel.Disk) {
		for range 60 {
			for i := range 400 {
				bytes := int64(40_000 + i%2*960_000)
				b.processes["a"].service.WithLabelValues(fmt.Sprint(bytes)).Observe(disk.ServiceTime(b.random, bytes))
				b.processes["a"].bytes.WithLabelValues(fmt.Sprint(bytes)).Add(float64(bytes))
			}
			b.run(1, 0)
		}
		d := b.Disks(500e6)
		b.near("the bandwidth", d.Measured.Bandwidth, disk.Bandwidth, 0.1)
		b.near("the mean service time", d.Measured.Service(520_000).Mean(), disk.Service(520_000).Mean(), 0.03)
		b.near("the setup time's p99", latencymodel.Quantile(d.Measured.Setup, 0.99), latencymodel.Quantile(disk.Setup, 0.99), 0.12)
		b.near("the utilization", d.Utilization, 80*disk.Service(520_000).Mean(), 0.03)
	}
	serve(latencymodel.Disk{Setup: latencymodel.ShiftedExponential{Shift: 0.002, Rate: 500}, Bandwidth: 200e6})
	serve(latencymodel.Disk{Setup: latencymodel.Exponential{Rate: 200}, Bandwidth: 100e6})
}

func TestScrapeKeepsWhatIsSound(t *testing.T) {
	serve := func(handler http.HandlerFunc) string {
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		return server.Listener.Addr().String()
	}
	text := func(body string) string {
		return serve(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })
	}
	good := text("# TYPE kofn_gateway_config_revision gauge\nkofn_gateway_config_revision 7\n# TYPE kofn_gateway_reads_total counter\n" +
		"kofn_gateway_reads_total{class=\"a\"} NaN\nkofn_gateway_reads_total{class=\"b\"} -1\nkofn_gateway_reads_total{class=\"c\"} 3\n")
	garbled := text("<html>")
	redirecting := serve(func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, "http://"+good+"/metrics", http.StatusFound)
	})
	scraper := NewScraper()
	defer scraper.Close()
	samples, err := scraper.Scrape(t.Context(), []string{good, garbled, redirecting, good, ""})
	if len(samples) != 1 || samples[good].Revision != 7 || len(samples[good].series) != 1 {
		t.Errorf("samples: %+v", samples)
	}
	if err == nil || !strings.Contains(err.Error(), garbled) || !strings.Contains(err.Error(), redirecting) {
		t.Errorf("error: %v", err)
	}
}

func TestEachNodeHasItsOwnPace(t *testing.T) {
	b := newBench(t, "a", "b")
	for range 30 {
		for range 50 {
			b.processes["a"].service.WithLabelValues("4096").Observe(0.004)
			b.processes["b"].service.WithLabelValues("4096").Observe(0.04)
		}
		b.run(1, 0)
	}
	rate, fast := b.Node("a")
	_, slow := b.Node("b")
	b.near("the rate", rate, 10, 0.01)
	b.near("the fast node's time", fast, 0.004, 0.01)
	b.near("the slow node's time", slow, 0.04, 0.01)

	b.run(30, 0)
	if idle, kept := b.Node("a"); idle > 0.05 || kept != fast {
		t.Errorf("an idle node serves %v reads a second, in %v s", idle, kept)
	}
}
