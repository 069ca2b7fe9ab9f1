package whatif

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// domains returns the failure domain of each node, or nil to go by the spec. Added nodes join the smallest
// domains, unless each node has its own.
func (q *Question) domains() []string {
	was, spec := q.running.store, q.asked.store.Spec
	if len(was.Status.NodeDomains) == 0 || spec.FailureDomains != was.Spec.FailureDomains || spec.TopologyKey != was.Spec.TopologyKey {
		return nil
	}
	domains, size := slices.Clone(was.Status.NodeDomains), map[string]int{}
	for _, domain := range domains {
		size[domain]++
	}
	for own := len(size) == len(domains); len(domains) < int(spec.Nodes); {
		next := ""
		if !own {
			next = slices.MinFunc(domains, func(a, b string) int { return size[a] - size[b] })
		}
		domains, size[next] = append(domains, next), size[next]+1
	}
	return domains[:spec.Nodes]
}

// hardware returns what gives a problem the disks and the gateways that the store has measured, and says where its disks come from.
func (q *Question) hardware(now time.Time) (amend func(*planner.Problem), diskSource string, err error) {
	was, asked := q.running.store, q.asked.store.Spec
	in := tuner.Input{Now: now}
	if err := translate.Hardware(&was.Status, &in); err != nil {
		return nil, "", err
	}
	speed := asked.Disk
	speed.AnnualFailureRate = was.Spec.Disk.AnnualFailureRate
	same := equality.Semantic.DeepEqual(speed, was.Spec.Disk)
	measured := same && was.Status.Disk != nil
	switch {
	case measured:
		diskSource = "measured over " + units.Count(was.Status.Disk.Reads, "read")
	case same:
		diskSource = sizing.DiskSource(asked.Disk) + ": they are not measured yet"
	default:
		diskSource = sizing.DiskSource(asked.Disk) + ", since the file changes the disks"
	}
	return func(p *planner.Problem) {
		if same {
			p.Repair = in.Repairs.Correct(p.Repair)
		}
		if measured {
			p.Disk, p.Writes, p.Slowdowns, p.Measured = in.Disks.Measured, in.Disks.Writes, in.Slowdowns, true
		}
		if overhead := was.Status.GatewayOverhead; overhead != nil {
			p.GatewayOverhead = overhead.Seconds()
		}
		p.Path = in.Gateways
		p.Path.Capacity *= float64(max(asked.Gateways, 1)) / float64(max(was.Spec.Gateways, 1))
	}, diskSource, nil
}

// workload returns the class's measured traffic, or nil.
func workload(running *v1alpha1.CodedStorageClass) *v1alpha1.ObservedWorkload {
	if running == nil || running.Status.Observed == nil {
		return nil
	}
	return running.Status.Observed.Workload
}

// measure gives a class its measured load and size, apart from what the file changes, and words its workload.
// As in the tuner, a rate that is lower than the plan was made for does not count: it may be a lull.
func (q *Question) measure(class *planner.Class) string {
	running, rateSource := q.running.class(class.Name), "as declared"
	if running == nil {
		return describeWorkload(*class, rateSource)
	}
	was := translate.Class(running)
	if held := running.Status.Progress; held != nil && class.StoredBytes == was.StoredBytes {
		class.StoredBytes = max(class.StoredBytes, held.Bytes)
	}
	sameRate := class.Rate == was.Rate
	if planned := running.Status.Predicted; !sameRate {
		rateSource = "as in the file"
	} else if planned != nil && planned.ReadsPerSecond > 0 && planned.ReadsPerSecond != units.Round(was.Rate, 3) {
		class.Rate, rateSource = planned.ReadsPerSecond, "as last planned for"
	}
	if workload(running) == nil {
		return describeWorkload(*class, rateSource) + "; too few reads lately to measure"
	}
	load := translate.Load(running.Status.Observed)
	if len(load.Sizes) > 0 && slices.Equal(class.Sizes, was.Sizes) {
		class.Sizes, class.Cached = load.Sizes, load.Cached
	}
	if class.WriteRate == was.WriteRate && load.WriteRate > class.WriteRate {
		class.WriteRate, class.WriteSizes = load.WriteRate, load.WriteSizes
	}
	if load.Burstiness > 0 && class.Burstiness == was.Burstiness {
		class.Burstiness = load.Burstiness
	}
	if sameRate && load.Rate >= class.Rate {
		class.Rate = load.Rate
		return describeWorkload(*class, "as measured")
	}
	return describeWorkload(*class, "the rate "+rateSource) + fmt.Sprintf("; %s a second are measured now", units.Number(load.Rate))
}

func describeWorkload(class planner.Class, source string) string {
	parts := []string{sizing.Workload(class)}
	if class.Burstiness > 1 {
		parts = append(parts, "with burstiness "+units.Number(class.Burstiness))
	}
	return strings.Join(append(parts, source), ", ")
}
