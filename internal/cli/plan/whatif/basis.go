package whatif

import (
	"fmt"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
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

// disk returns the measured disk and where it comes from, or nil and why the preset stands.
func (q *Question) disk() (*latencymodel.Disk, string, error) {
	observed, asked := q.running.store.Status.Disk, q.asked.store.Spec.Disk
	switch {
	case asked != q.running.store.Spec.Disk:
		return nil, fmt.Sprintf("assumed for %s, since the file changes the disks", asked.Preset), nil
	case observed == nil:
		return nil, fmt.Sprintf("assumed for %s: they are not measured yet", asked.Preset), nil
	}
	disk, err := translate.Disk(observed)
	return &disk, "measured over " + units.Count(observed.Reads, "read"), err
}

// measureGateways gives a problem the overhead that the store has measured, if it has.
func (q *Question) measureGateways(p *planner.Problem) {
	if overhead := q.running.store.Status.GatewayOverhead; overhead != nil {
		p.GatewayOverhead = overhead.Seconds()
	}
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
	load := translate.Load(workload(running))
	if len(load.Sizes) > 0 && slices.Equal(class.Sizes, was.Sizes) {
		class.Sizes = load.Sizes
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
