package tuner

import (
	"slices"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

const (
	// A declared load weighs as much as priorReads reads.
	priorReads = 25
	// Poisson arrivals are easily measured as this bursty.
	burstNoise = 1.3
	// idleRate stands for no reads, which the planner does not accept.
	idleRate = 1e-3
)

// Denoise returns the burstiness that the tuner plans for when it has measured the given one. It
// takes for Poisson arrivals those that chance could have made look a little bursty. Zero stays zero.
func Denoise(burstiness float64) float64 {
	if burstiness > 0 && burstiness < burstNoise {
		return 1
	}
	return burstiness
}

func withLoad(c planner.Class, l Load) planner.Class {
	c.Rate, c.Burstiness, c.Sizes, c.Cached, c.WriteRate, c.WriteSizes = l.Rate, l.Burstiness, l.Sizes, l.Cached, l.WriteRate, l.WriteSizes
	return c
}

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

func meanSize(sizes []simulator.Size) (mean float64) {
	for _, size := range weighted(sizes, 1) {
		mean += size.Weight * float64(size.Bytes)
	}
	return mean
}
