// Package whatif is "kofn plan --from-cluster": it plans a running store, with a user's
// changes, for the disks and the traffic that its status reports, and says what would move.
//
// What always holds:
//   - It works on copies, and does no I/O.
//   - Each input is named as measured, declared or assumed.
//   - Where the store's tuner would not go to the planned code, the answer says so, and why.
package whatif

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/cli/live"
	"github.com/kofn-io/kofn/internal/cli/plan/sizing"
	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

// An Answer is a plan, and what it would take to get there.
type Answer struct {
	// Stores has one for each set of nodes, with its summary among its facts.
	Stores  []sizing.Store
	List    manifest.List
	Summary Summary
}

// A Summary is what an answer adds to a plan.
type Summary struct {
	DisksMeasured bool `json:"disksMeasured"`
	// Stale says that the store's control loop has stopped, so the measurements are old.
	Stale bool `json:"stale"`
	// BytesToMove is the sum of the classes', or nil if one of them is.
	BytesToMove *int64 `json:"bytesToMove"`
	// ChunkBytesToRebalance is about the least that changes node, without being re-encoded, because nodes come or go.
	ChunkBytesToRebalance int64          `json:"chunkBytesToRebalance"`
	Classes               []ClassSummary `json:"classes"`
}

// A ClassSummary compares a class's planned code with its running one.
type ClassSummary struct {
	Name             string `json:"name"`
	WorkloadMeasured bool   `json:"workloadMeasured"`
	RunningCode      string `json:"runningCode,omitempty"`
	PlannedCode      string `json:"plannedCode,omitempty"`
	// BytesToMove is the size, before coding, of the objects that are not at the planned code. It is nil if they have not been counted.
	BytesToMove *int64 `json:"bytesToMove"`
	// Tuner says what the store's tuner does instead of going to the planned code.
	Tuner string `json:"tuner,omitempty"`
}

// Answer plans the changed store. Measurements among the options replace the store's own disks.
func (q *Question) Answer(ctx context.Context, options sizing.Options) (*Answer, error) {
	a := &Answer{Summary: Summary{DisksMeasured: true, Stale: live.Stale(q.running.store, options.Now.Time), BytesToMove: new(int64(0)), Classes: []ClassSummary{}}}
	nodes := pools.WantedBy(&q.asked.store.Spec)
	sets := pools.Split(q.asked.classes, nodes)
	for _, set := range sets {
		if len(set.Classes) > 0 || len(sets) == 1 {
			if err := q.within(set).answer(ctx, options, a); err != nil {
				return nil, err
			}
		}
		for _, class := range set.Classes {
			class.Status.Warnings = append(class.Status.Warnings, translate.SharedNodes(set, sets, nodes)...)
		}
	}
	a.List = manifest.NewList([]*v1alpha1.CodedStore{q.asked.store}, q.asked.classes)
	return a, nil
}

// within returns the question as it is for one set's nodes and classes.
func (q *Question) within(set pools.Set) *Question {
	part := *q
	part.set, part.asked.classes, part.running.store = set, set.Classes, q.running.store.DeepCopy()
	status, known := &part.running.store.Status, set.Known(&q.running.store.Status)
	status.Disk, status.Checkpoint, status.Nodes = known.Disk, known.Checkpoint, nil
	for number, node := range q.running.store.Status.Nodes {
		if node.Health != v1alpha1.NodeRetired && set.Has(pools.Named(number, node.Name)) {
			status.Nodes = append(status.Nodes, node)
		}
	}
	return &part
}

// answer adds to an answer the part that is for the question's set.
func (q *Question) answer(ctx context.Context, options sizing.Options, a *Answer) error {
	onHardware, diskSource, err := q.hardware(options.Now.Time)
	if err != nil {
		return err
	}
	workloads := map[string]string{}
	options.DiskSource, options.Amend = diskSource, func(p *planner.Problem) {
		for i, node := range q.nodes() {
			if node.Domain != "" {
				p.Domains = append(p.Domains, make([]string, p.Nodes-len(p.Domains))...)
				p.Domains[i] = node.Domain
			}
		}
		p.Gateways = tuner.Gateways(p.Gateways, int(q.running.store.Status.Readers))
		onHardware(p)
		for i := range p.Classes {
			workloads[p.Classes[i].Name] = q.measure(&p.Classes[i])
		}
	}
	stores, err := sizing.Plan(ctx, &manifest.Set{Stores: []*v1alpha1.CodedStore{q.asked.store}, Classes: q.asked.classes}, options)
	if err != nil {
		return err
	}
	reactions, err := q.rehearse(ctx)
	if err != nil {
		return err
	}
	store := &stores[0]
	var classes []ClassSummary
	for _, class := range q.asked.classes {
		store.Remark(class.Name, "Workload", workloads[class.Name])
		classes = append(classes, q.compare(store, class, reactions))
	}
	q.sumUp(store, classes, &a.Summary)
	a.Stores = append(a.Stores, *store)
	return nil
}

const movesUnknown = "not known: the mover has not counted the objects"

// compare also writes what would move into the class's status and among its facts.
func (q *Question) compare(store *sizing.Store, class *v1alpha1.CodedStorageClass, reactions map[string]reaction) ClassSummary {
	running := cmp.Or(q.running.class(class.Name), &v1alpha1.CodedStorageClass{})
	was, now := &running.Status, &class.Status
	summary := ClassSummary{Name: class.Name, WorkloadMeasured: workload(running) != nil, BytesToMove: new(int64(0))}
	now.Observed, now.Codes = was.Observed, was.Codes
	if was.Plan != nil {
		summary.RunningCode = translate.Code(was.Plan).String()
		store.Remark(class.Name, "Running", describeRunning(was.Plan, now.Plan))
	}
	if now.Plan == nil {
		return summary
	}
	planned, i := translate.Code(now.Plan), store.Index(class.Name)
	summary.PlannedCode = planned.String()
	if now.Predicted != nil {
		now.Predicted.ReadsPerSecond = units.Round(store.Problem.Classes[i].Rate, 3)
	}
	switch held := was.Progress; {
	case held != nil:
		objects, bytes := translate.ToMove(was.Codes, planned)
		now.Progress, summary.BytesToMove = translate.Progress(held.Objects, held.Bytes, objects, bytes), &bytes
		store.Remark(class.Name, "Moves", describeMove(now.Progress))
	case was.Plan != nil:
		summary.BytesToMove = nil
		store.Remark(class.Name, "Moves", movesUnknown)
	}
	switch r, rehearsed := reactions[class.Name]; {
	case was.Plan != nil && q.drainRefused():
		summary.Tuner = "If applied, the nodes stay: a class that is paused or only recommends needs them for its code."
	case rehearsed && r.code != planned && r.code.N > 0:
		summary.Tuner = describeReaction(was, r)
	case len(q.changes) == 0 && was.Plan != nil && translate.Code(was.Plan) != planned:
		summary.Tuner = q.whyNotRunning(running, planned, store.Result.Classes[i].Feasible)
	}
	store.Remark(class.Name, "Tuner", summary.Tuner)
	return summary
}

func describeRunning(running, planned *v1alpha1.Plan) string {
	code := translate.Code(running)
	switch {
	case planned == nil || translate.Code(planned) != code:
		return code.String()
	case planned.ReadPolicy != running.ReadPolicy || planned.Fanout != running.Fanout:
		return fmt.Sprintf("the same code, but a read asks for %s (%s); only an edit or a missed SLO retunes reads", units.Count(running.Fanout, "chunk"), running.ReadPolicy)
	}
	return "the same code, policy and fan-out"
}

func describeMove(p *v1alpha1.Progress) string {
	switch {
	case p.Bytes == 0:
		return "nothing: the class is empty"
	case p.BytesToMove == 0:
		return "none of its " + size(p.Bytes) + " would be re-encoded"
	}
	return fmt.Sprintf("%s in %s would be re-encoded, of %s", size(p.BytesToMove), units.Count(p.ObjectsToMove, "object"), size(p.Bytes))
}

func describeReaction(was *v1alpha1.CodedStorageClassStatus, r reaction) string {
	if was.Plan != nil && translate.Code(was.Plan) == r.code {
		return fmt.Sprintf("If applied, it keeps %v for now and moves nothing. %s", r.code, cmp.Or(r.decision, "It does not disturb a class that was not edited."))
	}
	_, bytes := translate.ToMove(was.Codes, r.code)
	return fmt.Sprintf("If applied, it first goes to %v and moves %s: it plans an edit for no less than the load of its last plan, "+
		"and spares the classes that were not edited.", r.code, size(bytes))
}

// sumUp adds some classes to the summary, and says so among the store's facts.
func (q *Question) sumUp(store *sizing.Store, classes []ClassSummary, sum *Summary) {
	var total int64
	var staying float64 // the chunks that are not re-encoded
	for i, c := range classes {
		if status := q.asked.classes[i].Status; c.BytesToMove != nil && status.Progress != nil && status.Progress.Bytes > 0 {
			total += *c.BytesToMove
			staying += float64(status.Progress.Bytes-*c.BytesToMove) * status.Plan.Overhead
		}
	}
	// Rendezvous hashing moves the share that the added or the removed nodes hold.
	from, to := float64(max(len(q.running.store.Status.Nodes), len(translate.Declared(&q.running.store.Spec, q.set)))), float64(len(q.nodes()))
	rebalanced := int64(staying * math.Abs(to-from) / max(from, to))
	sum.Classes, sum.DisksMeasured = append(sum.Classes, classes...), sum.DisksMeasured && store.Problem.Measured
	if sum.ChunkBytesToRebalance += rebalanced; slices.ContainsFunc(sum.Classes, uncounted) {
		sum.BytesToMove = nil
	} else {
		*sum.BytesToMove += total
	}

	moves := movesUnknown
	if !slices.ContainsFunc(classes, uncounted) {
		moves = size(total) + " of objects would be re-encoded"
		if total == 0 {
			moves = "no object would be re-encoded"
		}
		if rebalanced > 0 {
			moves += ", and about " + size(rebalanced) + " of chunks or more would change disks"
		}
	}
	if overhead := q.running.store.Status.GatewayOverhead; overhead != nil {
		store.Remark("", "Gateway", "adds "+units.Seconds(overhead.Seconds())+" to a read on average, and more for its bytes and chunks, as measured")
	}
	store.Remark("", "Changes", cmp.Or(strings.Join(q.changes, "; "), "none"))
	store.Remark("", "Moves", moves)
	status := &q.running.store.Status
	up := len(slices.DeleteFunc(slices.Clone(status.Nodes), func(n v1alpha1.NodeStatus) bool { return n.Health != v1alpha1.NodeUp }))
	switch {
	case sum.Stale:
		store.Remark("", sizing.WarningLabel, "the control loop has not run since "+status.UpdateTime.UTC().Format("2006-01-02 15:04 MST")+", so the measurements are old")
	case up < len(status.Nodes):
		store.Remark("", sizing.WarningLabel, fmt.Sprintf("only %d of %d disks answer; this plan is for all of them", up, len(status.Nodes)))
	case status.Disk == nil && !slices.ContainsFunc(classes, func(c ClassSummary) bool { return c.WorkloadMeasured }):
		store.Remark("", sizing.WarningLabel, "the store has no measurements yet: it takes about 100 reads")
	}
}

func uncounted(c ClassSummary) bool { return c.BytesToMove == nil }

func size(bytes int64) string { return units.Bytes(float64(bytes)) }
