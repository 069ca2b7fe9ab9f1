package mover_test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	shapes "github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/test/expect"
)

func TestRepairGoesMostEndangeredFirst(t *testing.T) {
	endangered := shapes.RepairsAtOnce(20_000, 4, 1)
	objects := 3 * endangered
	t.Parallel()
	c := testcluster.Start(t, testcluster.Options{Nodes: 4, Classes: []records.Class{testcluster.Class("hot", 4, 2)}, NoMover: true, NoPacks: true, DiskDepth: 2 * endangered})
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	for i := range objects {
		key := fmt.Sprintf("%02d", i)
		expect.NoError(t, put(t.Context(), c.Store, key, noise(20_000+i)))
		markLost(t, c, key, 1+i/(objects-endangered)) // The index lists the endangered last.
	}
	// Each first repair stops at its sync, which shows how many chunks it rebuilds.
	var syncing atomic.Int64
	proceed := make(chan struct{})
	defer close(proceed)
	for _, node := range c.Nodes {
		node.Disk.SetHook(func(op, name string) error {
			if op == "sync" && strings.HasPrefix(name, "chunks/") {
				if syncing.Add(1); int(syncing.Load()) <= 2*endangered {
					<-proceed
				} else {
					return syscall.EIO
				}
			}
			return nil
		})
	}
	c.StartMover()
	expect.Eventually(t, "the first repairs are under way", func() bool { return int(syncing.Load()) >= 2*endangered })
	for range 2 * endangered {
		proceed <- struct{}{}
	}
	c.WaitForReport("the first repairs are done", func(r *records.Report) bool { return int(r.Missing) == objects-endangered })
	for i := range objects {
		if got, want := degraded(extentOf(t, c, fmt.Sprintf("%02d", i))), i < objects-endangered; got != want {
			t.Errorf("object %d waits for repair: %v, want %v", i, got, want)
		}
	}
}

func TestARepairOutlastsTheFailureOfAnotherNode(t *testing.T) {
	c := startIdle(t, 4, inFiles)
	expect.NoError(t, put(t.Context(), c.Store, "key", noise(20_000)))
	markLost(t, c, "key", 1)
	slots := extentOf(t, c, "key").Slots
	syncing, proceed := make(chan string, 100), make(chan struct{})
	c.Nodes[slots[0].Node].Disk.SetHook(func(op, name string) error {
		if op == "sync" && strings.HasPrefix(name, "chunks/") {
			syncing <- name
			<-proceed
		}
		return nil
	})
	c.StartMover()
	first := <-syncing
	c.Nodes[slots[1].Node].Stop()
	time.Sleep(time.Second) // Many of the mover's intervals.
	close(proceed)
	expect.Eventually(t, "the object is repaired", func() bool { return !degraded(extentOf(t, c, "key")) })
	if id := extentOf(t, c, "key").Slots[0].ID; !strings.HasSuffix(first, id.String()) {
		t.Errorf("the repair began again: it wrote %s, and then %v", first, id)
	}
}

func TestADegradedWriteDoesNotWaitForALongReencoding(t *testing.T) {
	const objects = 400
	c := startIdle(t, 3)
	for i := range objects {
		expect.NoError(t, put(t.Context(), c.Store, fmt.Sprint(i), []byte("tiny")))
	}
	c.Configure(func(config *records.Config) { config.Classes[0].K, config.MoveRate = 1, 128<<10 }) // That is two objects a second.
	c.StartMover()
	c.WaitForReport("the move has begun", func(r *records.Report) bool { return r.Classes["hot"].Pending.Extents < objects })
	expect.NoError(t, put(t.Context(), c.Store, "late", noise(20_000)))
	markLost(t, c, "late", 1)
	expect.Eventually(t, "the write is repaired", func() bool { return !degraded(extentOf(t, c, "late")) })
	if report := c.WaitForReport("there is a report", func(*records.Report) bool { return true }); report.Classes["hot"].Pending.Extents == 0 {
		t.Error("the repair waited until all had been re-encoded")
	}
}

func TestAMoverThatStopsLeavesItsLeaseAndItsWorkToAnother(t *testing.T) {
	c := startIdle(t, 3)
	expect.NoError(t, put(t.Context(), c.Store, "key", noise(20_000)))
	stop := c.StartMover()
	c.WaitConverged()
	c.StartMover()
	stop()
	c.SetCode("hot", 3, 1, 1)
	c.WaitConverged()
	c.WaitClean()
}

func TestTheReportTimesRepairsWhileMoreAreWaiting(t *testing.T) {
	const objects, size = 20, 20_000
	c := startIdle(t, 4)
	for i := range objects {
		expect.NoError(t, put(t.Context(), c.Store, fmt.Sprint(i), noise(size)))
		markLost(t, c, fmt.Sprint(i), 1)
	}
	c.StartMover()
	r := c.WaitForReport("all is repaired", func(r *records.Report) bool { return r.Missing == 0 && r.Repairs.Extents > 0 }).Repairs
	// The last repair leaves room unused, so it would make the mover look slow.
	if r.Extents >= objects || r.Bytes != r.Extents*size || r.Took <= 0 {
		t.Errorf("the repair of %d objects counts as %+v", objects, r)
	}
}

func TestTheReportSaysWhetherTheDataOutlastsADomain(t *testing.T) {
	c := startIdle(t, 6)
	outlasts := func(why string, want bool, edit func(*records.Config)) {
		t.Helper()
		c.Configure(edit)
		if got := c.WaitForReport(why, func(*records.Report) bool { return true }).OutlastsADomain; got != want {
			t.Errorf("%s: got %v", why, got)
		}
	}
	code := func(config *records.Config, n, k int) {
		config.Classes[0].N, config.Classes[0].K, config.Classes[0].Fanout = n, k, n
	}
	c.StartMover()
	outlasts("no nodes share a domain", false, func(config *records.Config) { code(config, 6, 3) })
	outlasts("a domain has two chunks, and three are parity", true, func(config *records.Config) {
		for i := range config.Nodes {
			config.Nodes[i].Domain = fmt.Sprint("host-", i/2)
		}
	})
	outlasts("new objects would have none to spare", false, func(config *records.Config) { code(config, 6, 4) })
	expect.NoError(t, put(t.Context(), c.Store, "key", noise(20_000)))
	outlasts("an old object has none to spare", false, func(config *records.Config) { code(config, 6, 3); config.Paused = true })
	c.Configure(func(config *records.Config) { config.Paused = false })
	c.WaitForReport("it has been re-encoded", func(r *records.Report) bool { return r.OutlastsADomain })
}
