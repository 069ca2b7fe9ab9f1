package otherstore

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	rookMostCopies, rookMostData, rookMostParity = 10, 20, 8
	rookLongestName, rookMostStorageClasses      = 38, 10
	// rookAdvisedData is the k above which Ceph discourages a code.
	rookAdvisedData = 8
	// rookChunk is rgw_max_chunk_size: the most that the gateway reads in one request.
	rookChunk = 4 << 20

	hostLabel = "kubernetes.io/hostname"
)

// crushLevels gives the level of Ceph's CRUSH map that Rook makes of each node label.
var crushLevels = map[string]string{
	hostLabel:                       "host",
	"topology.kubernetes.io/region": "region",
	"topology.kubernetes.io/zone":   "zone",
	"topology.rook.io/datacenter":   "datacenter",
	"topology.rook.io/room":         "room",
	"topology.rook.io/pod":          "pod",
	"topology.rook.io/pdu":          "pdu",
	"topology.rook.io/row":          "row",
	"topology.rook.io/rack":         "rack",
	"topology.rook.io/chassis":      "chassis",
}

// rook is Ceph's object gateway as Rook runs it, with an OSD for each node and a pool for each class.
type rook struct{ *store }

// newRook makes each placement as durable as the storage classes, because the head
// of an object stays in its bucket's own pool, and the object is lost with it.
func newRook(s *store) system {
	r := rook{s}
	r.leansOn = map[int][]int{}
	for _, class := range r.storageClasses() {
		for i := range r.Classes {
			if placement := &r.Classes[i]; r.isPlacement(i) {
				r.leansOn[class] = append(r.leansOn[class], i)
				placement.TolerateFailures = max(placement.TolerateFailures, r.Classes[class].TolerateFailures)
				placement.TolerateDomainFailures = max(placement.TolerateDomainFailures, r.Classes[class].TolerateDomainFailures)
				placement.WritableWithFailures = max(placement.WritableWithFailures, r.Classes[class].WritableWithFailures)
				placement.Nines = max(placement.Nines, r.Classes[class].Nines)
			}
		}
	}
	return r
}

func (rook) traits() traits {
	return traits{
		title: "Ceph", placement: distinctDomains, noGroups: "a Ceph pool keeps one coded copy",
		quorumRule: "Ceph serves nothing below min_size, which is k+1 or at least two copies", nearFull: 0.85,
		leftOut: []string{
			"the hop through the primary OSD, and BlueStore's lookups",
			"the head object that is read first if an object is not in STANDARD",
		},
	}
}

func (r rook) check() error {
	switch {
	case len(r.name) > rookLongestName:
		return fmt.Errorf("store %q: metadata.name: Rook takes at most %d characters", r.name, rookLongestName)
	case crushLevels[r.topologyKey] == "":
		return fmt.Errorf("store %q: spec.topologyKey: Rook makes no failure domain of %q; use one of %s",
			r.name, r.topologyKey, strings.Join(slices.Sorted(maps.Keys(crushLevels)), ", "))
	case len(r.storageClasses()) > rookMostStorageClasses:
		return fmt.Errorf("%d classes have an s3StorageClass other than %s, and Rook takes %d", len(r.storageClasses()), standard, rookMostStorageClasses)
	}
	for i, class := range r.objects {
		if i > 0 && r.isPlacement(i) && (class.Name == "default" || class.Name == "default-placement") {
			return fmt.Errorf("class %q: metadata.name: Rook keeps that name for the default class, which is %q", class.Name, r.objects[0].Name)
		}
	}
	return r.checkStandard(r.traits().title)
}

// storageClasses returns the classes that a header selects.
func (r rook) storageClasses() (classes []int) {
	for i, class := range r.objects {
		if name := class.Spec.S3StorageClass; name != "" && name != standard {
			classes = append(classes, i)
		}
	}
	return classes
}

// isPlacement reports whether a class holds whole buckets.
func (r rook) isPlacement(class int) bool {
	spec := r.objects[class].Spec
	return class == 0 || len(spec.Buckets) > 0 || spec.S3StorageClass == ""
}

// codes has several chunks in a failure domain only if there are three domains or more.
func (r rook) codes() []planner.Code {
	widest := r.domains
	if r.domains >= 3 {
		widest *= r.Nodes / r.domains
	}
	return copiesAndCodes(widest, 2, min(rookMostCopies, r.domains), rookMostData, rookMostParity)
}

func (r rook) limits() string {
	limits := fmt.Sprintf("a Ceph pool is planned with 2 to %d copies, each in a %s of its own, or with 2 to %d data and 1 to %d coding chunks, and the store has %s in %s",
		rookMostCopies, r.DomainKind, rookMostData, rookMostParity, units.Count(r.Nodes, "disk"), units.Count(r.domains, r.DomainKind))
	if len(r.leansOn) > 0 {
		limits += "; a bucket's pool must be as durable as every storage class, whose head objects it holds"
	}
	return limits
}

// perDomain leaves a domain spare for a code that is wider than the domains, if it then still serves with one down.
func (r rook) perDomain(code planner.Code) int {
	if code.N > r.domains && r.domains > 3 {
		if each := divideUp(code.N, r.domains-1); each < code.N-code.K && each <= r.Nodes/r.domains {
			return each
		}
	}
	return divideUp(code.N, r.domains)
}

func (r rook) domainsUsed(code planner.Code) int { return divideUp(code.N, r.perDomain(code)) }

// writeQuorum is min_size: Ceph's default for copies but never one, and the k+1 that it recommends for codes.
func (rook) writeQuorum(code planner.Code) int {
	if code.K == 1 {
		return min(max(code.N-code.N/2, 2), code.N)
	}
	return code.K + 1
}

func (r rook) advice() []advice {
	return []advice{{
		met: func(c planner.Code) bool { return c.N-c.K >= 2 },
		warning: func(c planner.Code) string {
			return fmt.Sprintf("Ceph strongly discourages %v for production data, since one failure leaves no redundancy.", c)
		},
	}, {
		met: func(c planner.Code) bool { return c.K <= rookAdvisedData },
		warning: func(c planner.Code) string {
			return fmt.Sprintf("Ceph discourages more than %d data chunks: %v saves little more, and recovers slowly.", rookAdvisedData, c)
		},
	}, {
		met: func(c planner.Code) bool { return r.perDomain(c) == 1 }, within: 3,
	}, {
		met: func(c planner.Code) bool { return r.domainsUsed(c) < r.domains },
		warning: func(c planner.Code) string {
			return fmt.Sprintf("%v leaves no spare %s, so Ceph cannot heal until a lost one is replaced. It advises %d.", c, r.DomainKind, r.domains+1)
		},
	}}
}

func (r rook) settings(code planner.Code, _ planner.SLO) []setting {
	plain := setting{Code: code, asks: code.K, opening: rookChunk, block: rookChunk, quorum: r.writeQuorum(code), perDomain: r.perDomain(code)}
	if code.K == 1 {
		return []setting{plain}
	}
	fastRead := plain
	fastRead.asks = code.N
	return []setting{plain, fastRead}
}

func (r rook) describe(class int, s setting) (selectedBy, reads string) {
	var ways []string
	if class == 0 {
		ways = append(ways, "default")
	} else if r.isPlacement(class) {
		ways = append(ways, fmt.Sprintf("buckets made with LocationConstraint %s:%s%s", r.name, r.objects[class].Name, r.suchAs(class)))
	}
	if slices.Contains(r.storageClasses(), class) {
		ways = append(ways, "x-amz-storage-class: "+r.objects[class].Spec.S3StorageClass)
	}
	switch {
	case s.K == 1:
		reads = "the primary copy"
	case s.asks == s.K:
		reads = fmt.Sprintf("the %d data chunks", s.K)
	default:
		reads = fmt.Sprintf("all %d chunks, of which the first %d count (fast_read)", s.N, s.K)
	}
	return strings.Join(ways, ", or "), fmt.Sprintf("%s; none while fewer than %d of its %d OSDs are up (min_size)", reads, s.quorum, s.N)
}

// files quotes every name, since YAML reads one such as "no" or "007" as something else.
func (r rook) files(plan []setting) []File {
	// The metadata must survive all that any class does.
	copies := 3
	for _, class := range r.Classes {
		copies = max(copies, class.TolerateFailures+1, class.TolerateDomainFailures+1)
	}
	metadata := r.settings(planner.Code{N: min(copies, r.domains), K: 1, Groups: 1}, planner.SLO{})[0]

	var out strings.Builder
	out.WriteString("# For a CephCluster in the namespace rook-ceph. A pool's chunks cannot be changed later.\n")
	if len(plan) == 1 && len(r.storageClasses()) == 0 {
		out.WriteString(rookHead("CephObjectStore", r.name))
		fmt.Fprintf(&out, "  metadataPool:\n%s  dataPool:\n%s  preservePoolsOnDelete: true\n", r.pool(metadata, "    "), r.pool(plan[0], "    "))
	} else {
		r.writeSharedPools(&out, plan, metadata)
	}
	fmt.Fprintf(&out, "  gateway:\n    port: 80\n    instances: %d\n", r.Gateways)
	return []File{{"object-store.yaml", out.String()}}
}

func (r rook) writeSharedPools(out *strings.Builder, plan []setting, metadata setting) {
	pool := func(name, more string, s setting) {
		fmt.Fprintf(out, "%s%s  application: rgw\n%s---\n", rookHead("CephBlockPool", name), more, r.pool(s, "  "))
	}
	metadataPool := r.name + "-meta"
	dataPool := func(class int) string { return r.name + "-" + r.objects[class].Name + "-data" }
	out.WriteString("# Leave this first pool out if the cluster already has an object store.\n")
	pool("rgw-root", "  name: .rgw.root\n", metadata)
	pool(metadataPool, "", metadata)
	for i, s := range plan {
		if r.isPlacement(i) && len(r.leansOn) > 0 {
			out.WriteString("# This pool also holds the head objects of each storage class, so it is at least as durable as they ask.\n")
		}
		pool(dataPool(i), "", s)
	}
	out.WriteString(rookHead("CephObjectStore", r.name))
	out.WriteString("  sharedPools:\n    preserveRadosNamespaceDataOnDelete: true\n    # Rook calls placements experimental.\n    poolPlacements:\n")
	for i, class := range r.objects {
		if !r.isPlacement(i) {
			continue
		}
		fmt.Fprintf(out, "    - name: %q\n      default: %t\n      metadataPoolName: %q\n      dataPoolName: %q\n", class.Name, i == 0, metadataPool, dataPool(i))
		// As in kofn, the header comes before the bucket, so every placement has every storage class.
		for at, other := range r.storageClasses() {
			if at == 0 {
				out.WriteString("      storageClasses:\n")
			}
			fmt.Fprintf(out, "      - name: %q\n        dataPoolName: %q\n", r.objects[other].Spec.S3StorageClass, dataPool(other))
		}
	}
}

func rookHead(kind, name string) string {
	return fmt.Sprintf("apiVersion: ceph.rook.io/v1\nkind: %s\nmetadata:\n  name: %q\n  namespace: rook-ceph\nspec:\n", kind, name)
}

// pool writes the fields of a pool's spec, each line after the given indent.
func (r rook) pool(s setting, indent string) string {
	lines := []string{"failureDomain: " + crushLevels[r.topologyKey]}
	if s.K == 1 {
		lines = append(lines, fmt.Sprintf("replicated: {size: %d}", s.N), fmt.Sprintf(`parameters: {min_size: "%d"}`, s.quorum))
	} else {
		var spread string
		if s.perDomain > 1 {
			lines = append(lines, fmt.Sprintf("# Up to %d chunks share a %s. That needs Ceph Squid or later on all OSDs and clients, and a Rook whose CRD has these fields.", s.perDomain, r.DomainKind))
			spread = fmt.Sprintf(", crushNumFailureDomains: %d, crushOSDsPerFailureDomain: %d", r.domainsUsed(s.Code), s.perDomain)
		}
		lines = append(lines, fmt.Sprintf("erasureCoded: {dataChunks: %d, codingChunks: %d%s}", s.K, s.parity(), spread),
			fmt.Sprintf(`parameters: {min_size: "%d", fast_read: "%d"}`, s.quorum, min(s.asks-s.K, 1)))
	}
	return indent + strings.Join(lines, "\n"+indent) + "\n"
}
