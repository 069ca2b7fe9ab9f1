package mover_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/test/expect"
)

func TestADiskThatFailsUnderItsNodeIsRebuilt(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(ctx context.Context, op string) error{
		"dead": func(context.Context, string) error { return syscall.EIO },
		"hung": func(ctx context.Context, _ string) error { <-ctx.Done(); return nil },
		"read-only": func(_ context.Context, op string) error {
			return map[string]error{"create": syscall.EROFS, "write": syscall.EROFS, "remove": syscall.EROFS}[op]
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := startSpacious(t)
			fill(t, c, 20)
			c.StartMover()
			c.WaitClean()
			c.Nodes[0].Disk.SetHook(func(op, _ string) error { return fault(t.Context(), op) })
			expect.Eventually(t, "no object counts on the disk", func() bool {
				return objectsWith(t, c, func(s records.Slot) bool { return s.Node == 0 || s.Lost }) == 0
			})
			if r := expect.Value(c.Mover.Check(t.Context(), true)); r.Clean() || r.Missing > 0 || !slices.Equal(r.DownNodes, []int{0}) {
				t.Errorf("the check says %+v", r)
			}
		})
	}
}

func TestANodeThatTakesNoChunksBlocksNoOtherRepair(t *testing.T) {
	t.Parallel()
	// Only a node without inodes knows that it has a fault.
	for name, prefix := range map[string]string{"no inodes": "", "no room for chunks": "chunks/"} {
		t.Run(name, func(t *testing.T) {
			c := startSpacious(t)
			c.Nodes[0].Disk.SetHook(func(op, name string) error {
				if op == "create" && strings.HasPrefix(name, prefix) {
					return syscall.ENOSPC
				}
				return nil
			})
			fill(t, c, 40)
			held := len(c.Nodes[1].Chunks())
			c.Nodes[1].Wipe()
			c.StartMover()
			expect.Eventually(t, "the new disk is filled", func() bool { return len(c.Nodes[1].Chunks()) >= held && objectsWith(t, c, isLost) == 0 })
		})
	}
}

func TestAShelfThatCannotBeListedIsRebuilt(t *testing.T) {
	c := startSpacious(t, inFiles)
	fill(t, c, 1)
	slot := extentOf(t, c, "0").Slots[0]
	c.Nodes[slot.Node].Disk.SetHook(func(op, name string) error {
		if op != "remove" && strings.HasPrefix(name, fmt.Sprintf("chunks/%02x", slot.ID.Shelf())) {
			return syscall.EIO
		}
		return nil
	})
	c.StartMover()
	expect.Eventually(t, "the chunk is replaced", func() bool { e := extentOf(t, c, "0"); return !degraded(e) && e.Slots[0].ID != slot.ID })
}

func TestAnAuditDoesNotGiveUpTheChunksOfADiskThatHasJustFailed(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 10)
	var failed atomic.Bool
	c.Nodes[0].Disk.SetHook(func(op, _ string) error {
		if op == "list" {
			failed.Store(true)
		}
		if failed.Load() {
			return syscall.EIO
		}
		return nil
	})
	if r, err := c.Mover.Check(t.Context(), false); !errors.Is(err, chunk.ErrDiskFailed) && (err != nil || r.FailedDisks[0] == "") {
		t.Errorf("the check gave %+v, %v", r, err)
	}
}

// The copies of one record name the same chunks, and are more than an audit keeps in memory for one shelf.
func TestAnAuditThatSpillsLosesNoRecord(t *testing.T) {
	const copies = 2000
	c := startSpacious(t)
	fill(t, c, 2)
	markLost(t, c, "1", 1)
	record := string(expect.Value(c.Etcd.Get(t.Context(), "/kofn/o/bucket/0")).Kvs[0].Value)
	for i := range copies {
		expect.Value(c.Etcd.Put(t.Context(), fmt.Sprintf("/kofn/o/bucket/%01000d", i), record))
	}
	expect.Value(c.Etcd.Delete(t.Context(), "/kofn/o/bucket/0"))
	slot := extentOf(t, c, fmt.Sprintf("%01000d", 0)).Slots[0]
	c.Nodes[slot.Node].Lose(slot.ID)
	if r := expect.Value(c.Mover.Check(t.Context(), false)); r.Objects != copies+1 || r.Missing != copies+1 || r.Orphans != 0 {
		t.Errorf("%d objects, %d chunks missing and %d orphans", r.Objects, r.Missing, r.Orphans)
	}
}

func TestACheckOfShelvesInSlicesFindsTheSame(t *testing.T) {
	c := startSpacious(t, inFiles)
	fill(t, c, 30)
	writeStray(t, c).Close()
	for _, key := range []string{"7", "21", "3"} {
		slot := extentOf(t, c, key).Slots[1]
		c.Nodes[slot.Node].Lose(slot.ID)
	}
	markLost(t, c, "21", 1)
	whole := expect.Value(c.Mover.Check(t.Context(), false))
	c.Mover.SetJoinLimit(1)
	sliced := expect.Value(c.Mover.Check(t.Context(), false))
	var keys []string
	for _, flaw := range sliced.Flaws {
		keys = append(keys, flaw.Key)
	}
	if !reflect.DeepEqual(sliced, whole) || sliced.Missing != 4 || sliced.Orphans == 0 || !slices.Equal(keys, []string{"21", "3", "7"}) {
		t.Errorf("in slices it finds %+v, and otherwise %+v", sliced, whole)
	}
}

func TestRepairDoesNotWaitForAnAudit(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 20)
	for i := range 20 {
		markLost(t, c, fmt.Sprint(i), 1)
	}
	c.Nodes[0].Disk.SetHook(func(op, _ string) error {
		if op == "list" {
			<-t.Context().Done()
		}
		return nil
	})
	c.StartMover()
	report := c.WaitForReport("all is repaired", func(r *records.Report) bool { return r.Missing == 0 })
	if slices.Max(report.Audited) != 0 || objectsWith(t, c, isLost) > 0 {
		t.Errorf("the repair ended after the audit: %+v", report)
	}
}

func TestANewFaultDropsNoRepair(t *testing.T) {
	const objects = 40
	c := startSpacious(t, inFiles)
	fill(t, c, objects)
	for i := range objects {
		markLost(t, c, fmt.Sprint(i), 1)
	}
	node := expect.Value(chunk.Dial(c.Nodes[0].Address(), chunk.Identity{Store: expect.Value(c.Index.Config(t.Context())).Store}, nil))
	defer node.Close()
	var written atomic.Uint64
	registry := prometheus.NewRegistry()
	auditsBeforeTheHang := sync.OnceValue(func() uint64 { return auditsEnded(registry) })
	for _, n := range c.Nodes {
		n.Disk.SetHook(func(op, name string) error {
			switch {
			case op == "sync" && strings.HasPrefix(name, "chunks/"): // Node 0 finds a fault during each repair.
				_, _ = node.Describe(t.Context(), chunk.NewID(1, written.Add(1), 0))
				time.Sleep(100 * time.Millisecond)
			case op == "list" && n == c.Nodes[0] && written.Load() > 0: // The audit that this calls for hangs.
				auditsBeforeTheHang()
				<-t.Context().Done()
			}
			return nil
		})
	}
	runMover(t, c, mover.Options{Metrics: registry})
	expect.Eventually(t, "all is repaired", func() bool { return objectsWith(t, c, isLost) == 0 })
	if waited := auditsEnded(registry) > auditsBeforeTheHang(); waited || written.Load() != objects {
		t.Errorf("%d repairs wrote %d chunks, and waited for the audit to give up: %v", objects, written.Load(), waited)
	}
}

func auditsEnded(registry prometheus.Gatherer) uint64 {
	for _, family := range expect.Value(registry.Gather()) {
		for _, series := range family.GetMetric() {
			if family.GetName() == "kofn_mover_work_seconds" && series.GetLabel()[0].GetValue() == "audit" {
				return series.GetSummary().GetSampleCount()
			}
		}
	}
	return 0
}

func TestAJobThatFailsBacksOffAndIsReported(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 1)
	markLost(t, c, "0", 1)
	tries := make(chan time.Time, 100)
	for _, n := range c.Nodes {
		n.Disk.SetHook(func(op, name string) error {
			if op == "uncache" && strings.HasPrefix(name, "chunks/") { // No new chunk can be verified.
				tries <- time.Now()
				return syscall.EINVAL
			}
			return nil
		})
	}
	c.StartMover()
	first := <-tries
	for range 5 {
		<-tries
	}
	if waited := (<-tries).Sub(first); waited < 63*50*time.Millisecond {
		t.Errorf("six further tries came within %v", waited)
	}
	c.WaitForReport("the failure is reported", func(r *records.Report) bool { return strings.Contains(r.Problem, `moving "0"`) })
	for _, n := range c.Nodes {
		n.Disk.SetHook(nil)
	}
	c.WaitForReport("it is overcome", func(r *records.Report) bool { return r.Missing == 0 && r.Problem == "" })
}

func TestAJobThatFailedOnceDoesNotWaitForTheWholeBacklog(t *testing.T) {
	const objects = 480 // Fifteen rounds of repairs.
	c := startSpacious(t, inFiles)
	fill(t, c, objects)
	markLost(t, c, "0", 2)
	for i := 1; i < objects; i++ {
		markLost(t, c, fmt.Sprint(i), 1)
	}
	var failed atomic.Bool
	source := extentOf(t, c, "0").Slots[3].ID.String()
	for _, n := range c.Nodes {
		n.Disk.SetHook(func(op, name string) error {
			if op == "open" && strings.HasSuffix(name, source) && !failed.Swap(true) {
				for _, slot := range extentOf(t, c, "0").Slots[:2] { // The lost chunks are the last resort.
					c.Nodes[slot.Node].Lose(slot.ID)
				}
				return syscall.EMFILE
			} else if op == "sync" && strings.HasPrefix(name, "chunks/") {
				time.Sleep(200 * time.Millisecond)
			}
			return nil
		})
	}
	c.StartMover()
	expect.Eventually(t, "the most endangered is repaired", func() bool { return !degraded(extentOf(t, c, "0")) })
	if left := objectsWith(t, c, isLost); !failed.Load() || left < objects/4 {
		t.Errorf("only %d others were left by then", left)
	}
}

func TestRotOnAShelfThatCannotBeListedIsRepaired(t *testing.T) {
	c := startSpacious(t, inFiles)
	fill(t, c, 1)
	slot := extentOf(t, c, "0").Slots[0]
	var rotten atomic.Bool
	rotten.Store(true)
	c.Nodes[slot.Node].Disk.SetHook(func(op, name string) error {
		if op == "list" && name == fmt.Sprintf("chunks/%02x", slot.ID.Shelf()) || op == "open" && strings.HasSuffix(name, slot.ID.String()) && rotten.Swap(false) {
			return syscall.EIO
		}
		return nil
	})
	expect.Value(c.Mover.Check(t.Context(), true)) // It meets the fault, which does not show a second time.
	c.StartMover()
	expect.Eventually(t, "the chunk is replaced", func() bool { e := extentOf(t, c, "0"); return !degraded(e) && e.Slots[0].ID != slot.ID })
}
