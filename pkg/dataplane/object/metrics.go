package object

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// The results of a read.
const withinSLO, tooLate, failed = "within_slo", "late", "failed"

type metrics struct {
	reads    *prometheus.CounterVec
	latency  *prometheus.HistogramVec
	overhead prometheus.Histogram
	sizes    *prometheus.HistogramVec
	arrivals *prometheus.CounterVec
	gaps     *prometheus.CounterVec
	gapsSq   *prometheus.CounterVec
	written  *prometheus.CounterVec
	degraded *prometheus.CounterVec

	mu          sync.Mutex
	lastArrival map[string]time.Time
}

func newMetrics(registry prometheus.Registerer, cluster *extent.Cluster) *metrics {
	with := promauto.With(registry)
	gauge := func(name, help string, value func() int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, append([]string{"class"}, labels...))
	}
	gauge("kofn_gateway_reserved_bytes", "Bytes of the memory budget that requests hold.", cluster.Budget.Used)
	gauge("kofn_gateway_open_reads", "Stripe reads that wait for chunks.", func() int64 { reads, _ := cluster.Load(); return int64(reads) })
	gauge("kofn_gateway_busy_threads", "Chunk fetches that hold one of the gateway's threads.", func() int64 { _, threads := cluster.Load(); return int64(threads) })
	gauge("kofn_gateway_config_revision", "Index revision of the configuration in use, or 0 before there is one.", func() int64 {
		if state := cluster.Current(); state != nil {
			return state.Config.Revision
		}
		return 0
	})
	return &metrics{
		reads: counter("kofn_gateway_reads_total", "GETs by result: within_slo, late or failed.", "result"),
		latency: with.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "kofn_gateway_read_duration_seconds",
			Help:    "Time from a GET's arrival until its first stripe is in hand. Failed reads are left out.",
			Buckets: prometheus.ExponentialBucketsRange(200e-6, 20, 121), // Each is a tenth above the last.
		}, []string{"class"}),
		overhead: with.NewHistogram(prometheus.HistogramOpts{
			Name:    "kofn_gateway_read_overhead_seconds",
			Help:    "The part of a GET's latency not spent waiting for a thread or a disk: the index, the network and decoding.",
			Buckets: prometheus.ExponentialBuckets(50e-6, 1.3, 36),
		}),
		sizes: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "kofn_gateway_read_size_bytes", Help: "Bytes that each successful GET asked for.",
			Buckets: prometheus.ExponentialBuckets(1<<10, 2, 23),
		}, []string{"class"}),
		arrivals:    counter("kofn_gateway_read_arrivals_total", "GETs that began to read, whether or not they have ended."),
		gaps:        counter("kofn_gateway_read_gap_seconds_total", "Sum of the gaps between the arrivals of GETs."),
		gapsSq:      counter("kofn_gateway_read_gap_squared_total", "Sum of the squares of those gaps, from which burstiness follows."),
		written:     counter("kofn_gateway_written_bytes_total", "Bytes of objects and parts committed."),
		degraded:    counter("kofn_gateway_degraded_writes_total", "Writes committed with a chunk left for repair."),
		lastArrival: map[string]time.Time{},
	}
}

// observeRead counts a GET against the SLO's limit. Zero means no limit.
func (m *metrics) observeRead(class string, limit time.Duration, arrived time.Time, size int64, err error) {
	took := time.Since(arrived)
	late := limit > 0 && took > limit
	if errors.Is(err, context.Canceled) && !late {
		return // The client left before the store had missed anything.
	}
	result := withinSLO
	switch {
	case err != nil:
		result = failed
	case late:
		result = tooLate
	}
	m.reads.WithLabelValues(class, result).Inc()
	if err == nil {
		m.latency.WithLabelValues(class).Observe(took.Seconds())
		m.sizes.WithLabelValues(class).Observe(float64(size))
	}
}

// observeArrival is called as each GET begins to read.
func (m *metrics) observeArrival(class string) {
	m.arrivals.WithLabelValues(class).Inc()
	m.mu.Lock()
	last, seen := m.lastArrival[class]
	now := time.Now()
	m.lastArrival[class] = now
	m.mu.Unlock()
	if !seen { // Prometheus's increase() misses whatever a series is born with.
		for _, result := range []string{withinSLO, tooLate, failed} {
			m.reads.WithLabelValues(class, result)
		}
		return
	}
	gap := now.Sub(last).Seconds()
	m.gaps.WithLabelValues(class).Add(gap)
	m.gapsSq.WithLabelValues(class).Add(gap * gap)
}

func (m *metrics) observeWrite(class string, e *records.Extent) {
	m.written.WithLabelValues(class).Add(float64(e.Size))
	if slices.ContainsFunc(e.Slots, func(s records.Slot) bool { return s.Lost }) {
		m.degraded.WithLabelValues(class).Inc()
	}
}
