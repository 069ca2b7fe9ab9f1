package mover

import (
	"context"
	"errors"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// Routine surveys and audits each take at most a twentieth of the time.
const scanRest = 20

// A tender audits, surveys and moves, in turn.
type tender struct {
	*Mover
	session *records.Session
	health  *health

	// audited holds what each node said of itself just before its last audit.
	audited                map[int]chunk.Stats
	nextAudit, nextRoutine time.Time
	// The last survey's view of the world.
	surveyed struct {
		layout, revision int64
		paused           bool
		health           nodesHealth
		unfinished       bool
	}
	nextSurvey time.Time
	problem    string
}

func (t *tender) step(ctx context.Context) error {
	state, health := t.cluster.Current(), t.health.snapshot()
	if len(health) != len(state.Nodes) {
		return nil // The next poll will have seen the new nodes.
	}
	audited, auditErr := t.auditIfDue(ctx, state, health)
	revision, err := t.index.Revision(ctx)
	if err != nil {
		return err
	}
	last := &t.surveyed
	if !audited && !t.stale() && (time.Now().Before(t.nextSurvey) || revision == last.revision && !last.unfinished) {
		return auditErr
	}
	started := time.Now()
	tally, jobs, err := t.survey(ctx, state, health)
	if err != nil {
		return err
	}
	t.metrics.observeWork("survey", started)
	t.nextSurvey = time.Now().Add(scanRest * time.Since(started))
	last.layout, last.paused, last.revision, last.health = state.Config.Layout, paused(state.Config), revision, health
	last.unfinished = len(jobs) > 0 || tally.report.Problem != ""
	tally.report.Audited = make([]uint64, len(health))
	for node := range health {
		if health[node].up && !t.needsAudit(health, node) {
			tally.report.Audited[node] = health[node].stats.Boot
		}
	}
	return errors.Join(auditErr, t.work(ctx, state, tally, jobs))
}

// stale reports whether the last survey's jobs may be the wrong ones now.
func (t *tender) stale() bool {
	config, last := t.cluster.Current().Config, &t.surveyed
	return config.Layout != last.layout || paused(config) != last.paused || !t.health.snapshot().same(last.health)
}

// needsAudit reports whether a node has restarted, perhaps on an empty volume, or has found a fault.
func (t *tender) needsAudit(health nodesHealth, node int) bool {
	known, now := t.audited[node], health[node].stats
	return health[node].up && (known.Boot != now.Boot || known.Faults != now.Faults)
}

// dueForAudit returns the nodes to audit now.
func (t *tender) dueForAudit(health nodesHealth) (nodes []int, routine bool) {
	if now := time.Now(); now.After(t.nextAudit) {
		routine = now.After(t.nextRoutine)
		for node := range health {
			if routine && health[node].up || t.needsAudit(health, node) {
				nodes = append(nodes, node)
			}
		}
	}
	return nodes, routine
}

func (t *tender) auditIfDue(ctx context.Context, state *extent.State, health nodesHealth) (bool, error) {
	nodes, routine := t.dueForAudit(health)
	if len(nodes) == 0 {
		return false, nil
	}
	started := time.Now()
	done, err := t.audit(ctx, state, health, nodes, t.mend(state))
	took := time.Since(started)
	t.metrics.observeWork("audit", started)
	t.nextAudit = time.Now().Add(max(took, t.interval))
	if routine {
		t.nextRoutine = time.Now().Add(max(t.auditEvery, scanRest*took))
	}
	if t.audited == nil {
		t.audited = map[int]chunk.Stats{}
	}
	for _, node := range done {
		t.audited[node] = health[node].stats
	}
	return len(done) > 0, err
}
