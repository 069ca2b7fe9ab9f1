package object

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// The results of a read or a write.
const withinSLO, tooLate, failed = "within_slo", "late", "failed"

type metrics struct {
	reads, writes         *prometheus.CounterVec
	latency, writeLatency *prometheus.HistogramVec
	sampleLatency         *prometheus.HistogramVec
	sizes, writeSizes     *prometheus.HistogramVec
	ranges                *prometheus.HistogramVec
	overhead, commit      prometheus.Histogram
	path                  *prometheus.HistogramVec
	pathWork, cached      *prometheus.CounterVec
	arrivals              *prometheus.CounterVec
	gaps, gapsSq          *prometheus.CounterVec
	written, degraded     *prometheus.CounterVec

	mu          sync.Mutex
	lastArrival map[string]time.Time
}

func newMetrics(registry prometheus.Registerer, s *Store) *metrics {
	with, cluster := promauto.With(registry), s.cluster
	gauge := func(name, help string, value func() int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, append([]string{"class"}, labels...))
	}
	gauge("kofn_gateway_reserved_bytes", "Bytes of the memory budget that requests hold.", cluster.Budget.Used)
	gauge("kofn_gateway_open_reads", "Stripe reads that wait for chunks.", func() int64 { reads, _ := cluster.Load(); return int64(reads) })
	gauge("kofn_gateway_busy_threads", "Chunk fetches that hold one of the gateway's threads.", func() int64 { _, threads := cluster.Load(); return int64(threads) })
	gauge("kofn_gateway_config_revision", "Index revision of the configuration in use, or 0 before there is one.", s.Revision)
	gauge("kofn_gateway_processors", "Processors that the gateway may use at once.", func() int64 { return int64(buffer.Processors()) })
	with.NewCounterFunc(prometheus.CounterOpts{
		Name: "kofn_gateway_work_bytes_total", Help: "Work of all reads and writes: their bytes, and a fixed number for each request and each call to a chunk node.",
	}, func() float64 { return float64(cluster.Work.Load()) })
	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, labels)
	}
	// Each latency is a tenth above the last.
	latencies, overheads := prometheus.ExponentialBucketsRange(200e-6, 20, 121), prometheus.ExponentialBucketsRange(50e-6, 2, 68)
	sizes := prometheus.ExponentialBuckets(1<<10, 2, 23)
	return &metrics{
		reads:   counter("kofn_gateway_reads_total", "GETs by result: within_slo, late or failed.", "result"),
		latency: histogram("kofn_gateway_read_duration_seconds", "Time from a GET's arrival until its first stripe is in hand. Failed reads are left out.", latencies, "class"),
		sampleLatency: histogram("kofn_gateway_sample_read_duration_seconds",
			"The same for the objects on which the tuner tries another code.", latencies, "class"),
		overhead: with.NewHistogram(prometheus.HistogramOpts{
			Name:    "kofn_gateway_read_overhead_seconds",
			Help:    "The part of a GET's latency not spent waiting for a thread or a disk: the index, the network and decoding.",
			Buckets: prometheus.ExponentialBuckets(50e-6, 1.3, 36),
		}),
		path: histogram("kofn_gateway_read_path_seconds", "That overhead by the work of the first stripe, which is under size and at least a quarter of it.", overheads, "size"),
		pathWork: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_gateway_read_path_bytes_total", Help: "Work of the reads in kofn_gateway_read_path_seconds.",
		}, []string{"size"}),
		sizes:  histogram("kofn_gateway_read_size_bytes", "Bytes that each successful GET asked for.", sizes, "class"),
		ranges: histogram("kofn_gateway_range_size_bytes", "The same for GETs of a part of a stripe. The stripe has at most size bytes, and over half as many.", sizes, "class", "size"),
		cached: counter("kofn_gateway_cached_reads_total", "GETs whose first stripe came from the nodes' page caches. One that did in part counts in part."),

		writes:       counter("kofn_gateway_writes_total", "Writes of objects and parts by result: within_slo, late or failed.", "result"),
		writeLatency: histogram("kofn_gateway_write_duration_seconds", "Time from the end of a write's body until it is committed. Failed writes are left out.", latencies, "class"),
		writeSizes:   histogram("kofn_gateway_write_size_bytes", "Bytes of each committed write.", sizes, "class"),
		commit: with.NewHistogram(prometheus.HistogramOpts{
			Name: "kofn_gateway_commit_seconds", Help: "Time in which the index took each write's record.", Buckets: overheads,
		}),

		arrivals:    counter("kofn_gateway_read_arrivals_total", "GETs that began to read, whether or not they have ended."),
		gaps:        counter("kofn_gateway_read_gap_seconds_total", "Sum of the gaps between the arrivals of GETs."),
		gapsSq:      counter("kofn_gateway_read_gap_squared_total", "Sum of the squares of those gaps, from which burstiness follows."),
		written:     counter("kofn_gateway_written_bytes_total", "Bytes of objects and parts committed."),
		degraded:    counter("kofn_gateway_degraded_writes_total", "Writes committed with a chunk left for repair."),
		lastArrival: map[string]time.Time{},
	}
}

// judge returns the result of a request against the SLO's limit, of which zero means none.
// It is "" if the client left before the store had missed anything.
func judge(took, limit time.Duration, err error) string {
	switch late := limit > 0 && took > limit; {
	case errors.Is(err, context.Canceled) && !late:
		return ""
	case err != nil:
		return failed
	case late:
		return tooLate
	}
	return withinSLO
}

func (m *metrics) observeRead(class string, limit time.Duration, arrived time.Time, size int64, err error) {
	took := time.Since(arrived)
	if result := judge(took, limit, err); result != "" {
		m.reads.WithLabelValues(class, result).Inc()
	}
	if err == nil {
		m.latency.WithLabelValues(class).Observe(took.Seconds())
		m.sizes.WithLabelValues(class).Observe(float64(size))
	}
}

// observePath records where a successful GET spent its time.
func (m *metrics) observePath(class string, took time.Duration, cost extent.Cost, sampled bool) {
	overhead, size := max(took-cost.Waited, 0).Seconds(), layout.SizeLabel(cost.Work)
	m.overhead.Observe(overhead)
	m.path.WithLabelValues(size).Observe(overhead)
	m.pathWork.WithLabelValues(size).Add(float64(cost.Work))
	m.cached.WithLabelValues(class).Add(cost.Cached)
	if sampled {
		m.sampleLatency.WithLabelValues(class).Observe(took.Seconds())
	}
}

func (m *metrics) observeRange(class string, length, objectSize int64) {
	stripe := 1 << bits.Len64(uint64(min(max(objectSize, layout.TinyBytes), layout.StripeBytes)-1))
	m.ranges.WithLabelValues(class, strconv.Itoa(stripe)).Observe(float64(length))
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

// observeWrite takes the time at which the body had been received, or zero if it never was.
// A write that was refused for its checksum or its condition, or whose client broke off, is no failure of the store.
func (m *metrics) observeWrite(class *records.Class, received time.Time, size int64, err error) {
	if err != nil && !isStoresFault(err) {
		return
	}
	var took time.Duration
	if !received.IsZero() {
		took = time.Since(received)
	}
	if result := judge(took, class.WriteLatency, err); result != "" {
		m.writes.WithLabelValues(class.Name, result).Inc()
	}
	if err == nil {
		m.writeLatency.WithLabelValues(class.Name).Observe(took.Seconds())
		m.writeSizes.WithLabelValues(class.Name).Observe(float64(size))
	}
}

func (m *metrics) observeCommit(class string, e *records.Extent, took time.Duration) {
	m.commit.Observe(took.Seconds())
	m.written.WithLabelValues(class).Add(float64(e.Size))
	if slices.ContainsFunc(e.Slots, func(s records.Slot) bool { return s.Lost }) {
		m.degraded.WithLabelValues(class).Inc()
	}
}
