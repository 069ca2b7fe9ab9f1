package whatif

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tiering"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// nodes returns those that are asked for, in the domains that they run in. Added ones join the smallest
// domains, unless each node has its own.
func (q *Question) nodes() []translate.Node {
	was, spec := q.running.store, &q.asked.store.Spec
	nodes, known := translate.Declared(spec, q.set), pools.DomainsIn(&was.Status)
	if len(known) == 0 || spec.FailureDomains != was.Spec.FailureDomains || spec.TopologyKey != was.Spec.TopologyKey {
		return nodes
	}
	var domains []string
	size := map[string]int{}
	for _, node := range q.set.Of(known.Nodes()) {
		domains, size[known[node]] = append(domains, known[node]), size[known[node]]+1
	}
	own := len(size) == len(domains)
	for i, node := range nodes {
		if nodes[i].Domain = known[node.ID]; nodes[i].Domain == "" && !own {
			nodes[i].Domain = slices.MinFunc(domains, func(a, b string) int { return size[a] - size[b] })
			size[nodes[i].Domain]++
		}
	}
	return nodes
}

// disks returns the kinds that a spec gives the set.
func (q *Question) disks(spec *v1alpha1.CodedStoreSpec) (disks []v1alpha1.Disk) {
	for _, pool := range q.set.PoolsIn(spec) {
		pool.Disk.AnnualFailureRate = 0
		disks = append(disks, pool.Disk)
	}
	return slices.CompactFunc(disks, func(a, b v1alpha1.Disk) bool { return equality.Semantic.DeepEqual(a, b) })
}

// hardware returns what gives a problem the disks and the gateways that the store has measured, and says where its disks come from.
func (q *Question) hardware(now time.Time) (amend func(*planner.Problem), diskSource string, err error) {
	was, asked := q.running.store, q.asked.store.Spec
	in := tuner.Input{Now: now}
	if err := translate.Hardware(&was.Status, &in); err != nil {
		return nil, "", err
	}
	disks := q.disks(&asked)
	same := equality.Semantic.DeepEqual(disks, q.disks(&was.Spec))
	measured := same && was.Status.Disk != nil
	switch {
	case measured:
		diskSource = "measured over " + units.Count(was.Status.Disk.Reads, "read")
	case same:
		diskSource = sizing.DiskSource(disks[0]) + ": they are not measured yet"
	default:
		diskSource = sizing.DiskSource(disks[0]) + ", since the file changes the disks"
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
	if plan := running.Status.Plan; plan != nil && plan.Cold != nil { // Of the heat, status has only the split that is running.
		class.Tiering.Splits = []tiering.Split{translate.Code(plan).Cold.Split}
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
