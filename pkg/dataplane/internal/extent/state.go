package extent

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// StripeSize does not depend on k, so that neither does the time to a first byte.
const StripeSize = layout.StripeBytes

// CodeFor returns the code in which a class keeps an extent of the given size. A
// tiny one is kept as copies, since n shards would take more seeks than they do, and
// with their labels about as much room.
func CodeFor(class *records.Class, size int64) codec.Code {
	n, k, _ := layout.Stripe(class.N, class.K, class.CopiesUpTo, size)
	return codec.Code{N: n, K: k}
}

// IsSmall reports whether a class keeps an extent of some size as copies, whatever its code.
func IsSmall(class *records.Class, size int64) bool { return layout.AsCopies(class.CopiesUpTo, size) }

// IsAt reports whether an extent has a class's code and groups. A nil class has none.
func IsAt(e *records.Extent, class *records.Class) bool {
	return class != nil && e.Code == CodeFor(class, e.Size) && e.Groups() == class.Groups
}

// A State is one configuration and the connections that go with it. It never changes.
type State struct {
	Config *records.Config
	Nodes  []*Node

	// domains numbers each node's failure domain.
	domains []int
	scopes  sync.Map // a scopeKey to its *scope
	reads   map[readers]readRule
}

// readers are the reads of one class's sample, or of the rest of it.
type readers struct {
	class   string
	sampled bool
}

// A readRule is how the extents of one class are read.
type readRule struct {
	strategy scheduler.Strategy
	// extra is the fan-out beyond k, which carries over to extents in other codes.
	extra     int
	hedgeTiny bool
	level     scheduler.Level
	timeout   time.Duration
}

const (
	fetchTimeout = 10 * time.Second
	// defaultHedge is for a class that the configuration gives no delay, or does not have.
	defaultHedge = 250 * time.Millisecond
)

var (
	plainRead = readRule{strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, HedgeDelay: defaultHedge.Seconds()}, timeout: fetchTimeout}
	// Background reads wait behind all others, so they are given longer.
	backgroundRead = readRule{strategy: scheduler.Strategy{Policy: scheduler.SEDPTNR, HedgeDelay: 2}, level: scheduler.Background, timeout: time.Minute}
)

func newState(config *records.Config, nodes []*Node) *State {
	s := &State{Config: config, Nodes: nodes, reads: map[readers]readRule{}}
	for i, node := range config.Nodes {
		domain := i
		if node.Domain != "" {
			domain = slices.IndexFunc(config.Nodes, func(other records.Node) bool { return other.Domain == node.Domain })
		}
		s.domains = append(s.domains, domain)
	}
	for _, class := range config.Classes {
		rule := plainRead
		rule.extra, rule.hedgeTiny, rule.level = max(class.Fanout-class.K, 0), class.HedgeTiny, class.Level
		rule.strategy.HedgeDelay = cmp.Or(class.HedgeDelay, defaultHedge).Seconds()
		// During an upgrade the operator may know a name that this binary does not. Any policy reads correctly.
		if rule.strategy.Policy.UnmarshalText([]byte(class.Policy)) != nil {
			rule.strategy.Policy = plainRead.strategy.Policy
		}
		if rule.strategy.GroupChoice.UnmarshalText([]byte(class.GroupChoice)) != nil {
			rule.strategy.GroupChoice = scheduler.Uniform
		}
		s.reads[readers{class.Name, false}] = rule
		if sample := class.Sample; sample.Percent > 0 {
			if rule.extra = max(sample.Fanout-sample.K, 0); rule.extra > 0 && rule.strategy.Policy == scheduler.SEDPTNR {
				rule.strategy.Policy = scheduler.SEDPTWCR
			}
		}
		s.reads[readers{class.Name, true}] = rule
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
