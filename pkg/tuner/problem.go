package tuner

import (
	"math"
	"slices"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
)

const (
	// A declared disk weighs as much as priorSamples service times.
	priorSamples = 100
	// Among mostReaders, each already sees next to none of the others' work. More would
	// only cost memory, since every simulated gateway keeps a table of all nodes.
	mostReaders = 256
	// Background work gives way to clients, so it cannot take more than mostChores of the disks from them.
	mostChores = 0.5
)

// Gateways returns how many the tuner plans for, when some are declared and some gateways and sidecars read.
func Gateways(declared, readers int) int { return max(declared, min(readers, mostReaders)) }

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

func (c conditions) near(other conditions, share float64) bool {
	return slices.EqualFunc(c, other, func(a, b float64) bool { return near(a, b, share) })
}

func near(a, b, share float64) bool { return max(a, b) <= min(a, b)*(1+share) }
