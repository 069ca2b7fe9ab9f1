package simulator

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

// Run simulates the configured system. Overload is a result; an error means that
// the Config is invalid or that the context ended.
func Run(ctx context.Context, config Config) (Result, error) {
	if err := config.validate(); err != nil {
		return Result{}, err
	}
	histograms := make([]latencies, len(config.Classes))
	for i := range config.Classes {
		class := &config.Classes[i]
		typical := config.typicalService(class)
		if histograms[i].histogram = newHistogram(typical); class.WriteRate+class.WriteProbeRate > 0 {
			histograms[i].writeTimes = newHistogram(typical)
		}
	}
	replications := max(config.Replications, 1)
	progress := progress{report: config.Progress, total: replications * (config.warmup() + config.Requests)}

	// Each lane runs its replications in turn and owns some of the batches, so
	// the result does not depend on how the goroutines interleave.
	lanes := make([]totals, min(replications, batches))
	failures := make([]error, len(lanes))
	var running sync.WaitGroup
	for lane := range lanes {
		running.Go(func() {
			for i := lane; i < replications && failures[lane] == nil; i += len(lanes) {
				w := newWorld(&config, i, histograms, batchRange{lane * batches / len(lanes), (lane + 1) * batches / len(lanes)})
				failures[lane] = w.run(ctx, &progress)
				lanes[lane].add(&w.totals)
			}
		})
	}
	running.Wait()
	if err := ctx.Err(); err != nil {
		return Result{}, fmt.Errorf("simulation stopped: %w", err)
	}
	if err := errors.Join(failures...); err != nil {
		return Result{}, err
	}
	progress.advance(progress.total - progress.done)

	var sum totals
	for i := range lanes {
		sum.add(&lanes[i])
	}
	return sum.result(&config, histograms), nil
}

func (c *Config) warmup() int {
	if c.FromEmpty {
		return 0
	}
	return c.Requests / 10
}

type progress struct {
	report func(done, total int)
	total  int

	mutex sync.Mutex
	done  int
}

func (p *progress) advance(requests int) {
	if p.report == nil {
		return
	}
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.done += requests
	p.report(p.done, p.total)
}

// totals are the measurements, other than latencies, of one or more replications.
type totals struct {
	duration, asleep, bytes float64
	fetches                 int64
	busy                    []float64 // by node
	overloads               []int     // by class: replications that were overloaded
}

func (t *totals) add(other *totals) {
	if t.busy == nil {
		t.busy, t.overloads = make([]float64, len(other.busy)), make([]int, len(other.overloads))
	}
	t.duration += other.duration
	t.asleep += other.asleep
	t.bytes += other.bytes
	t.fetches += other.fetches
	for i, busy := range other.busy {
		t.busy[i] += busy
	}
	for i, overloads := range other.overloads {
		t.overloads[i] += overloads
	}
}

func (t *totals) result(config *Config, histograms []latencies) Result {
	result := Result{Duration: t.duration, Fetches: t.fetches}
	for i, h := range histograms {
		class, writes := h.histogram.summarize(), ClassResult{}
		if h.writeTimes != nil {
			writes = h.writeTimes.summarize()
		}
		class.Overloaded = 2*t.overloads[i] >= max(config.Replications, 1)
		result.Overloaded = result.Overloaded || class.Overloaded
		result.Classes, result.Writes = append(result.Classes, class), append(result.Writes, writes)
	}
	if t.duration == 0 {
		return result
	}
	faulty := make([]bool, config.Nodes)
	for _, fault := range config.Faults {
		faulty[fault.Node] = true
	}
	for node, busy := range t.busy {
		result.Utilization += busy / t.duration / float64(config.Nodes)
		if !faulty[node] {
			result.PeakUtilization = max(result.PeakUtilization, busy/t.duration)
		}
	}
	if power := config.Power; power != nil {
		active := t.duration*float64(config.Nodes) - t.asleep
		result.Watts = power.Energy(active, t.asleep) / t.duration
		result.BitsPerJoule = power.BitsPerJoule(t.bytes, active, t.asleep)
	}
	return result
}
