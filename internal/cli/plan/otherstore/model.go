package otherstore

import (
	"context"
	"math"
	"slices"

	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const (
	// window is the part of an object that an SLO covers. The rest of a longer one
	// loads the disks as further reads of this size.
	window = translate.FirstBytes
	// As in the planner, no disk may be busier than maxUtilization, and a slow one takes slowdown times as long.
	maxUtilization = 0.9
	slowdown       = 10
)

// depth is the reads of each class that a run measures, for a 99th percentile.
type depth int

const (
	glance depth = 2_000
	proof  depth = 20_000
)

// everyClass is a focus on no class in particular.
const everyClass = -1

// model predicts the latency of a system's reads.
type model struct {
	*store
	traits
	system system
}

// conditions are what one run simulates.
type conditions struct {
	depth depth
	// focus is the one class to measure, or everyClass.
	focus    int
	headroom bool
	health   planner.Health
}

// stress returns each class's latency under the conditions that its SLO names. An
// SLO that must hold with a fault must also hold without.
func (m *model) stress(ctx context.Context, plan []option, d depth, focus int) []planner.Prediction {
	c := conditions{depth: d, focus: focus, headroom: true}
	worst, _ := m.predict(ctx, plan, c)
	for _, c.health = range []planner.Health{planner.OneNodeDown, planner.OneNodeSlow} {
		var impaired []planner.Prediction
		for i, class := range m.Classes {
			if class.SLO.HoldsWith != c.health || !c.measures(i) || worst[i].Overloaded {
				continue
			}
			if impaired == nil {
				impaired, _ = m.predict(ctx, plan, c)
			}
			if m.ratio(i, impaired) >= m.ratio(i, worst) {
				worst[i] = impaired[i]
			}
		}
	}
	return worst
}

func (c conditions) measures(class int) bool { return c.focus == everyClass || c.focus == class }

// predict returns each class's latency, and the mean share of time that a disk is
// busy. Once ctx has ended it simulates nothing, and every class is overloaded.
func (m *model) predict(ctx context.Context, plan []option, c conditions) ([]planner.Prediction, float64) {
	predictions := slices.Repeat([]planner.Prediction{{Latency: endless(), Mean: endless(), Overloaded: true}}, len(plan))
	load := 0.0
	for i, o := range plan {
		load += m.rate(i, c) * m.diskTime(i, o.setting) / float64(m.Nodes)
	}
	if load > maxUtilization || ctx.Err() != nil {
		return predictions, load
	}
	r := m.simulate(ctx, plan, c, slowdown)
	if c.health == planner.OneNodeSlow && r.utilization(impairedDisk) > maxUtilization {
		// Its queue grows without end, which a short run would hide.
		r = m.simulate(ctx, plan, c, math.Inf(1))
	}
	load = 0
	for disk := range m.Nodes {
		if c.health != planner.AllNodes && disk == impairedDisk {
			continue
		}
		if r.utilization(disk) > maxUtilization || ctx.Err() != nil {
			return predictions, r.utilization(disk)
		}
		load += r.utilization(disk) / float64(m.Nodes)
	}
	for i, class := range m.Classes {
		if c.measures(i) {
			predictions[i] = summarize(r.latencies[i], class.SLO.Percentile/100)
		}
	}
	return predictions, load
}

// rate returns the windows of a class that are read each second.
func (m *model) rate(class int, c conditions) float64 {
	// Fewer reads are no faster, and would take the clock to where rounding swallows a service time.
	const idle = 1e-3
	spec := &m.Classes[class]
	rate := max(spec.Rate, idle) * max(float64(spec.Sizes[0].Bytes)/window, 1)
	if c.headroom {
		rate *= 1 + spec.SLO.Headroom
	}
	return rate
}

// shardBytes returns the bytes that each of k disks gives to one window.
func (m *model) shardBytes(class, k int) int64 {
	return divideUp(min(m.Classes[class].Sizes[0].Bytes, window), int64(k))
}

// diskTime returns the mean time that one window takes on all disks together, hedges apart.
func (m *model) diskTime(class int, s setting) float64 {
	shard := m.shardBytes(class, s.K)
	return float64(s.asks)*m.Disk.Setup.Mean() + m.Disk.TransferTime(int64(s.K)*shard+int64(s.asks-s.K)*min(s.opening, shard))
}

// samples returns how many reads of a class to measure. Rarer percentiles and bursts need more.
func (m *model) samples(class int, d depth) float64 {
	c := &m.Classes[class]
	return float64(d) * math.Pow(max(1/(100-c.SLO.Percentile), 1), 0.7) * min(math.Sqrt(max(c.Burstiness, 1)), 3)
}

// duration returns the time that a run should cover: until the rarest class has its
// samples, but not far beyond the commonest, and until every disk has been busy often.
func (m *model) duration(plan []option, c conditions) float64 {
	const longest, fetchesPerSample = 4, 0.05
	var reads, fetches, rarest, samples float64
	for i, o := range plan {
		rate := m.rate(i, c)
		reads, fetches = reads+rate, fetches+rate*float64(o.asks)
		if c.measures(i) {
			rarest, samples = max(rarest, m.samples(i, c.depth)/rate), max(samples, m.samples(i, c.depth))
		}
	}
	return max(min(rarest, longest*samples/reads), fetchesPerSample*float64(c.depth)*float64(m.Nodes)/fetches)
}

func endless() simulator.Estimate {
	return simulator.Estimate{Value: math.Inf(1), Low: math.Inf(1), High: math.Inf(1)}
}

// summarize estimates a quantile and the mean of latencies that are in order of time.
// As in package simulator, the 95% intervals come from 16 batches of consecutive reads.
func summarize(latencies []float64, p float64) planner.Prediction {
	const batches, studentT = 16, 2.131
	// average returns the mean of a function of the latency, and the half-width of its interval.
	average := func(f func(latency float64) float64) (mean, margin float64) {
		var means [batches]float64
		for i := range means {
			batch := latencies[i*len(latencies)/batches : (i+1)*len(latencies)/batches]
			for _, latency := range batch {
				means[i] += f(latency) / float64(len(batch))
			}
			mean += means[i] / batches
		}
		for _, m := range means {
			margin += (m - mean) * (m - mean)
		}
		return mean, studentT * math.Sqrt(margin/(batches*(batches-1)))
	}
	prediction := planner.Prediction{Latency: endless(), Mean: endless()}
	if len(latencies) < batches {
		return prediction
	}
	if mean, margin := average(func(latency float64) float64 { return latency }); !math.IsInf(mean, 1) {
		prediction.Mean = simulator.Estimate{Value: mean, Low: mean - margin, High: mean + margin}
	}

	sorted := slices.Sorted(slices.Values(latencies))
	quantile := func(p float64) float64 {
		if p >= 1 {
			return math.Inf(1)
		}
		return sorted[int(max(p, 0)*float64(len(sorted)))]
	}
	value := quantile(p)
	_, margin := average(func(latency float64) float64 {
		if latency <= value {
			return 1
		}
		return 0
	})
	margin = max(margin, studentT*math.Sqrt(p*(1-p)/float64(len(sorted))))
	prediction.Latency = simulator.Estimate{Value: value, Low: quantile(p - margin), High: quantile(p + margin)}
	return prediction
}
