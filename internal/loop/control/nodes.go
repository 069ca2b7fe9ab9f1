package control

import (
	"errors"
	"math"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/units"
)

func (m *member) health() v1alpha1.NodeHealth {
	switch {
	case m.retired():
		return v1alpha1.NodeRetired
	case m.err == nil:
		return v1alpha1.NodeUp
	case errors.Is(m.err, chunk.ErrDiskFailed):
		return v1alpha1.NodeDiskFailed
	case errors.Is(m.err, chunk.ErrForeign):
		return v1alpha1.NodeForeignVolume
	}
	return v1alpha1.NodeDown
}

// writeNodes rounds each figure, so that on an idle store it comes to rest.
func (p *pass) writeNodes() {
	status := &p.Store.Status
	if status.Nodes = nil; !p.asked {
		return
	}
	for number, published := range p.config.Nodes {
		m := &p.members[number]
		node := v1alpha1.NodeStatus{Name: published.Name, Health: m.health(), Draining: published.Draining && !m.retired()}
		if node.Health == v1alpha1.NodeUp {
			observer := &p.sets[0].observer
			for _, s := range p.sets { // A disk is compared with those of its own kind, where some class keeps to them.
				if s.Has(m.ID) {
					observer = &s.observer
				}
			}
			node.UsedBytes, node.CapacityBytes, node.Faults = m.Bytes, m.Capacity, m.Faults
			node.FullPercent, node.Slowdown = fullPercent(m.Stats), units.Round(observer.Slowdown(m.Admin), 2)
			rate, seconds := observer.Node(m.Admin)
			if node.ReadsPerSecond = units.Round(math.Round(10*rate)/10, 3); seconds > 0 {
				node.ReadTime = translate.Duration(seconds)
			}
		}
		status.Nodes = append(status.Nodes, node)
	}
}

func fullPercent(stats chunk.Stats) int32 {
	if stats.Full {
		return 100
	}
	percent := func(all, free int64) int32 { return int32(100 * float64(all-free) / float64(max(all, 1))) }
	return max(percent(stats.Capacity, stats.Free), percent(stats.Inodes, stats.FreeInodes))
}
