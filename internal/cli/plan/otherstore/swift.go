package otherstore

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	swiftMostCopies, swiftMostFragments = 10, 32
	// swiftSegment is ec_object_segment_size, and swiftDiskChunk an object server's disk_chunk_size.
	swiftSegment, swiftDiskChunk = 1 << 20, 64 << 10
	// Bounds on concurrency_timeout, in seconds. The longer is its default.
	swiftShortestTimeout, swiftLongestTimeout = 0.001, 0.5
	swiftPartitionsPerDevice                  = 100
)

// swift is OpenStack Swift, with a device for each node, a zone for each failure
// domain and a storage policy for each class.
type swift struct{ *store }

func (swift) traits() traits {
	return traits{
		title: "Swift", placement: anyDisks, standIns: true, quorumRule: "Swift must store k+1 fragments, or half of the replicas",
		noGroups: "Swift's ec_duplication_factor is experimental, and meant for composite rings across regions",
		leftOut:  []string{"the lookups of accounts, containers and inodes", "seeks between the segments of one file"},
	}
}

func (s swift) check() error {
	for i, class := range s.Classes {
		switch {
		case strings.Contains(class.Name, "."):
			return fmt.Errorf("class %q: metadata.name: the name of a Swift policy has only letters, digits and dashes", class.Name)
		case i > 0 && class.Name == "policy-0":
			return fmt.Errorf("class %q: metadata.name: Swift keeps that name for its first policy, which is %q", class.Name, s.Classes[0].Name)
		}
	}
	return nil
}

func (s swift) codes() []planner.Code {
	return copiesAndCodes(min(s.Nodes, swiftMostFragments), 1, swiftMostCopies, swiftMostFragments, swiftMostFragments)
}

func (s swift) limits() string {
	return fmt.Sprintf("a Swift policy is planned with up to %d replicas, or up to %d fragments of which at least one is parity, each on a device of its own, and the store has %s",
		swiftMostCopies, swiftMostFragments, units.Count(s.Nodes, "device"))
}

// perDomain is the largest zone's share, because a ring puts weights before dispersion.
func (s swift) perDomain(code planner.Code) int {
	return divideUp(code.N*divideUp(s.Nodes, s.domains), s.Nodes)
}

func (swift) writeQuorum(code planner.Code) int {
	if code.K == 1 {
		return (code.N + 1) / 2
	}
	return code.K + 1
}

func (swift) advice() []advice {
	return []advice{{
		met: func(c planner.Code) bool { return c.K > 1 || c.N >= 3 },
		warning: func(planner.Code) string {
			return "Swift recommends three replicas. With fewer, a write is acknowledged once one disk has it."
		},
	}}
}

func (swift) settings(code planner.Code, slo planner.SLO) []setting {
	var settings []setting
	add := func(asks int, hedge float64) {
		s := setting{Code: code, asks: asks, hedge: hedge, opening: swiftDiskChunk, block: divideUp(swiftSegment, int64(code.K)), quorum: code.K}
		if !slices.Contains(settings, s) {
			settings = append(settings, s)
		}
	}
	timeout := func(share float64) float64 {
		return units.Round(min(max(share*cmp.Or(slo.Latency, 3*slo.Mean), swiftShortestTimeout), swiftLongestTimeout), 2)
	}
	if add(code.K, 0); code.N == code.K {
		return settings
	}
	add(code.K, timeout(0.5))
	add(code.K, timeout(0.25))
	if code.K == 1 {
		add(code.N, 0) // Replicas have no extra requests, but a timeout of zero asks all of them.
	} else {
		add(code.K+1, timeout(0.5))
		add(code.N, timeout(0.5))
	}
	return settings
}

func (s swift) describe(class int, set setting) (selectedBy, reads string) {
	selectedBy = "default"
	if class > 0 {
		selectedBy = "containers made with X-Storage-Policy: " + s.Classes[class].Name + s.suchAs(class)
	}
	reads = units.Count(set.asks, "fragment")
	if set.K == 1 {
		reads = units.Count(set.asks, "replica")
	}
	if set.asks > set.K {
		reads += " at once"
	}
	if set.hedge > 0 && set.asks < set.N {
		reads += ", and one more after each " + units.Seconds(set.hedge) + " of waiting"
	}
	return selectedBy, reads
}

func (s swift) files(plan []setting) []File {
	var policies, proxy, rings strings.Builder
	policies.WriteString("# For a new cluster. In one that has policies, give these the next free indexes\n# in all three files: a policy's index and fragments cannot be changed later.\n")
	proxy.WriteString("# How the proxies read each policy.\n")
	rings.WriteString("# Then add each device to each ring, with its failure domain as its zone, and rebalance.\n")
	partitionPower := bits.Len(uint(swiftPartitionsPerDevice*s.Nodes - 1))
	for i, set := range plan {
		fmt.Fprintf(&policies, "\n[storage-policy:%d]\nname = %s\ndefault = %t\n", i, s.Classes[i].Name, i == 0)
		if set.K == 1 {
			policies.WriteString("policy_type = replication\n")
		} else {
			fmt.Fprintf(&policies, "policy_type = erasure_coding\nec_type = liberasurecode_rs_vand\n"+
				"ec_num_data_fragments = %d\nec_num_parity_fragments = %d\nec_object_segment_size = %d\nec_duplication_factor = 1\n",
				set.K, set.parity(), swiftSegment)
		}

		concurrent := set.hedge > 0 || set.asks > set.K
		fmt.Fprintf(&proxy, "\n[proxy-server:policy:%d]\nsorting_method = shuffle\nconcurrent_gets = %t\n", i, concurrent)
		if concurrent {
			fmt.Fprintf(&proxy, "concurrency_timeout = %s\n", units.Number(set.hedge))
		}
		if concurrent && set.K > 1 {
			fmt.Fprintf(&proxy, "concurrent_ec_extra_requests = %d\n", set.asks-set.K)
		}

		ring := "object"
		if i > 0 {
			ring = fmt.Sprint("object-", i)
		}
		fmt.Fprintf(&rings, "swift-ring-builder %s.builder create %d %d 1\n", ring, partitionPower, set.N)
	}
	return []File{{"swift.conf", policies.String()}, {"proxy-server.conf", proxy.String()}, {"rings.sh", rings.String()}}
}
