package translate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"k8s.io/apimachinery/pkg/api/resource"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

// NotableRisk is the yearly chance of losing some object from which a class is warned.
const NotableRisk = 1e-3

// ChunkMemory is what a chunk node's pod requests, unless the spec says.
const ChunkMemory = "128Mi"

const (
	// A link should be at most fullLink busy, and is taken to carry usualLink bytes a second unless the store says.
	fullLink  = 0.7
	usualLink = 1250e6
	// gatewayCore is the bytes a second that one processor of a gateway serves.
	gatewayCore = 500e6
)

type warnings []v1alpha1.Warning

func (w *warnings) add(reason, format string, args ...any) {
	*w = append(*w, v1alpha1.Warning{Reason: reason, Message: fmt.Sprintf(format, args...)})
}

// requiring says which field would make a class have something, unless no code has that.
func (r Review) requiring(class int, field string, value int, change func(*planner.Class)) string {
	p := r.problem
	p.Classes = []planner.Class{p.Classes[class]}
	if change(&p.Classes[0]); planner.Check(p) != nil {
		return "The number of disks, or the class's pins and limits, allow no better code."
	}
	return fmt.Sprintf("Setting spec.%s to %d requires a better code, which may need more space or a looser SLO.", field, value)
}

// ClassWarnings says where a class is less safe than it could be.
func (r Review) ClassWarnings(class int) []v1alpha1.Warning {
	var w warnings
	c, code, safety, host := r.problem.Classes[class], r.codes[class], r.Classes[class], r.problem.DomainKind
	switch {
	case safety.Lacks&planner.SurviveDomain != 0:
		w.add("SurvivesNoDomain", "At %v, objects cannot be read while a %s is down. %s", code, host,
			r.requiring(class, "durability.tolerateDomainFailures", 1, func(c *planner.Class) { c.TolerateDomainFailures = 1 }))
	case c.Prefer&planner.SurviveDomain != 0 && safety.ToleratesDomainFailures == 0 && r.Domains < 3:
		w.add("SurvivesNoDomain", "With only %s, objects cannot be read while one is down. Spread the disks over three or more.", units.Count(r.Domains, host))
	}
	switch {
	case safety.Lacks&planner.WritableWithNodeDown != 0:
		w.add("NotWritable", "At %v on %s, writes stop while a disk is down. %s", code, units.Count(r.problem.Nodes, "disk"),
			r.requiring(class, "durability.writableWithFailures", 1, func(c *planner.Class) { c.WritableWithFailures = 1 }))
	case safety.Lacks&planner.WritableWithDomainDown != 0:
		w.add("NotWritable", "At %v, writes stop while a %s is down, since it leaves only %s. They need more disks, or fewer data chunks.",
			code, host, units.Count(r.problem.Nodes-r.LargestDomain, "disk"))
	}
	if safety.Lacks&planner.FewChunks != 0 {
		w.add("WideCode", "%v reads %d disks to rebuild each chunk. %s", code, code.K,
			r.requiring(class, "code.maxTotalChunks", planner.SafeChunks, func(c *planner.Class) { c.MaxChunks = planner.SafeChunks }))
	}
	if c.Prefer&planner.ModestOverhead != 0 && code.Overhead() > 2 {
		w.add("CostlySpeed", "The objective Latency spends %s the storage on speed, whether or not the SLO needs it. Set spec.maxOverhead to what you would pay.", units.Times(code.Overhead()))
	}
	if more := code.ToleratesFailures() + 1; safety.AnyRisk > NotableRisk {
		w.add("LikelyLoss", "At %v, the chance of losing some object within a year is %s. %s", code, units.Chance(safety.AnyRisk),
			r.requiring(class, "durability.tolerateFailures", more, func(c *planner.Class) { c.TolerateFailures = more }))
	}
	if safety.Lacks&planner.SpareNode != 0 {
		late := r
		late.problem.Repair.Wait += 86400
		if late, err := late.assessed(); err == nil {
			w.add("NoSpareDisk", "%v uses every disk, so a rebuild waits for the replacement. If that takes a day, objects have %v nines. Add a disk.", code, Nines(late.Classes[class]))
		}
	}
	switch domains := c.TolerateDomainFailures; {
	case domains <= 1 && DomainFailures(c) == 1 && r.Domains >= 3 && r.indexTolerance() == 0:
		w.add("IndexDomains", "The index's three members are in only %s, so nothing is served while one is down. "+
			"Make room in another, and delete the claim and the pod of one member that shares its %s; status.indexDomains has them.", units.Count(r.indexSpread(), host), host)
	case domains > r.indexTolerance():
		w.add("IndexDomains", "The chunks survive the loss of %s, but that can take two of the index's three members, and then nothing is served. "+
			"Give spec.externalIndex an etcd with %d members, each in a %s of its own.", units.Count(domains, host), 2*domains+1, host)
	}
	return w
}

// StoreWarnings names the limits that the classes of a set run into together.
func (r Review) StoreWarnings(set pools.Set) []v1alpha1.Warning {
	var w warnings
	if len(r.codes) > 0 {
		r.warnOfIndex(&w)
		r.warnOfSpace(&w)
		r.warnOfSmallChunks(&w)
		r.warnOfLinks(&w)
	}
	for i := 0; i < len(w) && set.Pools != nil; i++ {
		w[i].Message = fmt.Sprintf("In %v: %s", set, w[i].Message)
	}
	return w
}

// SharedNodes warns a set's classes if others use some of their nodes too, since each set is planned alone.
func SharedNodes(set pools.Set, sets []pools.Set, nodes []pools.Node) []v1alpha1.Warning {
	var w warnings
	for _, other := range sets {
		if len(other.Classes) > 0 && !slices.Equal(other.Pools, set.Pools) && len(other.Of(set.Of(nodes))) > 0 {
			w.add("SharedNodes", "Class %q uses some of the same nodes, and the forecast leaves out its load. Give the two the same spec.pools, or pools apart.", other.Classes[0].Name)
			break
		}
	}
	return w
}

func (r Review) warnOfSpace(w *warnings) {
	lost, what := 0, "disk" // The most that could be rebuilt on the other disks.
	for i, safety := range r.Classes {
		if lost = max(lost, min(r.Spare(i), 1)); safety.ToleratesDomainFailures > 0 && r.LargestDomain > 1 && r.Spare(i) >= r.LargestDomain {
			lost, what = r.LargestDomain, r.problem.DomainKind
		}
	}
	size, _ := units.Quantity(float64(r.problem.VolumeBytes) * r.Fullest / r.HealingShare(lost))
	switch full := 100 * usableShare * r.Fullest; {
	case r.Fullest > 1:
		w.add("DisksFull", "The fullest disk would be %.0f%% full, and chunks may take %.0f%%. Disks of %s would leave room.", full, 100*usableShare, size)
	case r.Fullest > r.HealingShare(lost):
		w.add("NoRoomToHeal", "The fullest disk is %.0f%% full, so a lost %s cannot be rebuilt until it is replaced. Disks of %s would leave room.", full, what, size)
	}
}

func (r Review) warnOfSmallChunks(w *warnings) {
	const otherMemory = 64 << 20
	files, given := r.ChunksPerNode-r.PackedPerNode, r.spec.Pods.Resources.Chunk
	requested := cmp.Or(given.Requests.Memory, given.Limits.Memory, new(resource.MustParse(ChunkMemory)))
	switch needed := otherMemory + r.NodeMemory(); {
	case r.noPacks:
		files = r.ChunksPerNode
	case r.NodeMemory() > otherMemory && needed > requested.AsApproximateFloat64():
		size, _ := units.Quantity(needed)
		w.add("NodeMemory", "Each disk holds %s small chunks, and its pod needs memory to find them. Raise spec.pods.resources.chunk.requests.memory to %s.", units.Large(r.PackedPerNode), size)
	}
	// These are the ratios that mke2fs picks for a volume of each size.
	volume, bytesPerInode := float64(r.problem.VolumeBytes), 16384.0
	if volume >= 16<<40 {
		bytesPerInode *= 4
	} else if volume >= 4<<40 {
		bytesPerInode *= 2
	}
	if inodes := volume / bytesPerInode; files > usableShare*inodes {
		w.add("TooFewInodes", "Each disk holds %s chunk files, and ext4 gives it %s inodes by default. Use XFS, or format it with mkfs.ext4 -i %.0f.",
			units.Large(files), units.Large(inodes), max(math.Exp2(math.Floor(math.Log2(usableShare*volume/files))), 1024))
	}
}

// warnOfLinks leaves a stated link of the gateways to the planner, which simulates it.
func (r Review) warnOfLinks(w *warnings) {
	link := cmp.Or(r.problem.Link, usualLink)
	gigabits := func(bytes float64) string { return units.Number(units.Round(8*bytes/1e9, 2)) + " Gb/s" }
	if r.problem.Link == 0 && r.GatewayBytes > fullLink*link {
		w.add("GatewayNetwork", "Each gateway needs %s of network bandwidth and about %.0f processors, and the prediction assumes that it has them. On links of %s, use %.0f gateways; or set spec.network.bandwidth.",
			gigabits(r.GatewayBytes), math.Ceil(r.GatewayBytes/gatewayCore), gigabits(link), math.Ceil(float64(r.problem.Gateways)*r.GatewayBytes/fullLink/link))
	}
	if r.NodeBytes > fullLink*link {
		w.add("DiskNetwork", "Each disk's pod needs %s of network bandwidth, and the prediction assumes that it has it. On links of %s, use %.0f disks.",
			gigabits(r.NodeBytes), gigabits(link), math.Ceil(float64(r.problem.Nodes)*r.NodeBytes/fullLink/link))
	}
}
