package control

import (
	"slices"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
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
