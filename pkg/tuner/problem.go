package tuner

import (
	"math"
	"slices"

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
	// Background work gives way to clients, so it cannot take more than mostChores of the disks from them.
	mostChores = 0.5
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

func declaredLoad(c planner.Class) Load {
	return Load{c.Rate, c.Burstiness, c.Sizes, c.Cached, c.WriteRate, c.WriteSizes}
}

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
	load.Cached = w*t.Cached + (1-w)*prior.Cached
	if t.WriteRate > prior.WriteRate { // Writes are never planned below the prior, which is their owner's word or a peak.
		load.WriteRate, load.WriteSizes = t.WriteRate, t.WriteSizes
	}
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
	t := s.typical(c).Traffic
	load := blend(declaredLoad(c), t, priorReads)
	load.Rate, load.WriteRate, load.WriteSizes = max(t.Rate, idleRate), t.WriteRate, t.WriteSizes
	return load
}

// risenLoad returns the load to plan for after a miss, which never has fewer reads than the plan had.
func (s *step) risenLoad(c planner.Class) Load {
	planned := s.plannedLoad(c)
	load := blend(planned, s.typical(c).Traffic, priorReads)
	load.Rate = max(load.Rate, planned.Rate)
	return load
}

// reaches reports whether a measured rate is about as high as a planned one, or higher.
func reaches(measured, planned float64) bool { return measured*(1+likeLoad) >= planned }

// editedLoad returns the load to plan an edit for. Reads that are far fewer than the plan's
// say little of those that are to come, so then only the writes are taken as measured.
func (s *step) editedLoad(c planner.Class) Load {
	planned, risen := s.plannedLoad(c), s.risenLoad(c)
	if reaches(s.Classes[c.Name].Traffic.Rate, planned.Rate) {
		return risen
	}
	planned.WriteRate, planned.WriteSizes = risen.WriteRate, risen.WriteSizes
	return planned
}

// calmLoad returns the load to plan for after a calm: its peak. To plan for less
// than was declared takes a tenth of the reads that were promised, for half the weight.
// An idle class therefore keeps its declared load, and none falls much below half of it.
func (s *step) calmLoad(c planner.Class) Load {
	w := s.watches[c.Name]
	highest, writing := w.peaks[0].Traffic, w.writePeaks[0].Traffic
	highest.WriteRate, highest.WriteSizes = writing.WriteRate, writing.WriteSizes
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

// onDisks returns a problem on the disks as measured.
func (s *step) onDisks(p planner.Problem) planner.Problem {
	p.Disk, p.Writes, p.Slowdowns, p.Measured = s.disk(), s.Disks.Writes, s.Slowdowns, s.Disks.Samples > priorSamples
	return p
}

// onHardware returns a problem on the disks and the gateways as measured.
func (s *step) onHardware(p planner.Problem) planner.Problem {
	p = s.onDisks(p)
	if p.Gateways, p.Path = Gateways(p.Gateways, s.Readers), s.Gateways; !s.moving() {
		p.Chores = min(s.Disks.Chores, mostChores)
	}
	return p
}

// problem returns the planned classes under the given loads, on the hardware as measured.
func (s *step) problem(load func(planner.Class) Load) planner.Problem {
	p := s.onHardware(s.Declared)
	p.Classes = s.planned()
	for i, class := range p.Classes {
		p.Classes[i] = s.loaded(class, load(class))
	}
	return p
}

// loaded also tells a class that has, or may want, a band of copies what it stores, on which the band's cost depends.
func (s *step) loaded(c planner.Class, load Load) planner.Class {
	if len(load.Sizes) > 1 || s.Plan.Classes[c.Name].Code.CopiesUpTo > 0 {
		c.StoredSizes = s.Classes[c.Name].Sizes
	}
	c.Tiering.Splits = s.splits(c)
	return withLoad(c, load)
}

func withLoad(c planner.Class, l Load) planner.Class {
	c.Rate, c.Burstiness, c.Sizes, c.Cached, c.WriteRate, c.WriteSizes = l.Rate, l.Burstiness, l.Sizes, l.Cached, l.WriteRate, l.WriteSizes
	return c
}

// conditions sums a problem up in a few positive numbers, to tell when it is worth simulating again.
type conditions []float64

func (s *step) conditions(load func(planner.Class) Load) conditions {
	disk := s.roughDisk()
	overhead := s.Declared.GatewayOverhead
	if measured := s.Gateways.Read; measured.Setup != nil {
		overhead = measured.Setup.Mean()
	}
	c := conditions{overhead + disk.Setup.Mean() + disk.TransferTime(1<<18)}
	total := 0.0
	for _, class := range s.planned() {
		total += load(class).Rate
	}
	for _, class := range s.planned() {
		// The noise in a class with few reads says little about the disks' load.
		l := load(class)
		c = append(c, l.Rate+total/10, math.Sqrt(max(l.Burstiness, 1)), meanSize(l.Sizes)+1<<16, l.WriteRate+total/2, 2-l.Cached)
		if class.Tiering.To != "" {
			c = append(c, hotShare(s.splits(class)))
		}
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
