package control

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/tiering"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// idleThreads is L for a store that has no class to plan it for.
const idleThreads = 256

func duration(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds * float64(time.Second)))
}

// configure returns the configuration that the tuners' plans call for.
func (p *pass) configure() index.Config {
	var old index.Config
	if p.config != nil {
		old = *p.config
	}
	spec := p.Store.Spec.DeepCopy()
	spec.SetDefaults()
	next := index.Config{
		Grace: spec.GracePeriod.Duration, Paused: p.Store.Paused(), NoPublic: spec.Access.PublicBuckets == v1alpha1.PermissionForbid,
		Windows: translate.Windows(spec.MoveWindows), NodesMoved: old.NodesMoved,
	}
	if spec.RepairAfter != nil {
		next.RepairAfter = spec.RepairAfter.Duration
	}
	for number := range p.members {
		m := &p.members[number]
		node := m.published(number)
		node.Draining = m.retired() || m.leaving && p.drainRefused == "" && p.draining(number)
		if number < len(old.Nodes) && old.Nodes[number].Domain != "" && !m.retired() {
			next.NodesMoved = next.NodesMoved || old.Nodes[number].Domain != node.Domain
		}
		next.Nodes = append(next.Nodes, node)
	}
	p.configureShared(&next)
	for _, class := range p.classes {
		if c := p.configureClass(class, old.Class(class.Name), &next); c != nil {
			next.Classes = append(next.Classes, *c)
		}
	}
	p.route(&next, &old)
	p.routeBuckets(&next)
	for _, class := range old.Classes {
		if p.class(class.Name) == nil && (!p.counted() || isRouted(&class) || !isEmpty(p.report.Classes[class.Name])) {
			next.Classes = append(next.Classes, unrouted(class))
		}
	}
	slices.SortFunc(next.Classes, func(a, b index.Class) int { return strings.Compare(a.Name, b.Name) })

	// A node starts to drain together with the plans that allow for it. If the planner has failed, the old code still needs it.
	smaller := index.Config{Nodes: slices.Clone(next.Nodes)}
	for _, number := range p.leaving() {
		smaller.Nodes[number].Draining = true
	}
	if p.drainRefused == "" && !p.planning() && !slices.ContainsFunc(next.Classes, func(c index.Class) bool { return !fits(&c, &smaller) }) {
		next.Nodes = smaller.Nodes
	}
	return next
}

func fits(c *index.Class, on *index.Config) bool { return codeOf(c).FitsOn(on.NodesFor(c)) }

// configureShared sets what all sets have in common. A gateway has the threads of each, and the mover the pace of the slowest that needs it.
func (p *pass) configureShared(next *index.Config) {
	var rates, busyRates []int64
	disk := p.sets[0].in.Declared.Disk
	for _, s := range slices.Backward(p.sets) {
		if state := &s.tuned.State; len(state.Plan.Classes) > 0 {
			next.Threads, next.AgeLimit, disk = next.Threads+state.Plan.Threads, max(next.AgeLimit, duration(state.Plan.AgeLimit)), s.in.Declared.Disk
			if rates = append(rates, state.MoveRate); slices.ContainsFunc(s.Classes, func(c *v1alpha1.CodedStorageClass) bool { return s.in.Classes[c.Name].Pending > 0 }) {
				busyRates = append(busyRates, state.MoveRate)
			}
		}
	}
	if len(busyRates) > 0 {
		rates = busyRates
	}
	if len(rates) > 0 {
		next.MoveRate = slices.Min(rates)
	}
	next.Threads, next.Setup, next.Bandwidth = cmp.Or(next.Threads, idleThreads), duration(disk.Setup.Mean()), disk.Bandwidth
}

// configureClass returns a class without its routes, or nil if it has never had a plan. It takes new pools only together with a plan for them.
func (p *pass) configureClass(class *v1alpha1.CodedStorageClass, old *index.Class, next *index.Config) *index.Class {
	s, declared := p.setOf(class), translate.Class(class)
	if i := slices.IndexFunc(s.in.Declared.Classes, func(c planner.Class) bool { return c.Name == class.Name }); i >= 0 {
		declared = s.in.Declared.Classes[i]
	}
	state := &s.tuned.State
	plan, planned := state.Plan.Classes[class.Name]
	code, cold := plan.Code, plan.Code.Cold
	c := index.Class{
		Name: class.Name, N: code.N, K: code.K, Groups: code.Groups, CopiesUpTo: code.CopiesUpTo, Pools: slices.Sorted(slices.Values(class.Spec.Pools)),
		Policy: plan.Strategy.Policy.String(), GroupChoice: plan.Strategy.GroupChoice.String(),
		Fanout: plan.Strategy.Fanout, HedgeDelay: duration(plan.Strategy.HedgeDelay), Level: state.Plan.Discipline.Level(plan.Priority),
		HedgeTiny: s.in.Declared.HedgesTiny(&declared, plan.Strategy),
		Tiering:   index.Tiering{N: cold.N, K: cold.K, Groups: cold.Groups, Reads: cold.Reads, Bytes: cold.Bytes},
	}
	// A tuner that finds no safe plan keeps the old code, which was made for the old pools.
	unsafe := slices.Contains([]string{tuner.NoDurableCode, tuner.NotEnoughCapacity, tuner.PlannerFailed}, s.tuned.Classes[class.Name].Feasible.Reason)
	switch {
	case planned && fits(&c, next) && (old == nil || !s.tuned.Planning && !unsafe || slices.Equal(c.Pools, old.Pools)):
		if sample := state.Sample; sample != nil && sample.Class == c.Name {
			code := sample.Plan.Code
			c.Sample = index.Sample{Percent: sample.Percent, N: code.N, K: code.K, Groups: code.Groups, CopiesUpTo: code.CopiesUpTo, Fanout: sample.Plan.Strategy.Fanout}
		}
	case old == nil:
		return nil
	default:
		c = unrouted(*old)
	}
	c.Latency, c.WriteLatency, c.DomainFailures = duration(declared.SLO.Latency), duration(declared.SLO.WriteLatency), translate.DomainFailures(declared)
	p.followHeat(&c, old)
	return &c
}

func isEmpty(r index.ClassReport) bool { return r.Objects == 0 && r.Total.Extents == 0 }

func isRouted(c *index.Class) bool { return c.Default || c.StorageClass != "" || len(c.Buckets) > 0 }

func unrouted(c index.Class) index.Class {
	c.Default, c.StorageClass, c.Buckets, c.Sample = false, "", nil, index.Sample{}
	return c
}

func codeOf(c *index.Class) planner.Code {
	t := c.Tiering
	cold := planner.Tier{N: t.N, K: t.K, Groups: t.Groups, Split: tiering.Split{Reads: t.Reads, Bytes: t.Bytes}}
	return planner.Code{N: c.N, K: c.K, Groups: c.Groups, CopiesUpTo: c.CopiesUpTo, Cold: cold}
}

// runningPlan returns the published plan of a set's classes. A name that this binary does not know reads as the zero value.
func (p *pass) runningPlan(set pools.Set) tuner.Plan {
	config := p.config
	if config == nil {
		return tuner.Plan{}
	}
	plan := tuner.Plan{Classes: map[string]planner.ClassPlan{}, Threads: config.Threads, AgeLimit: config.AgeLimit.Seconds()}
	for _, class := range config.Classes {
		if !slices.Contains(set.Classes, p.class(class.Name)) {
			continue
		}
		strategy := scheduler.Strategy{Fanout: class.Fanout, HedgeDelay: class.HedgeDelay.Seconds()}
		_ = strategy.Policy.UnmarshalText([]byte(class.Policy))
		_ = strategy.GroupChoice.UnmarshalText([]byte(class.GroupChoice))
		if class.Level > 0 {
			plan.Discipline = scheduler.Priority
		}
		plan.Classes[class.Name] = planner.ClassPlan{
			Code: codeOf(&class), Strategy: strategy, Priority: int(class.Level),
		}
	}
	return plan
}
