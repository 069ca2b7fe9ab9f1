package tuner

import (
	"math"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const (
	// A declaration weighs as much as priorReads reads, or priorSamples service times.
	priorReads   = 25
	priorSamples = 100
	// Poisson arrivals are easily measured as this bursty.
	burstNoise = 1.3
	// idleRate stands for no reads, which the planner does not accept.
	idleRate = 1e-3
	// Among mostReaders, each already sees next to none of the others' work. More would
	// only cost memory, since every simulated gateway keeps a table of all nodes.
	mostReaders = 256
)

// Denoise returns the burstiness that the tuner plans for when it has measured the given one. It
// takes for Poisson arrivals those that chance could have made look a little bursty. Zero stays zero.
func Denoise(burstiness float64) float64 {
	if burstiness > 0 && burstiness < burstNoise {
		return 1
	}
	return burstiness
}

// Gateways returns how many the tuner plans for, when some are declared and some gateways and sidecars read.
func Gateways(declared, readers int) int { return max(declared, min(readers, mostReaders)) }

// gatherEvidence adds this step's measurements to what the state has seen.
func (s *step) gatherEvidence() {
	if s.watching.since.IsZero() {
		s.watching.since, s.watching.last = s.Now, s.Now
	}
	elapsed, calm := s.Now.Sub(s.watching.last), s.calm()
	s.watching.last = s.Now
	if slices.ContainsFunc(s.planned(), func(c planner.Class) bool { return s.Classes[c.Name].Pending > 0 }) {
		s.watching.moved = true
	} else if s.watching.moved && !s.moving() {
		s.watching.moved = false
		s.startAfresh()
	}
	missing := false
	for _, class := range s.planned() {
		c, w := s.Classes[class.Name], s.watches[class.Name]
		w.reads = w.reads*math.Exp(-elapsed.Seconds()/calm.Seconds()) + c.Traffic.MeanRate*elapsed.Seconds()
		w.peaks = append(slices.DeleteFunc(slices.Clone(w.peaks), func(p peak) bool {
			return p.Rate <= c.Traffic.Rate || s.Now.Sub(p.at) > calm
		}), peak{s.Now, c.Traffic})

		switch {
		case clearMiss(class.SLO, c.Latency):
			if w.missed = s.Now; w.missing.IsZero() {
				w.missing = s.Now
			}
		case c.Latency.Enough(class.SLO) || c.Traffic.Reads < fewestReads:
			if !w.missing.IsZero() {
				w.said = ""
			}
			w.missing, w.overrun = time.Time{}, nil
		}
		// Straight after a change it is too soon to say that a miss is over.
		missing = missing || !w.missing.IsZero() || !w.missed.IsZero() && s.Now.Sub(w.missed) < s.Timing.CoolDown

		s.watches[class.Name] = w
	}
	s.watching.retuned = s.watching.retuned && missing
	s.gaugeDrift()
}

// gaugeDrift learns by how much the model flatters each class. It takes a lasting
// difference, at the very load that was simulated, and a miss that the model does not foresee.
func (s *step) gaugeDrift() {
	now := s.conditions(s.presentLoad)
	for _, class := range s.planned() {
		if !now.near(s.watching.simulated, 0.3) {
			s.edit(class.Name, func(w *watch) { w.expected, w.drifting = nil, time.Time{} })
		}
		l, w := s.Classes[class.Name].Latency, s.watches[class.Name]
		if w.expected == nil || !l.Enough(class.SLO) || s.moving() || s.degraded() || !now.near(s.watching.simulated, 0.1) {
			continue
		}
		measured, predicted, differ := compare(class.SLO, l, w.expected)
		switch {
		case !differ || measured < predicted || w.expected.ratio(class.SLO) > 1:
			w.drift, w.drifting = 0, time.Time{}
		case w.drifting.IsZero():
			w.drifting = s.Now
		case s.Now.Sub(w.drifting) >= l.Span:
			w.drift = min(measured/predicted, maxDrift)
		}
		s.watches[class.Name] = w
	}
}

// moving reports whether some data is, or may be, not at its class's code.
func (s *step) moving() bool {
	return slices.ContainsFunc(s.planned(), func(c planner.Class) bool { return !s.Classes[c.Name].Counted || s.Classes[c.Name].Pending > 0 })
}

// startAfresh sets aside the reads so far, which met another plan or data on the move.
func (s *step) startAfresh() {
	s.Changed, s.Classes = s.Now, cloned(s.Classes)
	for name, class := range s.Classes {
		class.Latency = Latency{}
		s.Classes[name] = class
		s.edit(name, func(w *watch) { w.missing = time.Time{} })
	}
}

// sustained reports whether a class has missed its SLO for the given time, and in
// reads that all came after the miss was first seen.
func (s *step) sustained(class string, least time.Duration) bool {
	since := s.watches[class].missing
	return !since.IsZero() && s.Now.Sub(since) >= max(least, s.Classes[class].Latency.Span)
}

func declaredLoad(c planner.Class) Load { return Load{c.Rate, c.Burstiness, c.Sizes} }

// plannedLoad returns the load that a class's plan is for.
func (s *step) plannedLoad(c planner.Class) Load {
	if r := s.memory.Classes[c.Name]; r.Load != nil && r.Workload == workloadPrint(c) {
		return *r.Load
	}
	return declaredLoad(c)
}

// blend weighs measured traffic against a prior load that counts for the given number of reads.
func blend(prior Load, t Traffic, priorWeight float64) Load {
	w := t.Reads / (t.Reads + priorWeight)
	load := prior
	load.Rate = max(w*t.Rate+(1-w)*prior.Rate, idleRate)
	if t.Burstiness > 0 {
		load.Burstiness = Denoise(w*t.Burstiness + (1-w)*prior.Burstiness)
	}
	// A remnant of large objects would set the percentile, so the prior's sizes go altogether in the end.
	const convinced = 0.8
	switch {
	case len(t.Sizes) == 0 || w == 0:
	case w >= convinced:
		load.Sizes = t.Sizes
	default:
		load.Sizes = slices.Concat(weighted(prior.Sizes, 1-w), weighted(t.Sizes, w))
	}
	return load
}

func weighted(sizes []simulator.Size, total float64) []simulator.Size {
	sum := 0.0
	for _, size := range sizes {
		sum += size.Weight
	}
	sizes = slices.Clone(sizes)
	for i := range sizes {
		sizes[i].Weight *= total / sum
	}
	return sizes
}

// presentLoad returns a class's load as it is now.
func (s *step) presentLoad(c planner.Class) Load {
	t := s.Classes[c.Name].Traffic
	load := blend(declaredLoad(c), t, priorReads)
	load.Rate = max(t.Rate, idleRate)
	return load
}

// risenLoad returns the load to plan for after a miss, which never has fewer reads than the plan had.
func (s *step) risenLoad(c planner.Class) Load {
	planned := s.plannedLoad(c)
	load := blend(planned, s.Classes[c.Name].Traffic, priorReads)
	load.Rate = max(load.Rate, planned.Rate)
	return load
}

// calmLoad returns the load to plan for after a calm: its peak. To plan for less
// than was declared takes a tenth of the reads that were promised, for half the weight.
// An idle class therefore keeps its declared load, and none falls much below half of it.
func (s *step) calmLoad(c planner.Class) Load {
	w := s.watches[c.Name]
	highest := w.peaks[0].Traffic
	if highest.Rate >= c.Rate {
		return blend(declaredLoad(c), highest, priorReads)
	}
	highest.Reads = min(w.reads, highest.Rate*s.calm().Seconds())
	return blend(declaredLoad(c), highest, priorReads+c.Rate*s.calm().Seconds()/10)
}

// disk blends the measured disk with the declared one, quantile by quantile. A
// mixture would not do: one slow draw in a hundred from a wrong guess sets the p99.
func (s *step) disk() latencymodel.Disk {
	declared, measured := s.Declared.Disk, s.Disks.Measured
	w := s.Disks.Samples / (s.Disks.Samples + priorSamples)
	if w == 0 {
		return declared
	}
	const points, convinced, probe = 1024, 0.9, 1 << 20
	if w >= convinced {
		return measured
	}
	times := make([]float64, points)
	for i := range times {
		p := (float64(i) + 0.5) / points
		times[i] = w*latencymodel.Quantile(measured.Setup, p) + (1-w)*latencymodel.Quantile(declared.Setup, p)
	}
	setup, err := latencymodel.NewEmpirical(times)
	if err != nil {
		return declared
	}
	disk := latencymodel.Disk{Setup: setup}
	if transfer := w*measured.TransferTime(probe) + (1-w)*declared.TransferTime(probe); transfer > 0 {
		disk.Bandwidth = probe / transfer
	}
	return disk
}

// roughDisk is the likelier of the two disks. Unlike their blend it costs nothing, so every step can ask.
func (s *step) roughDisk() latencymodel.Disk {
	if s.Disks.Samples > priorSamples {
		return s.Disks.Measured
	}
	return s.Declared.Disk
}

// problem returns the planned classes under the given loads, on the disks as measured.
func (s *step) problem(load func(planner.Class) Load) planner.Problem {
	p := s.Declared
	p.Disk, p.Gateways, p.Classes = s.disk(), Gateways(p.Gateways, s.Readers), s.planned()
	for i, class := range p.Classes {
		p.Classes[i] = loaded(class, load(class))
	}
	return p
}

func loaded(c planner.Class, load Load) planner.Class {
	c.Rate, c.Burstiness, c.Sizes = load.Rate, load.Burstiness, load.Sizes
	return c
}

// conditions sums a problem up in a few positive numbers, to tell when it is worth simulating again.
type conditions []float64

func (s *step) conditions(load func(planner.Class) Load) conditions {
	disk := s.roughDisk()
	c := conditions{s.Declared.GatewayOverhead + disk.Setup.Mean() + disk.TransferTime(1<<18)}
	total := 0.0
	for _, class := range s.planned() {
		total += load(class).Rate
	}
	for _, class := range s.planned() {
		// The noise in a class with few reads says little about the disks' load.
		l := load(class)
		c = append(c, l.Rate+total/10, math.Sqrt(max(l.Burstiness, 1)), meanSize(l.Sizes)+1<<16)
	}
	return c
}

func meanSize(sizes []simulator.Size) (mean float64) {
	for _, size := range weighted(sizes, 1) {
		mean += size.Weight * float64(size.Bytes)
	}
	return mean
}

func (c conditions) near(other conditions, share float64) bool {
	return slices.EqualFunc(c, other, func(a, b float64) bool { return near(a, b, share) })
}

func near(a, b, share float64) bool { return max(a, b) <= min(a, b)*(1+share) }
