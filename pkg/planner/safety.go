package planner

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/kofn-io/kofn/pkg/internal/layout"
)

// UsualFailureRate is the share of the disks that are taken to fail in a year, unless a problem says.
const UsualFailureRate = 0.02

const (
	year      = 365 * 86400
	mostNines = 99
)

// Repair is how often disks fail, and what is known of their rebuilding.
type Repair struct {
	// FailureRate is each disk's failures a year. Zero means UsualFailureRate.
	FailureRate float64
	// Wait is the time from a failure until its rebuild begins.
	Wait float64
	// Speed, if it was measured, is the bytes of objects a second that are repaired.
	Speed float64
	// Time, if it is known, is that of a rebuild, whatever the codes.
	Time float64
	// Movers is how many processes share the repairs. Zero means one.
	Movers int
}

// Assessment is what follows from a store's codes without any simulation.
type Assessment struct {
	// Classes are in the order of Problem.Classes.
	Classes []Safety
	// RebuildTime is how long the chunks of a lost disk take to rebuild, and RefillTime how long
	// if all go to its replacement. They are the same if no disk is spare.
	RebuildTime, RefillTime float64
	// Filled says that the classes without StoredBytes were taken to share all the space that the others leave.
	Filled bool
	// Fullest is the share of its capacity that the StoredBytes take of the fullest disk. Objects
	// is their number, and ChunksPerNode that of their chunks on a disk, of which PackedPerNode are small enough for its packs.
	Fullest, Objects, ChunksPerNode, PackedPerNode float64
	// GatewayBytes and NodeBytes are the bytes a second, in the busier direction and with headroom, on each one's link.
	GatewayBytes, NodeBytes float64
	// Domains is the number of failure domains, and LargestDomain the most nodes in one.
	Domains, LargestDomain int
}

// Safety is what one class's code survives.
type Safety struct {
	ToleratesDomainFailures int
	// WritableWithFailures and WritableWithDomainFailures are how many nodes, or
	// else whole domains, can be down while the class takes writes and serves all reads.
	WritableWithFailures, WritableWithDomainFailures int
	// ObjectRisk is the chance that a given object is lost within a year, and AnyRisk that some object
	// of the class is. Nines is −log10(ObjectRisk).
	Nines, ObjectRisk, AnyRisk float64
	// Lacks holds the class's preferred defaults that the code goes against.
	Lacks Defaults
	// Usable is the bytes of objects that fit, if the class has the store to itself.
	Usable float64

	// The loss of fatal disks together loses an object, if they are one of a share fatalShare of all such sets.
	fatal      int
	fatalShare float64
}

// RiskAtOnce returns the chance that some object is lost if that many disks, chosen at random, are at once
// (Cidon et al., "Copysets: Reducing the Frequency of Data Loss in Cloud Storage").
func (s Safety) RiskAtOnce(disks int) float64 {
	if disks < s.fatal {
		return 0
	}
	return atLeastOnce(s.fatalShare, math.Exp(logChoose(disks, s.fatal)))
}

// Assess says how safe a problem's classes are at the given codes, and what they need of the store.
func Assess(problem Problem, codes []Code) (Assessment, error) {
	var plan Plan
	for _, code := range codes {
		plan.Classes = append(plan.Classes, ClassPlan{Code: code})
	}
	s, err := newStoreFor(problem, plan)
	if err != nil {
		return Assessment{}, err
	}
	sizes := s.topology.domainSizes()
	a := Assessment{RebuildTime: s.rebuildTime(codes, false), Domains: len(sizes), LargestDomain: sizes[0]}
	a.RefillTime = max(s.rebuildTime(codes, true), a.RebuildTime)
	var demands []demand
	for i, code := range codes {
		a.Classes, demands = append(a.Classes, s.safety(i, codes, a.RebuildTime)), append(demands, s.demand(i, code, code.K))
		stored := float64(s.Classes[i].StoredBytes)
		a.Filled = a.Filled || stored == 0 && s.RawCapacity > 0
		if usable := a.Classes[i].Usable; usable > 0 {
			a.Fullest += stored / usable
		}
		for _, p := range code.parts() {
			for size, count := range s.Classes[i].objects(p.bytes * stored) {
				n, k, _ := p.Stripe(size)
				chunks := count * float64(p.Groups*n) / float64(s.Nodes)
				if a.Objects, a.ChunksPerNode = a.Objects+count, a.ChunksPerNode+chunks; size/int64(k) <= layout.PackedBytes {
					a.PackedPerNode += chunks
				}
			}
		}
	}
	load := s.gatewayLoad(demands, true)
	a.GatewayBytes, a.NodeBytes = load.bytes/float64(s.Gateways), load.nodeBytes/float64(s.Nodes)
	return a, nil
}

// NodeMemory returns the bytes that a node needs to find its packed chunks.
func (a Assessment) NodeMemory() float64 { return a.PackedPerNode * layout.PackedChunkMemory }

func (s *store) safety(class int, codes []Code, rebuildTime float64) Safety {
	code, t := codes[class], s.topology
	safety := Safety{
		ToleratesDomainFailures: t.domainTolerance(code), WritableWithFailures: t.writable(code), WritableWithDomainFailures: t.domainsWritable(code),
		Lacks:  t.lacks(code) & s.Classes[class].Prefer,
		Usable: float64(s.RawCapacity) / blended(code, func(c Code) float64 { return s.footprint(class, c) * t.crowding(c) }),
		fatal:  code.ToleratesFailures() + 1,
	}
	safety.Nines = s.nines(code, rebuildTime)
	safety.ObjectRisk = math.Pow(10, -safety.Nines)

	if cold := code.Cold.Code(); code.Tiered() && s.nines(cold, rebuildTime) < s.nines(code.Hot(), rebuildTime) { // All objects are taken to be at the weaker.
		code = cold
	}
	// Each object makes some sets of disks fatal, and many objects leave none out that the placement allows.
	lost, allowed := code.N-code.K+1, t.logFatalSets(code)
	var logSpared float64
	for size, count := range s.Classes[class].objects(s.stored(class, codes)) {
		n, _, _ := code.Stripe(size)
		logSpared += max(count, 1) * math.Log1p(-min(math.Exp(logChoose(n, lost)-allowed), 1))
	}
	logSets := allowed + math.Log(-math.Expm1(logSpared))
	safety.AnyRisk = max(-math.Expm1(-math.Exp(s.logLossRate(logSets, safety.fatal, rebuildTime))), safety.ObjectRisk)
	safety.fatalShare = min(math.Exp(logSets-logChoose(s.Nodes, safety.fatal)), 1)
	return safety
}

// nines is for an object of the code's full width. Those that are kept as copies are safer.
func (s *store) nines(code Code, rebuildTime float64) float64 {
	if code.Tiered() {
		return weakest(code, func(c Code) float64 { return s.nines(c, rebuildTime) })
	}
	rate := math.Exp(s.logLossRate(logChoose(code.N, code.N-code.K+1), code.ToleratesFailures()+1, rebuildTime))
	return min(math.Abs(math.Log10(-math.Expm1(-rate))), mostNines)
}

// logLossRate returns the logarithm of how often in a year all disks are out in one of some sets of fatal disks each. It is the leading
// term of the Markov chain in which disks fail at a rate λ and are each out for a time T: a set's last disk fails while its
// others are out, at fatal·λ·(λT)^(fatal−1). For the C(n, m+1) sets of one object, that is C(n,k)·k·λ·(λT)^m.
func (s *store) logLossRate(logSets float64, fatal int, rebuildTime float64) float64 {
	failures := cmp.Or(s.Repair.FailureRate, UsualFailureRate)
	out := min(max(failures*(s.Repair.Wait+rebuildTime)/year, 1e-300), 1)
	return logSets + math.Log(float64(fatal)*failures) + float64(fatal-1)*math.Log(out)
}

func logChoose(n, k int) float64 { return combin.LogGeneralizedBinomial(float64(n), float64(k)) }

// atLeastOnce returns the chance that one of some independent tries comes true.
func atLeastOnce(chance, tries float64) float64 { return -math.Expm1(tries * math.Log1p(-chance)) }
