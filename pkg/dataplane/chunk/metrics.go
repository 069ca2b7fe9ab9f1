package chunk

import (
	"math/bits"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

type metrics struct {
	service   *prometheus.HistogramVec
	readBytes *prometheus.CounterVec
	wait      prometheus.Histogram
	busy      *prometheus.CounterVec
	dropped   prometheus.Counter
	written   prometheus.Counter
	scrubbed  prometheus.Counter
}

func newMetrics(registry prometheus.Registerer, s *Server) *metrics {
	with := promauto.With(registry)
	gauge := func(name, help string, value func(Stats) int64) {
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 {
			return float64(value(s.describe(s.prober.lastSpace())))
		})
	}
	gauge("kofn_chunk_stored_bytes", "Bytes in this node's chunk files.", func(s Stats) int64 { return s.Bytes })
	gauge("kofn_chunk_stored_chunks", "Chunks on this node.", func(s Stats) int64 { return s.Chunks })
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
	with.NewGaugeFunc(prometheus.GaugeOpts{Name: "kofn_chunk_queued_reads", Help: "Reads that wait for the disk."},
		func() float64 { return float64(s.disk.queued()) })
	with.NewCounterFunc(prometheus.CounterOpts{Name: "kofn_chunk_faults_total", Help: "Chunks found damaged or absent, and returns of a failed disk."},
		func() float64 { return float64(s.volume.faults.Load()) })
	return &metrics{
		service: with.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "kofn_chunk_service_seconds",
			Help:    "Time that the disk took for each client read that it started, waiting apart. A read is under its size, in bytes, and at least a quarter of it.",
			Buckets: prometheus.ExponentialBucketsRange(10e-6, 2, 68),
		}, []string{"size"}),
		readBytes: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_chunk_read_bytes_total", Help: "Bytes of the reads in kofn_chunk_service_seconds.",
		}, []string{"size"}),
		wait: with.NewHistogram(prometheus.HistogramOpts{
			Name: "kofn_chunk_wait_seconds", Help: "Time that client reads waited for the disk.",
			Buckets: prometheus.ExponentialBuckets(100e-6, 2, 16),
		}),
		busy: with.NewCounterVec(prometheus.CounterOpts{
			Name: "kofn_chunk_busy_seconds_total", Help: "Time that the disk spent on client and on background reads.",
		}, []string{"work"}),
		dropped:  with.NewCounter(prometheus.CounterOpts{Name: "kofn_chunk_dropped_reads_total", Help: "Reads cancelled before they reached the disk."}),
		written:  with.NewCounter(prometheus.CounterOpts{Name: "kofn_chunk_written_bytes_total", Help: "Payload bytes made durable."}),
		scrubbed: with.NewCounter(prometheus.CounterOpts{Name: "kofn_chunk_scrubbed_bytes_total", Help: "Payload bytes that the scrub has checked."}),
	}
}

func (m *metrics) observeRead(background bool, bytes int64, wait, service time.Duration) {
	if background {
		m.busy.WithLabelValues("background").Add(service.Seconds())
		return
	}
	// Sizes come in powers of four from 16 KiB, so that setup time and bandwidth can be told apart.
	size := strconv.Itoa(1 << max(14, (bits.Len64(uint64(bytes))+1)&^1))
	m.busy.WithLabelValues("client").Add(service.Seconds())
	m.service.WithLabelValues(size).Observe(service.Seconds())
	m.readBytes.WithLabelValues(size).Add(float64(bytes))
	m.wait.Observe(wait.Seconds())
}
