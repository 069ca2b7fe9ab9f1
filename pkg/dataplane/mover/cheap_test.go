package mover_test

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/test/expect"
)

const wideObjects, wideSize = 130, 80_000

// startWide returns objects at 8+4 on twelve nodes, which share hosts evenly.
func startWide(t *testing.T, hosts int) *testcluster.Cluster {
	t.Parallel()
	c := testcluster.Start(t, testcluster.Options{Nodes: 12, Classes: []records.Class{testcluster.Class("hot", 12, 8)}, NoPacks: true})
	c.Configure(func(config *records.Config) {
		for i := range config.Nodes {
			config.Nodes[i].Domain = fmt.Sprint("host", i%hosts)
		}
	})
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	for i := range wideObjects {
		expect.NoError(t, put(t.Context(), c.Store, fmt.Sprint(i), noise(wideSize+i)))
	}
	c.WaitConverged()
	return c
}

// traffic makes a change, and returns how many chunks the disks create for it, and how many of the old ones they open.
func traffic(t *testing.T, c *testcluster.Cluster, change func()) (created, opened int64) {
	var opens atomic.Int64
	before := make([]map[string]bool, len(c.Nodes))
	for i, node := range c.Nodes {
		old := map[string]bool{}
		for _, name := range node.Disk.Files("chunks/") {
			old[name] = true
		}
		before[i] = old
		node.Disk.SetHook(func(op, name string) error {
			if op == "open" && old[name] {
				opens.Add(1)
			}
			return nil
		})
	}
	change()
	c.WaitForReport("all is in place", func(r *records.Report) bool { return r.Misplaced == 0 && r.Classes["hot"].Pending.Extents == 0 })
	opened = opens.Load()
	for i, node := range c.Nodes {
		for _, name := range node.Disk.Files("chunks/") {
			if i >= len(before) || !before[i][name] {
				created++
			}
		}
	}
	c.WaitClean()
	for i := range wideObjects {
		if !bytes.Equal(read(t, c, fmt.Sprint(i)), noise(wideSize+i)) {
			t.Fatalf("object %d has wrong bytes", i)
		}
	}
	if result := expect.Value(c.Mover.Check(t.Context(), true)); !result.Clean() {
		t.Errorf("a deep check gives %+v", result)
	}
	return created, opened
}

func TestAChangeOfParityWritesOnlyWhatItAdds(t *testing.T) {
	t.Parallel()
	for _, hosts := range []int{12, 4} {
		t.Run(fmt.Sprint(hosts, " hosts"), func(t *testing.T) {
			c := startWide(t, hosts)
			for _, step := range []struct {
				n    int
				most float64
			}{{10, 0.05}, {12, 0.30}} {
				created, _ := traffic(t, c, func() { c.SetCode("hot", step.n, 8, 1) })
				share := float64(created) / (8 * wideObjects)
				if t.Logf("the move to 8+%d wrote %.1f%% of the data's size", step.n-8, 100*share); share >= step.most {
					t.Error("that is too much")
				}
			}
		})
	}
}

func TestANewNodeIsGivenCopiesOfItsChunksAlone(t *testing.T) {
	c := startWide(t, 12)
	created, opened := traffic(t, c, func() { c.AddNodes(1) })
	share := int64(len(c.Nodes[12].Chunks()))
	// An original is opened to be described, and to be read. To decode would open eight.
	if t.Logf("for the node's %d chunks, %d were written and old ones opened %d times", share, created, opened); 2*created > 3*share || opened >= 3*share {
		t.Error("that is too much")
	}
}

func TestAChunkThatHasRottedIsNeitherCopiedNorReliedOn(t *testing.T) {
	c, want := startIdle(t, 4, inFiles), noise(60_000)
	expect.NoError(t, put(t.Context(), c.Store, "key", want))
	rot := func(slots ...records.Slot) {
		for _, slot := range slots {
			c.Nodes[slot.Node].FlipBit(slot.ID, 1000)
		}
	}
	rot(extentOf(t, c, "key").Slots[:2]...) // Only the parity that is to go can mend these.
	c.SetCode("hot", 3, 2, 1)
	settled := func() bool {
		result, err := c.Mover.Check(t.Context(), true)
		return err == nil && result.Clean() && len(extentOf(t, c, "key").Slots) == 3
	}
	moveUntil(t, c, "the object is narrower, and whole", settled)

	leaving := extentOf(t, c, "key").Slots[0]
	rot(leaving)
	c.Configure(func(config *records.Config) { config.Nodes[leaving.Node].Draining = true })
	moveUntil(t, c, "the node is empty", func() bool { return len(c.Nodes[leaving.Node].Chunks()) == 0 && settled() })
	if !bytes.Equal(read(t, c, "key"), want) {
		t.Error("the key has wrong bytes")
	}
}

func TestOnlyRepairGoesOnOutsideTheWindows(t *testing.T) {
	c := startIdle(t, 4)
	fill(t, c, 2)
	now := time.Now().UTC()
	c.Configure(func(config *records.Config) {
		config.Windows = []records.Window{{Start: (now.Hour() + 2) % 24 * 60, End: (now.Hour() + 3) % 24 * 60}}
	})
	c.SetCode("hot", 4, 3, 1)
	markLost(t, c, "0", 1)
	c.StartMover()
	r := c.WaitForReport("one object is repaired", func(r *records.Report) bool { return r.Missing == 0 && !degraded(extentOf(t, c, "0")) })
	if waiting := extentOf(t, c, "1"); waiting.Code.K != 2 || r.Classes["hot"].ToWrite < waiting.Size*4/3 {
		t.Errorf("the other is at %v, and the report has %+v", waiting.Code, r.Classes["hot"])
	}
	c.Configure(func(config *records.Config) { config.Windows = append(config.Windows, records.Window{}) })
	c.WaitConverged()
}
