package simulator

import (
	"math/rand/v2"

	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/latencymodel"
)

// source is one stream of arrivals. One with no classes is the background's.
type source struct {
	gaps    latencymodel.Distribution
	scale   float64 // turns a draw from gaps into seconds
	classes []int
	rates   []float64
	probe   bool
	writes  bool
}

func newSources(config *Config) []source {
	var sources []source
	add := func(s source) {
		if s.gaps == nil {
			s.gaps = latencymodel.Exponential{Rate: 1}
		}
		if rate := sum(s.rates); rate > 0 {
			s.scale = 1 / (rate * s.gaps.Mean())
			sources = append(sources, s)
		}
	}
	shared := source{gaps: config.Arrivals}
	for i, class := range config.Classes {
		if class.Arrivals == nil && config.Arrivals != nil {
			shared.classes, shared.rates = append(shared.classes, i), append(shared.rates, class.Rate)
		} else {
			add(source{gaps: class.Arrivals, classes: []int{i}, rates: []float64{class.Rate}})
		}
		add(source{classes: []int{i}, rates: []float64{class.ProbeRate}, probe: true})
		add(source{classes: []int{i}, rates: []float64{class.WriteRate}, writes: true})
		add(source{classes: []int{i}, rates: []float64{class.WriteProbeRate}, writes: true, probe: true})
	}
	add(shared)
	add(source{rates: []float64{config.Background.Rate}})
	return sources
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}

// pick draws an index with probability in proportion to its weight.
func pick(random *rand.Rand, weights []float64) int {
	last := len(weights) - 1
	if last == 0 {
		return 0
	}
	x := random.Float64() * sum(weights)
	for i, weight := range weights[:last] {
		if x -= weight; x < 0 {
			return i
		}
	}
	return last
}

// classState is a Class during one replication.
type classState struct {
	*Class
	// weights are those of Sizes, and writeWeights of WriteSizes.
	weights, writeWeights []float64

	groups, coldGroups []group
	setup              latencymodel.Distribution
	meanSetup          float64
	backlog            backlog
	latencies
}

// latencies holds those of one class's reads, and of its writes if it has any.
type latencies struct{ histogram, writeTimes *histogram }

func newClassState(config *Config, class *Class, l latencies) classState {
	state := classState{
		Class: class, groups: deal(config, class.Groups, class.N),
		setup: class.Service, backlog: newBacklog(config), latencies: l,
	}
	if state.setup == nil {
		state.setup = config.Disk.Setup
	}
	state.meanSetup = state.setup.Mean()
	for _, size := range class.Sizes {
		state.weights = append(state.weights, size.Weight)
	}
	for _, size := range class.WriteSizes {
		state.writeWeights = append(state.writeWeights, size.Weight)
	}
	if class.Cold.Share > 0 {
		state.coldGroups = deal(config, class.Cold.Groups, class.Cold.N)
	}
	return state
}

func (c *Config) typicalService(class *Class) float64 {
	if class.Service != nil {
		return class.Service.Mean()
	}
	least := int64(layout.StripeBytes)
	for _, size := range class.Sizes {
		least = min(least, size.Bytes)
	}
	return c.Overhead + c.Disk.Setup.Mean() + c.Disk.TransferTime(least/int64(class.K))
}

func (w *world) awaitArrival(index int32) {
	s := &w.sources[index]
	w.agenda.push(event{at: w.now + s.gaps.Sample(w.traffic)*s.scale, kind: arrival, index: index})
}

func (w *world) arrive(index int32) {
	if w.closed {
		return
	}
	w.awaitArrival(index)
	s := &w.sources[index]
	if s.classes == nil {
		w.readInBackground()
		return
	}
	class := &w.classes[s.classes[pick(w.traffic, s.rates)]]
	if s.writes {
		w.startWrite(class, s.probe)
		return
	}
	size := Size{Bytes: 1}
	if len(class.Sizes) > 0 {
		size = class.Sizes[pick(w.traffic, class.weights)]
	}

	batch := w.batch()
	if batch != unmeasured {
		class.histogram.batches[batch].reads++
	}
	w.arrived++
	total := w.config.warmup() + w.config.Requests
	if class.backlog.admit(float64(w.arrived) / float64(total)) {
		w.open(class, size, batch, s.probe)
	}
	if w.arrived == total {
		w.close()
	}
}

// batch returns that of a request that arrives now.
func (w *world) batch() int {
	measured := w.arrived - w.config.warmup()
	if measured < 0 {
		return unmeasured
	}
	return w.batches.first + measured*(w.batches.end-w.batches.first)/w.config.Requests
}
