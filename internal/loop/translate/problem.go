// Package translate stands between the API and the planner: specs go in as a
// planner.Problem, and results come back as status. "kofn plan" and the control
// loop both use it, so they give the same plan in the same words.
//
// It does no I/O and reads no clock. The status that it writes always passes the
// CRDs' validation: a latency that is not finite is left out.
package translate

import (
	"cmp"
	"path"
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
)

// What plans assume until there are measurements.
const (
	// gatewayOverhead is the seconds that the index, the network and decoding add to a read.
	gatewayOverhead = 1e-3
	// cancelDelay is the seconds that a cancellation takes to reach a chunk node.
	cancelDelay = 200e-6
	// usableShare of the volumes is for chunks. The rest is for the file system,
	// and for old chunks while their objects are re-encoded.
	usableShare = 0.9
	// repairAfter is the mover's, if the store gives none.
	repairAfter = 10 * time.Minute
)

var (
	objectives = map[v1alpha1.Objective]planner.Objective{
		v1alpha1.ObjectiveStorage: planner.Storage,
		v1alpha1.ObjectiveLatency: planner.Latency,
		v1alpha1.ObjectiveEnergy:  planner.Energy,
	}
	healths = map[v1alpha1.HoldsWith]planner.Health{
		v1alpha1.HoldsWithAllNodes:    planner.AllNodes,
		v1alpha1.HoldsWithOneNodeDown: planner.OneNodeDown,
		v1alpha1.HoldsWithOneNodeSlow: planner.OneNodeSlow,
	}
)

// Problem states some nodes of a store, and the classes that use them, in order of name, for the planner.
// With nil for the nodes it takes all that the spec asks for. A caller with measurements edits the result.
func Problem(store *v1alpha1.CodedStore, classes []*v1alpha1.CodedStorageClass, nodes []Node) (planner.Problem, error) {
	spec := store.Spec.DeepCopy()
	if spec.SetDefaults(); nodes == nil {
		nodes = Declared(spec, pools.Set{})
	}
	problem := planner.Problem{
		DomainKind: DomainKind(spec), Gateways: int(spec.Gateways), GatewayOverhead: gatewayOverhead, CancelDelay: cancelDelay,
		Repair: planner.Repair{Wait: cmp.Or(seconds(spec.RepairAfter), repairAfter.Seconds()), Movers: int(spec.Movers)},
	}
	if err := addNodes(&problem, pools.All(spec), nodes); err != nil {
		return planner.Problem{}, err
	}
	if link := spec.Network.Bandwidth; link != nil {
		problem.Link = float64(link.Value())
	}
	for _, class := range inPlanningOrder(classes) {
		problem.Classes = append(problem.Classes, Class(class))
	}
	shareDurability(problem.Classes)
	return problem, nil
}

// DomainFailures returns how many failure domains a class asks to survive, or would like to.
func DomainFailures(c planner.Class) int {
	if c.Prefer&planner.SurviveDomain != 0 {
		return max(c.TolerateDomainFailures, 1)
	}
	return c.TolerateDomainFailures
}

// shareDurability gives a class that has tiering, and the class that it names, the stricter of their promises.
func shareDurability(classes []planner.Class) {
	for range classes { // Several may name one.
		for i := range classes {
			at := slices.IndexFunc(classes, func(c planner.Class) bool { return c.Name == classes[i].Tiering.To })
			if at < 0 {
				continue
			}
			for _, pair := range [][2]*planner.Class{{&classes[i], &classes[at]}, {&classes[at], &classes[i]}} {
				c, other := pair[0], pair[1]
				c.TolerateFailures, c.TolerateDomainFailures = max(c.TolerateFailures, other.TolerateFailures), max(c.TolerateDomainFailures, other.TolerateDomainFailures)
				c.WritableWithFailures, c.Nines = max(c.WritableWithFailures, other.WritableWithFailures), max(c.Nines, other.Nines)
			}
		}
	}
}

// HalfLife returns the spec's, or its default.
func HalfLife(t *v1alpha1.Tiering) time.Duration {
	if t.HalfLife == nil {
		return 24 * time.Hour
	}
	return t.HalfLife.Duration
}

// DomainKind returns what people call a store's failure domains.
func DomainKind(spec *v1alpha1.CodedStoreSpec) string {
	switch name := path.Base(spec.TopologyKey); {
	case spec.TopologyKey == "" || name == "hostname":
		return "host"
	case slices.Contains([]string{"zone", "region", "datacenter", "room", "row", "rack"}, name):
		return name
	}
	return "failure domain"
}

// ByAge returns classes oldest first, since the older wins what only one can have.
func ByAge(classes []*v1alpha1.CodedStorageClass) []*v1alpha1.CodedStorageClass {
	return slices.SortedStableFunc(slices.Values(classes), func(a, b *v1alpha1.CodedStorageClass) int {
		return a.CreationTimestamp.Truncate(time.Second).Compare(b.CreationTimestamp.Truncate(time.Second))
	})
}

// inPlanningOrder goes by name, because the order sways the planner's search, and the
// order of a file or of creation must not. Only the youngest are beyond the planner's limit.
func inPlanningOrder(classes []*v1alpha1.CodedStorageClass) []*v1alpha1.CodedStorageClass {
	classes = ByAge(classes)
	slices.SortFunc(classes[:min(len(classes), planner.MaxClasses)], func(a, b *v1alpha1.CodedStorageClass) int { return cmp.Compare(a.Name, b.Name) })
	return classes
}

// Class states one class for the planner.
func Class(class *v1alpha1.CodedStorageClass) planner.Class {
	spec := class.Spec.DeepCopy()
	spec.SetDefaults()
	c := planner.Class{
		Name:       class.Name,
		Rate:       spec.Workload.ReadsPerSecond,
		WriteRate:  spec.Workload.WritesPerSecond,
		Burstiness: *spec.Workload.Burstiness,
		Sizes:      []simulator.Size{{Bytes: spec.Workload.ObjectSize.Value(), Weight: 1}},
		SLO: planner.SLO{
			Percentile: spec.SLO.Percentile, Latency: seconds(spec.SLO.Latency), Mean: seconds(spec.SLO.Mean), WriteLatency: seconds(spec.SLO.WriteLatency),
			Headroom: float64(*spec.SLO.HeadroomPercent) / 100, HoldsWith: healths[spec.SLO.HoldsWith],
		},
		TolerateFailures:       int(*spec.Durability.TolerateFailures),
		TolerateDomainFailures: int(spec.Durability.TolerateDomainFailures),
		Pin:                    planner.Code{N: int(spec.Code.TotalChunks), K: int(spec.Code.DataChunks), Groups: int(spec.Code.Groups)},
		Nines:                  spec.Durability.Nines,
		MaxChunks:              int(spec.Code.MaxTotalChunks),
		Prefer:                 defaults(spec),
		MaxOverhead:            spec.MaxOverhead,
		Objective:              objectives[spec.Objective],
	}
	if spec.Tiering != nil {
		c.Tiering.To = spec.Tiering.To
	}
	if stored := spec.Workload.StoredBytes; stored != nil {
		c.StoredBytes = stored.Value()
	}
	if writable := spec.Durability.WritableWithFailures; writable != nil {
		c.WritableWithFailures = int(*writable)
	}
	return c
}

// defaults returns those on which a spec is silent.
func defaults(spec *v1alpha1.CodedStorageClassSpec) planner.Defaults {
	d, durability, code := planner.SafeDefaults, spec.Durability, spec.Code
	if *durability.TolerateFailures == 0 && durability.TolerateDomainFailures == 0 {
		d = planner.FewChunks
	}
	if spec.Objective == v1alpha1.ObjectiveLatency && spec.MaxOverhead == 0 { // Otherwise storage has a price or a limit already.
		d |= planner.ModestOverhead
	}
	if durability.Nines > 0 { // They assume that a rebuild can start.
		d |= planner.SpareNode
	}
	if durability.StatesNoDomainFailures {
		d &^= planner.SurviveDomain | planner.WritableWithDomainDown
	}
	if durability.WritableWithFailures != nil {
		d &^= planner.WritableWithNodeDown | planner.WritableWithDomainDown
	}
	if code.MaxTotalChunks > 0 || code.TotalChunks > 0 || code.DataChunks+*durability.TolerateFailures > planner.SafeChunks {
		d &^= planner.FewChunks
	}
	return d
}

func seconds(d *metav1.Duration) float64 {
	if d == nil {
		return 0
	}
	return d.Seconds()
}
