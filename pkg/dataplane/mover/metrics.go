package mover

import (
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

type metrics struct {
	leading        prometheus.Gauge
	held           prometheus.Gauge
	moved, written *prometheus.CounterVec
	deleted        *prometheus.CounterVec
	ruled          *prometheus.CounterVec
	failures       prometheus.Counter
	took           *prometheus.SummaryVec
	report         atomic.Pointer[records.Report]
}

// What lifecycle rules do.
const expired, transitioned, aborted = "expired", "transitioned", "aborted"

var (
	missingDesc    = prometheus.NewDesc("kofn_mover_missing_chunks", "Chunks that are lost or on a node that is down.", nil, nil)
	unreadableDesc = prometheus.NewDesc("kofn_mover_unreadable_objects", "Objects and parts with fewer than k shards within reach.", nil, nil)
	pendingDesc    = prometheus.NewDesc("kofn_mover_pending_bytes", "Bytes of objects that are not at their class's code.", []string{"class"}, nil)
	storedDesc     = prometheus.NewDesc("kofn_mover_stored_bytes", "Bytes of objects, before coding.", []string{"class"}, nil)
)

func newMetrics(registry prometheus.Registerer) *metrics {
	with := promauto.With(registry)
	m := &metrics{
		leading: with.NewGauge(prometheus.GaugeOpts{Name: "kofn_mover_leading", Help: "1 while this mover leads the others."}),
		held:    with.NewGauge(prometheus.GaugeOpts{Name: "kofn_mover_held", Help: "1 while the index is held after a recovery or a step back in time, so that nothing is deleted."}),
		moved: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_mover_moved_bytes_total", Help: "Bytes of objects rewritten, by reason: reencode, repair, rebalance, promote or demote.",
		}, []string{"reason"}),
		written: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_mover_written_bytes_total", Help: "Bytes of the chunks that those moves wrote, by the same reasons.",
		}, []string{"reason"}),
		deleted: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_mover_deleted_chunks_total", Help: "Chunks deleted, by kind: garbage, which a record let go, or orphan, which none named.",
		}, []string{"kind"}),
		ruled: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_mover_lifecycle_actions_total", Help: "What lifecycle rules have done, by action: expired or transitioned a version, or aborted an upload.",
		}, []string{"action"}),
		failures: with.NewCounter(prometheus.CounterOpts{Name: "kofn_mover_failures_total", Help: "Moves that failed and will be tried again."}),
		took: with.NewSummaryVec(prometheus.SummaryOpts{
			Name: "kofn_mover_work_seconds", Help: "Time taken by each survey or search of the index, audit of the nodes, lifecycle pass, and move. A move's includes its pacing.",
		}, []string{"work"}),
	}
	for _, why := range []reason{reencode, repair, rebalance, promote, demote} {
		m.moved.WithLabelValues(string(why))
		m.written.WithLabelValues(string(why))
	}
	for _, action := range []string{expired, transitioned, aborted} {
		m.ruled.WithLabelValues(action)
	}
	if registry != nil {
		registry.MustRegister(m)
	}
	return m
}

func (m *metrics) observeWork(work string, started time.Time) {
	m.took.WithLabelValues(work).Observe(time.Since(started).Seconds())
}

func (m *metrics) observeReport(r *records.Report) { m.report.Store(r) }

func (m *metrics) stopLeading() {
	m.leading.Set(0)
	m.held.Set(0)
	m.report.Store(nil)
}

// Describe implements prometheus.Collector.
func (*metrics) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range []*prometheus.Desc{missingDesc, unreadableDesc, pendingDesc, storedDesc} {
		out <- desc
	}
}

// Collect exports the last report, and nothing from a mover that does not lead.
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	r := m.report.Load()
	if r == nil {
		return
	}
	gauge := func(desc *prometheus.Desc, value int64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value), labels...)
	}
	gauge(missingDesc, r.Missing)
	gauge(unreadableDesc, r.Unreadable)
	for name, class := range r.Classes {
		gauge(pendingDesc, class.Pending.Bytes, name)
		gauge(storedDesc, class.Total.Bytes, name)
	}
}
