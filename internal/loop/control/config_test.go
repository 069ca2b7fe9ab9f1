package control

import (
	"slices"
	"strings"
	"testing"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/tuner"
)

// When the planner fails, the tuner stops planning and keeps the code from before.
func TestNoNodeDrainsWhileTheCodeNeedsIt(t *testing.T) {
	setup, err := latencymodel.ParseDistribution("exponential", 0.01)
	if err != nil {
		t.Fatal(err)
	}
	for n, want := range map[int]bool{5: false, 4: true} {
		p := &pass{Input: Input{Store: new(v1alpha1.CodedStore)}, classes: []*v1alpha1.CodedStorageClass{{}}}
		p.classes[0].Name, p.members = "hot", slices.Repeat([]member{{Node: Node{Address: "node:1"}}}, 5)
		p.members[4].leaving = true
		p.config = &index.Config{Nodes: make([]index.Node, 5), Classes: []index.Class{{Name: "hot", N: 5, K: 3, Groups: 1}}}
		p.sets = []*nodeSet{{Set: pools.Set{Classes: p.classes}, in: tuner.Input{Declared: planner.Problem{Disk: latencymodel.Disk{Setup: setup}}}}}
		p.sets[0].tuned.State.Plan.Classes = map[string]planner.ClassPlan{"hot": {Code: planner.Code{N: n, K: n - 2, Groups: 1}}}
		next := p.configure()
		if got := slices.ContainsFunc(next.Nodes, func(n index.Node) bool { return n.Draining }); got != want {
			t.Errorf("with a code of %d chunks and 4 nodes to keep, the nodes are %+v", n, next.Nodes)
		}
	}
}

func TestADrainDoesNotBeginWithoutRoom(t *testing.T) {
	const gib = 1 << 30
	for free, refused := range map[int64]bool{gib: true, 3 * gib: false} {
		p := &pass{Input: Input{Store: new(v1alpha1.CodedStore)}, sets: []*nodeSet{{}}}
		p.config, p.asked = &index.Config{Nodes: make([]index.Node, 6)}, true
		p.members = slices.Repeat([]member{{Node: Node{Address: "node:1"}, Stats: chunk.Stats{Capacity: 4*gib + free, Bytes: 4 * gib, Free: free}}}, 6)
		p.members[1].leaving, p.members[5].leaving = true, true
		if why := p.refuseDrain(); strings.Contains(why, "no room") != refused {
			t.Errorf("with %d bytes free on each node: %q", free, why)
		}
	}
}

func TestAFullPoolHoldsUpOnlyItsOwnDrain(t *testing.T) {
	const gib = 1 << 30
	for leaving, refused := range map[int]bool{4: false, 9: true} {
		p := &pass{Input: Input{Store: new(v1alpha1.CodedStore)}, sets: []*nodeSet{{}}}
		p.config, p.asked = &index.Config{Nodes: make([]index.Node, 10)}, true
		for pool, free := range []int64{5 * gib, 0} {
			name := []string{"roomy", "full"}[pool]
			p.sets = append(p.sets, &nodeSet{Set: pools.Set{Pools: []string{name}, Classes: []*v1alpha1.CodedStorageClass{{}}}})
			for ordinal := range 5 {
				m := member{Node: Node{Address: "node:1"}, Stats: chunk.Stats{Capacity: 10 * gib, Free: free, Bytes: 10*gib - free}}
				m.ID = pools.Node{Pool: name, Ordinal: ordinal}
				p.members = append(p.members, m)
			}
		}
		p.members[leaving].leaving = true
		if why := p.refuseDrain(); strings.Contains(why, "no room") != refused || !refused && why != "" {
			t.Errorf("the drain of %v: %q", p.members[leaving].ID, why)
		}
	}
}
