package chunk

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

type metrics struct {
	reads, writes serviceTimes
	wait          prometheus.Histogram
	busy          *prometheus.CounterVec
	cached        prometheus.Counter
	dropped       prometheus.Counter
	written       prometheus.Counter
	scrubbed      prometheus.Counter
}

// serviceTimes holds the times and the bytes of reads or of writes, by size.
type serviceTimes struct {
	seconds *prometheus.HistogramVec
	bytes   *prometheus.CounterVec
}

func newMetrics(registry prometheus.Registerer, s *Server) *metrics {
	with := promauto.With(registry)
	gauge := func(name, help string, value func(Stats) int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			return float64(value(s.describe(s.prober.lastSpace())))
		})
	}
	gauge("kofn_chunk_stored_bytes", "Bytes of this node's chunks, in files and in packs.", func(s Stats) int64 { return s.Bytes })
	gauge("kofn_chunk_stored_chunks", "Chunks on this node.", func(s Stats) int64 { return s.Chunks })
	gauge("kofn_chunk_packed_chunks", "Chunks in packs, each of which takes memory.", func(Stats) int64 { return s.volume.packs.Usage().Records })
	gauge("kofn_chunk_reclaimable_bytes", "Bytes of deleted chunks that are still in packs.", func(Stats) int64 { return s.volume.packs.Dead() })
	gauge("kofn_chunk_capacity_bytes", "Size of the file system that holds the chunks.", func(s Stats) int64 { return s.Capacity })
	gauge("kofn_chunk_free_bytes", "Free space on the file system that holds the chunks.", func(s Stats) int64 { return s.Free })
	gauge("kofn_chunk_inodes", "Files that the file system can hold, or 0 if it has no limit.", func(s Stats) int64 { return s.Inodes })
	gauge("kofn_chunk_free_inodes", "Files that it can still take.", func(s Stats) int64 { return s.FreeInodes })
	gauge("kofn_chunk_disk_failed", "1 while the disk fails its probe, hangs or is read-only.", func(Stats) int64 {
		if s.Healthy() != nil {
			return 1
		}
		return 0
	})
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "kofn_chunk_queued_reads", Help: "Reads and writes that wait for the disk."},
		func() float64 { return float64(s.disk.queued()) })
	with.NewCounterFunc(prometheus.CounterOpts{Name: "kofn_chunk_faults_total", Help: "Chunks found damaged or absent, and returns of a failed disk."},
		func() float64 { return float64(s.volume.faults.Load()) })
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "kofn_chunk_calibrating", Help: "1 while a new node times its disk."}, func() float64 {
		if time.Now().UnixMilli() < s.calibrating.Load() {
			return 1
		}
		return 0
	})
	times := func(seconds, bytes, help string) serviceTimes {
		return serviceTimes{
			with.NewHistogramVec(prometheus.HistogramOpts{
				Name: seconds, Help: help + ", waiting apart. Each is under its size, in bytes, and at least a quarter of it.",
				Buckets: prometheus.ExponentialBucketsRange(10e-6, 2, 68),
			}, []string{"size"}),
			with.NewCounterVec(prometheus.CounterOpts{Name: bytes, Help: "Bytes of the requests in " + seconds + "."}, []string{"size"}),
		}
	}
	return &metrics{
		reads:  times("kofn_chunk_service_seconds", "kofn_chunk_read_bytes_total", "Time that the disk took for each client read that it started"),
		writes: times("kofn_chunk_write_seconds", "kofn_chunk_write_bytes_total", "Time that the disk took for each turn of a write"),
		cached: with.NewCounter(prometheus.CounterOpts{Name: "kofn_chunk_cached_reads_total", Help: "Reads from the page cache, which take no turn at the disk."}),
		wait: with.NewHistogram(prometheus.HistogramOpts{
			Name: "kofn_chunk_wait_seconds", Help: "Time that client reads waited for the disk.",
			Buckets: prometheus.ExponentialBuckets(100e-6, 2, 16),
		}),
		busy: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_chunk_busy_seconds_total", Help: "Time that the disk spent on clients' reads (client), on their writes (write) and on background work.",
		}, []string{"work"}),
		dropped:  with.NewCounter(prometheus.CounterOpts{Name: "kofn_chunk_dropped_reads_total", Help: "Reads cancelled before they reached the disk."}),
		written:  with.NewCounter(prometheus.CounterOpts{Name: "kofn_chunk_written_bytes_total", Help: "Payload bytes made durable."}),
		scrubbed: with.NewCounter(prometheus.CounterOpts{Name: "kofn_chunk_scrubbed_bytes_total", Help: "Payload bytes that the scrub has checked."}),
	}
}

func (m *metrics) observe(work scheduler.DiskWork, bytes int64, wait, service time.Duration) {
	kind := "client"
	switch {
	case work.Level >= scheduler.Background:
		kind = "background"
	case work.Write:
		kind = "write"
	default:
		m.wait.Observe(wait.Seconds())
	}
	m.busy.WithLabelValues(kind).Add(service.Seconds())
	if work.Write || work.Level < scheduler.Background {
		m.observeService(work, bytes, service)
	}
}

func (m *metrics) observeService(work scheduler.DiskWork, bytes int64, service time.Duration) {
	times, size := m.reads, layout.SizeLabel(bytes)
	if work.Write {
		times = m.writes
	}
	times.seconds.WithLabelValues(size).Observe(service.Seconds())
	times.bytes.WithLabelValues(size).Add(float64(bytes))
}
