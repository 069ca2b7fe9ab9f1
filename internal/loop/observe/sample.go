package observe

import (
	"math"

	dto "github.com/prometheus/client_model/go"
)

// The metrics that are read. The data plane's packages define them.
const (
	metricReads    = "kofn_gateway_reads_total"
	metricArrivals = "kofn_gateway_read_arrivals_total"
	metricLatency  = "kofn_gateway_read_duration_seconds"
	metricSampled  = "kofn_gateway_sample_read_duration_seconds"
	metricSizes    = "kofn_gateway_read_size_bytes"
	metricRanges   = "kofn_gateway_range_size_bytes"
	metricCached   = "kofn_gateway_cached_reads_total"
	metricGaps     = "kofn_gateway_read_gap_seconds_total"
	metricGapsSq   = "kofn_gateway_read_gap_squared_total"

	metricWrites       = "kofn_gateway_writes_total"
	metricWriteLatency = "kofn_gateway_write_duration_seconds"
	metricWriteSizes   = "kofn_gateway_write_size_bytes"

	metricPath       = "kofn_gateway_read_path_seconds"
	metricPathWork   = "kofn_gateway_read_path_bytes_total"
	metricCommit     = "kofn_gateway_commit_seconds"
	metricWork       = "kofn_gateway_work_bytes_total"
	metricProcessors = "kofn_gateway_processors"
	metricRevision   = "kofn_gateway_config_revision"

	metricService     = "kofn_chunk_service_seconds"
	metricReadBytes   = "kofn_chunk_read_bytes_total"
	metricCachedReads = "kofn_chunk_cached_reads_total"
	metricWriteTime   = "kofn_chunk_write_seconds"
	metricWriteBytes  = "kofn_chunk_write_bytes_total"
	metricBusy        = "kofn_chunk_busy_seconds_total"
	metricCalibrating = "kofn_chunk_calibrating"

	metricCPU   = "process_cpu_seconds_total"
	metricStart = "process_start_time_seconds"
)

// A Sample is what one process said of itself.
type Sample struct {
	// Revision is that of the configuration that a gateway uses, or zero.
	Revision            int64
	started, processors float64
	calibrating         bool
	series              map[seriesKey]histogram
}

// A seriesKey is a metric and those of its labels that matter here. Kind is its result, or its kind of work.
type seriesKey struct{ metric, class, kind, size string }

// newSample keeps the series that an Observer needs, and drops those that make no sense.
func newSample(families []*dto.MetricFamily) Sample {
	s := Sample{series: map[seriesKey]histogram{}}
	for _, family := range families {
		for _, metric := range family.GetMetric() {
			switch name := family.GetName(); name {
			case metricRevision:
				s.Revision = int64(metric.GetGauge().GetValue())
			case metricStart:
				s.started = metric.GetGauge().GetValue()
			case metricProcessors:
				s.processors = metric.GetGauge().GetValue()
			case metricCalibrating:
				s.calibrating = metric.GetGauge().GetValue() > 0
			case metricReads, metricArrivals, metricLatency, metricSampled, metricSizes, metricRanges, metricCached, metricGaps, metricGapsSq,
				metricWrites, metricWriteLatency, metricWriteSizes, metricPath, metricPathWork, metricCommit, metricWork, metricCPU,
				metricService, metricReadBytes, metricCachedReads, metricWriteTime, metricWriteBytes, metricBusy:
				if h := newHistogram(metric); h.valid() {
					key := keyOf(name, metric)
					s.series[key] = s.series[key].plus(h, 1)
				}
			}
		}
	}
	return s
}

func keyOf(name string, metric *dto.Metric) seriesKey {
	key := seriesKey{metric: name}
	for _, label := range metric.GetLabel() {
		switch label.GetName() {
		case "class":
			key.class = label.GetValue()
		case "result", "work":
			key.kind = label.GetValue()
		case "size":
			key.size = label.GetValue()
		}
	}
	return key
}

// newHistogram takes a counter for a histogram that has only a sum.
func newHistogram(metric *dto.Metric) histogram {
	from := metric.GetHistogram()
	if from == nil {
		return histogram{sum: metric.GetCounter().GetValue()}
	}
	h, below := histogram{sum: from.GetSampleSum()}, 0.0
	for _, bucket := range from.GetBucket() {
		if !math.IsInf(bucket.GetUpperBound(), 1) {
			total := float64(bucket.GetCumulativeCount())
			h.bounds, h.counts, below = append(h.bounds, bucket.GetUpperBound()), append(h.counts, total-below), total
		}
	}
	h.counts = append(h.counts, float64(from.GetSampleCount())-below)
	return h
}

// since returns what was counted after an earlier sample of the same address.
// If the process has restarted, that is all that it has counted.
func (s Sample) since(earlier Sample) map[seriesKey]histogram {
	// The start time is worked out from the boot time, and can wobble by a second.
	if math.Abs(s.started-earlier.started) > 2 {
		return s.series
	}
	for key := range earlier.series {
		if _, kept := s.series[key]; !kept {
			return s.series
		}
	}
	added := make(map[seriesKey]histogram, len(s.series))
	for key, h := range s.series {
		if added[key] = h.plus(earlier.series[key], -1); !added[key].valid() {
			return s.series
		}
	}
	return added
}
