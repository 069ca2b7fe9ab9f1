package mover

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// An auditor runs one audit at a time.
type auditor struct {
	// covering holds the stamps of the nodes that are being audited.
	covering map[int]records.AuditStamp
	next     time.Time
	err      error
}

func (a *auditor) ready() bool { return a.covering == nil && !time.Now().Before(a.next) }

func (v view) stamp(node int) records.AuditStamp {
	stats := v.health[node].stats
	return records.AuditStamp{Boot: stats.Boot, Faults: stats.Faults, Epoch: v.state.Config.Epoch}
}

func (c *coordinator) auditIfDue(ctx context.Context, v view) {
	a, all := &c.audits, c.audits.ready() && time.Now().After(c.nextRoutine)
	found := c.mend(v.state, c.history, &c.marked)
	if !all && c.index.CanFind() {
		a, found.orphans = &c.quickAudits, nil // The routine audit sweeps.
	}
	var nodes []int
	stamps := map[int]records.AuditStamp{}
	for node := range v.health {
		stamp := v.stamp(node)
		if c.share.has(node) && v.health[node].up && (all || c.audited[node] != stamp && c.audits.covering[node] != stamp) {
			nodes, stamps[node] = append(nodes, node), stamp
		}
	}
	if !a.ready() || len(nodes) == 0 {
		return
	}
	a.covering = stamps
	c.spawn(func() func() {
		started := time.Now()
		done, err := c.audit(ctx, v.state, nodes, found)
		took := time.Since(started)
		c.metrics.observeWork("audit", started)
		return func() {
			if *a = (auditor{next: time.Now().Add(took), err: err}); all {
				c.nextRoutine, c.quickAudits.err = time.Now().Add(max(c.auditEvery, scanRest*took)), nil
			}
			for _, node := range done {
				c.audited[node] = stamps[node]
			}
		}
	})
}
