package control

import (
	"errors"
	"math"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/units"
)

// health counts a published node that the input lacks as down.
func (v *view) health(node int) v1alpha1.NodeHealth {
	switch {
	case node >= len(v.nodes):
		return v1alpha1.NodeDown
	case v.nodes[node].err == nil:
		return v1alpha1.NodeUp
	case errors.Is(v.nodes[node].err, chunk.ErrDiskFailed):
		return v1alpha1.NodeDiskFailed
	case errors.Is(v.nodes[node].err, chunk.ErrForeign):
		return v1alpha1.NodeForeignVolume
	}
	return v1alpha1.NodeDown
}

// writeNodes rounds each figure, so that on an idle store it comes to rest.
func (p *pass) writeNodes(observer *observe.Observer) {
	status := &p.Store.Status
	if status.Nodes = nil; len(p.nodes) == 0 {
		return
	}
	for i, published := range p.config.Nodes {
		node := v1alpha1.NodeStatus{Health: p.health(i), Draining: published.Draining}
		if node.Health == v1alpha1.NodeUp {
			stats := p.nodes[i].Stats
			node.UsedBytes, node.CapacityBytes, node.Faults = stats.Bytes, stats.Capacity, stats.Faults
			node.FullPercent, node.Slowdown = fullPercent(stats), units.Round(observer.Slowdown(p.Nodes[i].Admin), 2)
			rate, seconds := observer.Node(p.Nodes[i].Admin)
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
