package mover_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

func TestAPodThatMovesTakesOnlyUnsafeObjectsWithIt(t *testing.T) {
	const objects = 40
	for _, tc := range []struct {
		name       string
		n, k, g    int
		hosts      string
		afterDrain string
	}{
		{"a host each", 7, 5, 1, "abcdefghijkl", "bbcdefghijkl"},
		{"two groups", 5, 3, 2, "abcdefabcdef", "bbcdefccdeff"},
		{"some have three chunks on a host", 8, 6, 1, "abcdefabcdef", "bbcdefcbcdef"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			c := startIdle(t, 12)
			place := func(hosts string, moved bool) {
				c.Configure(func(config *records.Config) {
					config.NodesMoved, config.Classes[0].DomainFailures = moved, 1
					for node := range hosts {
						config.Nodes[node].Domain = hosts[node : node+1]
					}
				})
			}
			place(tc.hosts, false)
			c.SetCode("hot", tc.n, tc.k, tc.g)
			fill(t, c, objects)
			safe := func(e records.Extent) bool {
				return !slices.ContainsFunc([]byte(tc.afterDrain), func(host byte) bool {
					return e.Tolerance(func(slot int) bool { return tc.afterDrain[e.Slots[slot].Node] != host }) < 0
				})
			}
			var before []records.Extent
			for i := range objects {
				before = append(before, extentOf(t, c, fmt.Sprint(i)))
			}
			place(tc.afterDrain, true)
			c.StartMover()
			c.WaitForReport("all is in place", func(r *records.Report) bool { return r.Misplaced == 0 })
			moved, unsafe := 0, 0
			for i, was := range before {
				now := extentOf(t, c, fmt.Sprint(i))
				if !safe(was) {
					unsafe++
				} else if !slices.Equal(now.Slots, was.Slots) {
					moved++
				}
				if !safe(now) {
					t.Errorf("object %d does not survive a host at %+v", i, now.Slots)
				}
			}
			if t.Logf("of %d objects, %d had to move, and %d others did", objects, unsafe, moved); moved > 0 {
				t.Error("safe objects must stay")
			}
		})
	}
}

func TestANewNodeIsFilledThoughPodsHaveMoved(t *testing.T) {
	const objects = 60
	c := startIdle(t, 5)
	fill(t, c, objects)
	c.AddNodes(1)
	c.Configure(func(config *records.Config) { config.NodesMoved = true })
	c.StartMover()
	c.WaitForReport("the new node has most of its share", func(r *records.Report) bool {
		return len(r.Chunks) == 6 && r.Misplaced == 0 && r.Chunks[5] >= objects*4/6*7/10
	})
}
