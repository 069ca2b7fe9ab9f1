package extent

import (
	"maps"
	"slices"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A State is one configuration and the connections that go with it. It never changes.
type State struct {
	Config *records.Config
	Nodes  []*Node

	// domains numbers each node's failure domain.
	domains []int
	scopes  sync.Map // a scopeKey to its *scope
	reads   map[readers]readRule
}

func newState(config *records.Config, nodes []*Node) *State {
	s := &State{Config: config, Nodes: nodes, reads: readRules(config.Classes)}
	for i, node := range config.Nodes {
		domain := i
		if node.Domain != "" {
			domain = slices.IndexFunc(config.Nodes, func(other records.Node) bool { return other.Domain == node.Domain })
		}
		s.domains = append(s.domains, domain)
	}
	return s
}

// OutlastsADomain reports whether an extent has a chunk to spare while any one failure domain is down.
func (s *State) OutlastsADomain(e *records.Extent) bool {
	domains := make([]int, len(e.Slots))
	for i, slot := range e.Slots {
		if domains[i] = -1; !slot.Lost && slot.Node < len(s.domains) {
			domains[i] = s.domains[slot.Node]
		}
	}
	for i, down := range domains {
		if slices.Index(domains, down) == i && e.Tolerance(func(slot int) bool { return domains[slot] >= 0 && domains[slot] != down }) < 1 {
			return false
		}
	}
	return true
}

// DomainTolerance returns how many failure domains can be lost with some nodes, which hold an extent's chunks
// in order. As the planner does, it counts on the sturdiest group, or on the domains holding too few chunks.
func (s *State) DomainTolerance(code codec.Code, nodes []int) int {
	survives := func(nodes []int, spare int) (count int) {
		held := map[int]int{}
		for _, node := range nodes {
			held[s.domains[node]]++
		}
		for _, chunks := range slices.Backward(slices.Sorted(maps.Values(held))) {
			if spare -= chunks; spare >= 0 {
				count++
			}
		}
		return count
	}
	tolerance := survives(nodes, len(nodes)/code.N*(code.N-code.K+1)-1)
	for group := range slices.Chunk(nodes, code.N) {
		tolerance = max(tolerance, survives(group, code.N-code.K))
	}
	return tolerance
}

// cost returns the disk time, in seconds, that a read of the given length is expected to take.
func (s *State) cost(length int64) float64 {
	if s.Config.Bandwidth <= 0 {
		return 0
	}
	return s.Config.Setup.Seconds() + float64(length)/s.Config.Bandwidth
}
