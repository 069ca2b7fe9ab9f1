package mover_test

import (
	"bytes"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

// cutPowerAt lets the disks, all together, change chunk files so many more times. Nothing reaches them after that.
func cutPowerAt(c *testcluster.Cluster, steps int64) (cut func() bool) {
	var taken atomic.Int64
	cut = func() bool { return taken.Load() > steps }
	for _, node := range c.Nodes {
		node.Disk.SetHook(func(op, name string) error {
			if slices.Contains([]string{"create", "write", "sync", "syncdir", "remove"}, op) && strings.HasPrefix(name, "chunks/") && taken.Add(1) > steps || cut() {
				return syscall.EIO
			}
			return nil
		})
	}
	return cut
}

// powerUp restarts all nodes with what they had synced, and checks that each chunk which the record counts on is whole.
func powerUp(t *testing.T, c *testcluster.Cluster, step int64) {
	t.Helper()
	for _, node := range c.Nodes {
		node.PowerLoss()
	}
	var result *mover.Result
	expect.Eventually(t, "the nodes are back", func() bool {
		var err error
		result, err = c.Mover.Check(t.Context(), true)
		return err == nil && len(result.DownNodes) == 0
	})
	var lost int64
	for _, slot := range extentOf(t, c, "key").Slots {
		if slot.Lost {
			lost++
		}
	}
	if result.Missing != lost || result.Unreadable != 0 {
		t.Fatalf("after a cut at step %d, with %d chunks marked as lost: %+v", step, lost, result)
	}
}

func TestPowerLossAtEachStepOfAWriteLosesNothingAcknowledged(t *testing.T) {
	inEachLayout(t, cutPowerDuringWrites)
}

func cutPowerDuringWrites(t *testing.T, l layout) {
	c, want := startIdle(t, 4, l), noise(600_000) // Each chunk takes several writes.
	expect.NoError(t, put(t.Context(), c.Store, "key", want))
	for step := int64(0); ; step++ {
		gateway, next := object.NewStore(object.Options{Index: c.Public(), Logger: c.Log}), noise(600_001+int(step))
		cut := cutPowerAt(c, step)
		if err := put(t.Context(), gateway, "key", next); err == nil {
			want = next
		} else if !cut() {
			t.Fatal(err)
		}
		gateway.Close()
		whole := !cut() // A node that stops takes more steps, to seal its packs.
		powerUp(t, c, step)
		if !bytes.Equal(read(t, c, "key"), want) {
			t.Fatalf("after a cut at step %d the key does not hold its last acknowledged write", step)
		}
		if whole {
			t.Logf("cut the power at each of %d steps, and after the last", step)
			break
		}
	}
	c.StartMover()
	c.WaitClean()
}

func TestPowerLossAtEachStepOfAMoveLosesNothing(t *testing.T) {
	t.Parallel()
	type shape struct{ n, k, groups int }
	for name, move := range map[string]struct{ from, to shape }{
		"another k": {shape{3, 2, 1}, shape{3, 1, 1}}, "more parity": {shape{3, 2, 1}, shape{5, 2, 1}},
		"less parity": {shape{5, 2, 1}, shape{3, 2, 1}}, "copied chunks": {shape{4, 3, 2}, shape{4, 3, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			inEachLayout(t, func(t *testing.T, l layout) {
				c := startIdle(t, max(move.from.n*move.from.groups, move.to.n), l)
				order := func(s shape) func() bool {
					c.SetCode("hot", s.n, s.k, s.groups)
					return func() bool {
						e := extentOf(t, c, "key")
						return shape{e.Code.N, e.Code.K, e.Groups()} == s && c.Chunks() == len(e.Slots)
					}
				}
				order(move.from)
				cutPowerDuringMoves(t, c, func() func() bool {
					moveUntil(t, c, "the object is back at its first code", order(move.from))
					return order(move.to)
				})
			})
		})
	}
}

// cutPowerDuringMoves takes a function that orders a move, and returns a test of its end.
func cutPowerDuringMoves(t *testing.T, c *testcluster.Cluster, begin func() (moved func() bool)) {
	want := noise(100_000)
	gateway := object.NewStore(object.Options{Index: c.Public(), Logger: c.Log})
	expect.NoError(t, put(t.Context(), gateway, "key", want))
	gateway.Close() // Its session would keep the sweep from the chunks whose deletion a cut undoes.
	for step := int64(0); ; step++ {
		moved := begin()
		cut := cutPowerAt(c, step)
		moveUntil(t, c, "the move ends or the power fails", func() bool { return cut() || moved() })
		whole := !cut()
		powerUp(t, c, step)
		if !bytes.Equal(read(t, c, "key"), want) {
			t.Fatalf("after a cut at step %d the key has wrong bytes", step)
		}
		moveUntil(t, c, "the next mover has finished the move and left nothing behind", moved)
		if whole {
			t.Logf("cut the power at each of %d steps, and after the last", step)
			return
		}
	}
}
