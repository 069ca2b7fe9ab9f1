package control

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

const (
	// A node whose disk fails again within sameFailure is taken to have the same bad disk.
	sameFailure = 7 * 24 * time.Hour
	// mostFailures bounds the record in status.
	mostFailures = 100
	// The mover's speed counts once it rests on this many repairs, and this much time.
	enoughRepairs, enoughRepairTime = 100, 2 * time.Second
)

// recordRepairs adds what this pass has seen to the store's record of failures and rebuilds.
func (p *pass) recordRepairs() {
	now := metav1.NewTime(p.now).Rfc3339Copy()
	if p.Store.Status.Repairs == nil {
		p.Store.Status.Repairs = &v1alpha1.ObservedRepairs{Since: now}
	}
	seen := p.Store.Status.Repairs
	for node := range p.members {
		if !p.lostDisk(node) {
			continue
		}
		known := slices.IndexFunc(seen.Failures, func(f v1alpha1.DiskFailure) bool {
			return int(f.Node) == node && p.now.Sub(f.LastSeen.Time) < sameFailure
		})
		if known < 0 {
			seen.Failures = append(seen.Failures, v1alpha1.DiskFailure{Node: int32(node), Time: now, LastSeen: now})
		} else if f := &seen.Failures[known]; p.now.Sub(f.LastSeen.Time) > time.Hour {
			f.LastSeen = now
		}
	}
	if extra := len(seen.Failures) - mostFailures; extra > 0 {
		seen.Since, seen.Failures = seen.Failures[extra-1].Time, seen.Failures[extra:]
	}
	if p.report != nil {
		if r := p.report.Repairs; r.Extents >= enoughRepairs && r.Took >= enoughRepairTime {
			seen.BytesPerSecond, seen.Movers = int64(units.Round(float64(r.Bytes)/r.Took.Seconds(), 2)), int32(r.Movers)
		}
	}
}

// lostDisk reports whether a node that holds chunks has a disk that fails, or one that lacks most of them. A node that is
// merely down does not count: a host that restarts would pass for many failures.
func (v *view) lostDisk(node int) bool {
	if v.report == nil || node >= len(v.report.Chunks) || v.report.Chunks[node] == 0 {
		return false
	}
	placed, health := v.report.Chunks[node], v.members[node].health()
	// A node that has just started is still counting its files, and the report still has it down, until it has been audited.
	audited := health == v1alpha1.NodeUp && node < len(v.report.Audited) && v.report.Audited[node] == v.members[node].Boot
	return health == v1alpha1.NodeDiskFailed || audited && 2*v.members[node].Chunks < placed && 2*v.report.Missing > placed
}

// writeSafety adds to each planned class's status how safe it is, and gives the warnings.
func (p *pass) writeSafety() {
	warnings := slices.Clone(p.Warnings)
	for _, s := range p.sets {
		warnings = append(warnings, p.writeSafetyOf(s)...)
	}
	p.warn("", &p.Store.Status.Warnings, warnings)
}

// writeSafetyOf returns the warnings that are for the store.
func (p *pass) writeSafetyOf(s *nodeSet) []v1alpha1.Warning {
	problem, codes := tuner.Running(s.tuned.State, s.in)
	store := *p.Store
	if p.database != nil && store.Spec.Postgres() == nil { // kofn dev has it from a flag.
		store.Spec.ExternalIndex = &v1alpha1.ExternalIndex{Postgres: new(v1alpha1.Postgres)}
	}
	review, err := translate.NewReview(&store, problem, codes)
	if err != nil { // A code no longer fits on the nodes, which the class's conditions say.
		problem.Classes, review = nil, translate.Review{}
	}
	var sets []pools.Set
	for _, other := range p.sets {
		sets = append(sets, other.Set)
	}
	for _, class := range s.Classes {
		status := &class.Status
		i := slices.IndexFunc(problem.Classes, func(c planner.Class) bool { return c.Name == class.Name })
		if i < 0 || status.Plan == nil {
			status.Warnings = nil
			continue
		}
		if review.Fill(status.Plan, i); p.config != nil && p.config.NodesMoved { // Objects are then not moved to survive more.
			asked := int32(translate.DomainFailures(problem.Classes[i]))
			status.Plan.ToleratesDomainFailures, status.Plan.WritableWithDomainFailures = min(status.Plan.ToleratesDomainFailures, asked), min(status.Plan.WritableWithDomainFailures, asked)
		}
		p.warn(class.Name, &status.Warnings, append(review.ClassWarnings(i), translate.SharedNodes(s.Set, sets, p.nodeNames())...))
		if status.Predicted != nil {
			status.Predicted.WholeObject = translate.Positive(translate.WholeObject(problem, i, s.tuned.Classes[class.Name].Outlook.Mean))
		}
		if status.Recommended != nil {
			if other, err := review.With(i, translate.Code(status.Recommended)); err == nil {
				other.Fill(status.Recommended, i)
			}
		}
	}
	return review.StoreWarnings(s.Set)
}

// warn replaces a list of warnings, with an event for each kind that is new.
func (p *pass) warn(class string, list *[]v1alpha1.Warning, warnings []v1alpha1.Warning) {
	for _, w := range warnings {
		if !slices.ContainsFunc(*list, func(old v1alpha1.Warning) bool { return old.Reason == w.Reason }) {
			p.events = append(p.events, Event{Class: class, Warning: true, Reason: w.Reason, Message: w.Message})
		}
	}
	*list = warnings
}
