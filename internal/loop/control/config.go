package control

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/routing"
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

// configure returns the configuration that the tuner's plan calls for.
func (p *pass) configure(problem planner.Problem) index.Config {
	var old index.Config
	if p.config != nil {
		old = *p.config
	}
	spec, state := p.Store.Spec.DeepCopy(), &p.tuned.State
	spec.SetDefaults()
	next := index.Config{
		Nodes: p.allNodes(), Threads: cmp.Or(state.Plan.Threads, idleThreads), AgeLimit: duration(state.Plan.AgeLimit),
		Grace: spec.GracePeriod.Duration, MoveRate: state.MoveRate, Paused: p.Store.Paused(), NoPublic: spec.Access.PublicBuckets == v1alpha1.PermissionForbid,
		Windows: translate.Windows(spec.MoveWindows),
		Setup:   duration(problem.Disk.Setup.Mean()), Bandwidth: problem.Disk.Bandwidth,
	}
	if spec.RepairAfter != nil {
		next.RepairAfter = spec.RepairAfter.Duration
	}
	for i := range next.Nodes {
		// A node starts and stops draining together with the plan that allows for it.
		if next.Nodes[i].Draining = i >= problem.Nodes; p.tuned.Planning && i < len(old.Nodes) {
			next.Nodes[i].Draining = old.Nodes[i].Draining
		}
	}
	for _, declared := range problem.Classes {
		class := old.Class(declared.Name)
		if plan, planned := state.Plan.Classes[declared.Name]; planned {
			cold := plan.Code.Cold
			class = &index.Class{
				Name: declared.Name, N: plan.Code.N, K: plan.Code.K, Groups: plan.Code.Groups, CopiesUpTo: plan.Code.CopiesUpTo,
				Policy: plan.Strategy.Policy.String(), GroupChoice: plan.Strategy.GroupChoice.String(),
				Fanout: plan.Strategy.Fanout, HedgeDelay: duration(plan.Strategy.HedgeDelay), Level: state.Plan.Discipline.Level(plan.Priority),
				HedgeTiny: problem.HedgesTiny(&declared, plan.Strategy),
				Tiering:   index.Tiering{N: cold.N, K: cold.K, Groups: cold.Groups, Reads: cold.Reads, Bytes: cold.Bytes},
			}
		}
		if class != nil {
			c := unrouted(*class)
			c.Latency, c.WriteLatency = duration(declared.SLO.Latency), duration(declared.SLO.WriteLatency)
			p.followHeat(&c, old.Class(c.Name))
			if s := state.Sample; s != nil && s.Class == c.Name {
				code := s.Plan.Code
				c.Sample = index.Sample{Percent: s.Percent, N: code.N, K: code.K, Groups: code.Groups, CopiesUpTo: code.CopiesUpTo, Fanout: s.Plan.Strategy.Fanout}
			}
			next.Classes = append(next.Classes, c)
		}
	}
	if slices.ContainsFunc(next.Classes, func(c index.Class) bool { return !codeOf(&c).FitsOn(problem.Nodes) }) {
		for i := range min(len(next.Nodes), len(old.Nodes)) { // The planner has failed, and the old code needs them.
			next.Nodes[i].Draining = old.Nodes[i].Draining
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
	return next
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

func sameRoutes(a, b *index.Class) bool {
	return a != nil && a.Default == b.Default && a.StorageClass == b.StorageClass && slices.Equal(a.Buckets, b.Buckets)
}

// claimant returns the class that has a claim, or "".
func claimant(config *index.Config, c routing.Claim) string {
	for _, class := range config.Classes {
		if slices.Contains(routing.Claims(class.Default, class.StorageClass, class.Buckets), c) {
			return class.Name
		}
	}
	return ""
}

// route gives each claim to the class that has it already, or else to the oldest that wants it.
func (p *pass) route(next, old *index.Config) {
	granted := map[routing.Claim]string{}
	for _, incumbents := range []bool{true, false} {
		for _, class := range p.classes {
			for _, c := range routing.Wanted(class) {
				if granted[c] == "" && next.Class(class.Name) != nil && (!incumbents || claimant(old, c) == class.Name) {
					granted[c] = class.Name
				}
			}
		}
	}
	for i := range next.Classes {
		class := &next.Classes[i]
		for _, c := range routing.Wanted(p.class(class.Name)) {
			switch {
			case granted[c] != class.Name:
			case c.Field == routing.Default:
				class.Default = true
			case c.Field == routing.StorageClass:
				class.StorageClass = c.Value
			default:
				class.Buckets = append(class.Buckets, c.Value)
			}
		}
	}
}

// conflict names a claim of a class that another has, or returns "".
func conflict(config *index.Config, class *v1alpha1.CodedStorageClass) string {
	for _, c := range routing.Wanted(class) {
		if other := claimant(config, c); other != class.Name {
			return fmt.Sprintf("Class %q already has spec.%s %s, and keeps those objects. Remove it from one of the two.", other, c.Field, c.Value)
		}
	}
	return ""
}

// runningPlan returns the published plan of the input's classes. A name that this binary does not know reads as the zero value.
func (p *pass) runningPlan() tuner.Plan {
	config := p.config
	if config == nil {
		return tuner.Plan{}
	}
	plan := tuner.Plan{Classes: map[string]planner.ClassPlan{}, Threads: config.Threads, AgeLimit: config.AgeLimit.Seconds()}
	for _, class := range config.Classes {
		if p.class(class.Name) == nil {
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
