package translate

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
)

// A Node is a chunk node as a plan sees it.
type Node struct {
	ID pools.Node
	// Domain is its failure domain, or "" if it is a domain of its own.
	Domain string
	// Size is that of its volume, or zero if it is not known.
	Size int64
}

// Declared returns the nodes of a set that a spec asks for, dealt over spec.failureDomains. It is never nil.
func Declared(spec *v1alpha1.CodedStoreSpec, set pools.Set) []Node {
	all, nodes := pools.All(spec), []Node{}
	for _, node := range set.Of(pools.Wanted(all...)) {
		nodes = append(nodes, Node{node, pools.Assumed(spec, node), pools.Find(all, node.Pool).Volume.Size.Value()})
	}
	return nodes
}

// addNodes takes the slowest kind of disk for the typical one, and the others as that much faster.
func addNodes(p *planner.Problem, all []v1alpha1.Pool, nodes []Node) error {
	if p.Nodes = len(nodes); p.Nodes == 0 {
		return errors.New("there are no chunk nodes to plan for")
	}
	const usualChunk = 256 << 10
	var bytes int64
	var times []float64
	for i, node := range nodes {
		pool := pools.Find(all, node.ID.Pool)
		disk, err := latencymodel.Preset(string(pool.Disk.Preset))
		if err != nil {
			return err
		}
		readTime, bandwidth := DiskFigures(pool.Disk)
		disk = disk.With(readTime.Seconds(), float64(bandwidth))
		took := disk.Service(usualChunk).Mean()
		if i == 0 || took > slices.Max(times) {
			if p.Disk, p.Depth = disk, 0; !pool.Disk.Emulate {
				p.Depth = latencymodel.PresetDepth(string(pool.Disk.Preset))
			}
		}
		p.Repair.FailureRate = max(p.Repair.FailureRate, cmp.Or(pool.Disk.AnnualFailureRate, planner.UsualFailureRate))
		bytes, times = bytes+pool.Volume.Size.Value(), append(times, took)
		p.Domains, p.Weights = append(p.Domains, node.Domain), append(p.Weights, float64(node.Size))
	}
	p.VolumeBytes = bytes / int64(p.Nodes)
	p.RawCapacity = int64(usableShare * float64(p.Nodes) * float64(p.VolumeBytes))
	if slowest := slices.Max(times); slices.Min(times) < slowest {
		for _, took := range times {
			p.Slowdowns = append(p.Slowdowns, took/slowest)
		}
	}
	if slices.Max(p.Domains) == "" {
		p.Domains = nil
	}
	if least := slices.Min(p.Weights); least == 0 || least == slices.Max(p.Weights) {
		p.Weights = nil
	}
	return nil
}

// DiskFigures returns the figures that override a disk's preset, or zeros.
func DiskFigures(disk v1alpha1.Disk) (readTime time.Duration, bandwidth int64) {
	if disk.ReadTime != nil {
		readTime = disk.ReadTime.Duration
	}
	if disk.Bandwidth != nil {
		bandwidth = disk.Bandwidth.Value()
	}
	return readTime, bandwidth
}
