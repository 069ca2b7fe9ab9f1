package control

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/pkg/units"
)

var indexFull = no("IndexFull", "The index is full, so new objects are refused. Reads and deletions go on. Raise spec.indexVolume.size, or delete objects.")

// sayUnreachable withdraws all that was known, but for the plans.
func (p *pass) sayUnreachable(err error) {
	f := no("StepFailed", "%v", err)
	if errors.Is(err, index.ErrUnavailable) {
		// With etcd the cause differs from one try to the next, and is in the caller's log.
		if f = no("IndexUnavailable", "The index does not answer."); p.IndexDatabase.URL != "" {
			f.Message = "The database does not serve" + strings.TrimPrefix(err.Error(), index.ErrUnavailable.Error())
		}
	} else if errors.Is(err, index.ErrFull) {
		f = indexFull
	}
	p.Store.Status.Nodes, p.Store.Status.Readers = nil, 0
	p.setStore(v1alpha1.ConditionReady, f)
	blind := unknown(f.Reason, "%s", f.Message)
	if p.setStore(v1alpha1.ConditionRedundant, blind); meta.FindStatusCondition(p.Store.Status.Conditions, v1alpha1.ConditionIndexDurable) != nil {
		p.setStore(v1alpha1.ConditionIndexDurable, blind)
	}
	for _, class := range p.classes {
		p.set(&class.Status.Conditions, class.Generation, v1alpha1.ConditionReady, f)
		for _, kind := range []string{v1alpha1.ConditionFeasible, v1alpha1.ConditionConverged, v1alpha1.ConditionSLOMet, v1alpha1.ConditionModelAccurate} {
			old := meta.FindStatusCondition(class.Status.Conditions, kind)
			if kind != v1alpha1.ConditionFeasible || old == nil || old.ObservedGeneration != class.Generation {
				p.set(&class.Status.Conditions, class.Generation, kind, blind)
			}
		}
	}
}

func (p *pass) writeStore() {
	status := &p.Store.Status
	status.ReadyNodes, status.UsedBytes, status.CapacityBytes = 0, 0, 0
	for _, m := range p.members {
		if p.asked && m.err == nil {
			status.ReadyNodes++
			status.UsedBytes += m.Bytes
			status.CapacityBytes += m.Capacity
		}
	}
	if p.config != nil {
		var discipline scheduler.Discipline
		for _, s := range p.sets {
			discipline = max(discipline, s.tuned.State.Plan.Discipline)
		}
		status.Threads, status.DiskDiscipline = int32(p.config.Threads), discipline.String()
	}
	if p.report != nil {
		status.MissingChunks = p.report.Missing
	}
	status.RestartsByDomain = p.counted() && p.report.OutlastsADomain
	p.setStore(v1alpha1.ConditionReady, p.storeReady())
	p.setStore(v1alpha1.ConditionRedundant, p.redundant())
	p.writeDatabase()
	p.writeDrain()
}

func (p *pass) writeDatabase() {
	if p.database == nil {
		return
	}
	p.Store.Status.IndexBytes = int64(units.Round(float64(p.database.Bytes), 2))
	f := yes("Synchronous", "Each commit waits for the database's disk, and for a standby.")
	if !p.database.Syncs {
		f = no("FsyncOff", "PostgreSQL has fsync = off, so a loss of power can destroy the index. Turn it on.")
	} else if !p.database.Synchronous {
		f = no("NoSynchronousStandby", "No commit waits for a standby, so a failover can lose the latest writes, and then holds the index. Set synchronous_standby_names.")
	}
	p.setStore(v1alpha1.ConditionIndexDurable, f)
}

// writeGateways leaves them as they were last measured, until they are again.
func (p *pass) writeGateways(in tuner.Input) {
	status := &p.Store.Status
	status.Readers = int32(in.Readers)
	if gateways := translate.ObservedGateways(in.Gateways); gateways != nil {
		status.Gateways, status.GatewayOverhead = gateways, new(gateways.Read.Mean)
	} else if status.GatewayOverhead == nil && in.Readers > 0 {
		status.GatewayOverhead = translate.Duration(in.Declared.GatewayOverhead)
	}
}

// stamp dates a status that has changed, or that would otherwise look abandoned.
func (p *pass) stamp(before *v1alpha1.CodedStoreStatus) {
	status := &p.Store.Status
	every := heartbeat
	if status.Readers == 0 {
		every = idleHeartbeat
	}
	due := status.UpdateTime == nil || p.now.Sub(status.UpdateTime.Time).Abs() >= every
	if due || !equality.Semantic.DeepEqual(before, status) {
		status.UpdateTime = new(metav1.NewTime(p.now).Rfc3339Copy())
	}
}

func (p *pass) storeReady() tuner.Finding {
	switch {
	case p.config == nil:
		return no("Planning", "The first plan is being made.")
	case !p.asked:
		return no("Starting", "The chunk nodes have not been asked yet.")
	}
	for _, class := range p.config.Classes {
		if f := p.writable(&class); f.Truth == tuner.False && p.class(class.Name) != nil {
			return f
		}
	}
	switch {
	case p.Store.Status.ReadyNodes == 0:
		return no("TooFewNodes", "No chunk node answers. %s", p.nodeTrouble().Message)
	case p.gatewayRevision == 0:
		return no("NoGateway", "No gateway has the configuration yet.")
	case p.indexFull:
		return indexFull
	}
	return yes("Serving", "The store serves reads and writes.")
}

// writable says whether enough nodes answer for a class. A write needs k chunks and, if the code has any, a spare.
func (p *pass) writable(class *index.Class) tuner.Finding {
	up, need := 0, min(class.K+1, class.N*class.Groups)
	for number, node := range p.config.Nodes {
		if p.members[number].err == nil && node.Takes(class.Pools) {
			up++
		}
	}
	if up < need {
		return no("TooFewNodes", "Writes to class %q need %d chunk nodes, and %d answer. %s", class.Name, need, up, p.nodeTrouble().Message)
	}
	return yes("Serving", "The class serves reads and writes.")
}

// nodeTrouble is false if some node that may hold chunks does not answer, or has no working disk.
func (p *pass) nodeTrouble() tuner.Finding {
	with := func(health v1alpha1.NodeHealth) string {
		return p.names(p.where(func(_ int, m *member) bool { return m.health() == health }))
	}
	down, foreign := with(v1alpha1.NodeDown), with(v1alpha1.NodeForeignVolume)
	switch failed := with(v1alpha1.NodeDiskFailed); {
	case foreign != "":
		return no("ForeignVolume", "These chunk nodes have the volume of another store or node, and leave it untouched: %s. "+
			"Give them their own volumes, or restore the index that goes with these.", foreign)
	case failed != "":
		f := no("DiskFailed", "The disks of these chunk nodes fail, hang or are read-only: %s.", failed)
		if down != "" {
			f.Message += " These do not answer: " + down + "."
		}
		return f
	case down != "":
		return no("NodesDown", "These chunk nodes do not answer: %s.", down)
	}
	return tuner.Finding{Truth: tuner.True}
}

func (p *pass) redundant() tuner.Finding {
	if !p.asked {
		return unknown("Starting", "The chunk nodes have not been asked yet.")
	}
	trouble := p.nodeTrouble()
	switch {
	case p.report != nil && p.report.Unreadable > 0:
		return no("ObjectsUnreadable", "%d objects or parts have too few chunks within reach. %s", p.report.Unreadable, cmp.Or(trouble.Message, p.report.Problem))
	case trouble.Truth == tuner.False:
		return trouble
	case p.report != nil && p.report.Missing > 0:
		return no("ChunksMissing", "%s", strings.TrimSpace(fmt.Sprintf("%d chunks wait for repair. %s", p.report.Missing, p.report.Problem)))
	case p.report == nil:
		return unknown("Auditing", "No mover runs, or it has not counted the chunks yet.")
	}
	for number, m := range p.members {
		if !m.retired() && (number >= len(p.report.Audited) || p.report.Audited[number] != m.Boot) {
			return unknown("Auditing", "%s", strings.TrimSpace(fmt.Sprintf(
				"Chunk node %v has started or found a fault, and the mover has not yet compared its chunks with the index. %s", m.ID, p.report.Problem)))
		}
	}
	return yes("AllChunksPresent", "All nodes answer, and no chunk is missing.")
}
