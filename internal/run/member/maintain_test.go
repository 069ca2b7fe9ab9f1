package member

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/storage/backend"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/test/expect"
)

func TestTheQuotaFollowsTheVolume(t *testing.T) {
	const gib = 1 << 30
	for _, c := range []struct{ volume, file, want int64 }{
		{10 * gib, 0, 4 * gib}, {10 * gib, 4*gib + 1<<20, 4 * gib}, {100 * gib, 0, 8 * gib},
		{10 * gib, 6 * gib, 8 * gib}, // A release with a fixed quota let it grow.
	} {
		if got := quotaFor(c.volume, c.file); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

type sizedDatabase struct {
	backend.Backend
	size int64
}

func (d *sizedDatabase) Size() int64 { return d.size }

func TestALargeDatabaseKeepsItsRoomUntilItHasShrunk(t *testing.T) {
	const gib = 1 << 30
	var q quota
	empty, snapshot := &sizedDatabase{}, &sizedDatabase{}
	for i, step := range []struct {
		volume     int64
		database   *sizedDatabase
		size, want int64
	}{
		{10, empty, 0, 4},
		{10, empty, 5, 4},    // Growth earns no room.
		{10, snapshot, 6, 8}, // A new member gets it from its peers.
		{15, snapshot, 6, 8},
		{15, snapshot, 3, 6},
		{15, snapshot, 7, 6},
	} {
		if step.database.size = step.size * gib; q.update(step.volume*gib, step.database) != step.want*gib {
			t.Errorf("step %d: the quota is %d", i, q.load())
		}
	}
}

// startSmall runs members whose volumes have a size that the test can change.
func startSmall(t *testing.T, members int) (*group, *atomic.Int64) {
	g, volume := newGroup(t, members), new(atomic.Int64)
	volume.Store(20 << 20)
	var all []int
	for i := range members {
		g.configs[i].volumeSize, all = func() (int64, error) { return volume.Load(), nil }, append(all, i)
	}
	g.start(all...)
	return g, volume
}

func (g *group) markedFull() (marked bool) {
	g.ask(0, func(ctx context.Context, c *clientv3.Client) error {
		r, err := c.Get(ctx, index.FullKey)
		marked = err == nil && len(r.Kvs) > 0
		return err
	})
	return marked
}

// fill adds records, a two-hundredth of the quota at a time, until it has enough.
func (g *group) fill(enough func() bool) {
	m := g.members[0]
	for !enough() {
		var ops []clientv3.Op
		for range m.quota.load() / 200 / 500 {
			g.records++
			ops = append(ops, clientv3.OpPut(fmt.Sprintf("data/%09d", g.records), strings.Repeat("x", 500)))
		}
		for batch := range slices.Chunk(ops, 100) {
			if _, err := m.local.Txn(g.t.Context()).Then(batch...).Commit(); !errors.Is(err, rpctypes.ErrNoSpace) {
				expect.NoError(g.t, err)
			}
		}
		m.etcd.Server.Backend().ForceCommit()
		for _, m := range g.members {
			if m != nil { // Clients would take days over this, so the guard must not be outrun.
				expect.NoError(g.t, m.guard(g.t.Context()))
			}
		}
	}
}

// deleteFifth deletes a fifth of those records, and compacts as etcd would some minutes later.
func (g *group) deleteFifth() {
	local := g.members[0].local
	r := expect.Value(local.Delete(g.t.Context(), "data/", clientv3.WithRange(fmt.Sprintf("data/%09d", g.records/5))))
	expect.Value(local.Compact(g.t.Context(), r.Header.Revision, clientv3.WithCompactPhysical()))
}

func TestClientsAreRefusedBeforeTheQuotaAndLetInAfterDeletions(t *testing.T) {
	g, volume := startSmall(t, 1)
	g.fill(g.markedFull)
	expect.Value(g.members[0].local.Put(t.Context(), "the mover", "still writes"))
	g.deleteFifth()
	expect.Eventually(t, "deletions lift the mark", func() bool { return !g.markedFull() })

	g.fill(g.markedFull)
	volume.Store(2 * volume.Load())
	expect.Eventually(t, "a larger volume lifts the mark", func() bool { return !g.markedFull() })
}

func TestAnIndexAtItsQuotaShrinksOnEveryMember(t *testing.T) {
	g, _ := startSmall(t, 3)
	g.fill(func() bool { return len(g.members[0].etcd.Server.Alarms()) > 0 })
	g.deleteFifth()
	expect.Success(t, func() (err error) {
		for _, m := range g.members {
			if err = errors.Join(err, m.defragment(t.Context())); m.etcd.Server.Backend().Size() > m.quota.load()/10*9 {
				err = errors.Join(err, fmt.Errorf("a member has %d bytes, of which %d are in use", m.etcd.Server.Backend().Size(), m.etcd.Server.Backend().SizeInUse()))
			}
		}
		return err
	})
	g.put(1, "key", "value")
}

func TestNoMemberDefragmentsWhileAnotherIsDown(t *testing.T) {
	g, _ := startSmall(t, 3)
	g.stop(2)
	g.put(0, "the two", "have a leader")
	g.fill(func() bool { return g.members[0].etcd.Server.Backend().Size() > g.members[0].quota.load()/2 })
	r := expect.Value(g.members[0].local.Delete(t.Context(), "data/", clientv3.WithPrefix()))
	expect.Value(g.members[0].local.Compact(t.Context(), r.Header.Revision, clientv3.WithCompactPhysical()))
	expect.Eventually(t, "the leader declines", func() bool {
		g.put(0, "nudge", "") // Freed pages are counted at later commits.
		err := errors.Join(g.members[0].defragment(t.Context()), g.members[1].defragment(t.Context()))
		return err != nil && strings.Contains(err.Error(), "no other may pause")
	})
	if m := g.members[0]; m.etcd.Server.Backend().Size() < m.quota.load()/2 {
		t.Error("a member defragmented")
	}
}

func TestTheAlarmOfAReplacedMemberIsLifted(t *testing.T) {
	g, _ := startSmall(t, 3)
	old := uint64(g.members[0].etcd.Server.MemberID())
	g.wipe(0)
	expect.Success(t, func() error {
		_, err := g.members[1].etcd.Server.Alarm(t.Context(), &etcdserverpb.AlarmRequest{
			Action: etcdserverpb.AlarmRequest_ACTIVATE, MemberID: old, Alarm: etcdserverpb.AlarmType_NOSPACE,
		})
		return err
	})
	g.start(0)
	g.put(1, "key", "value")
}

func TestNoMemberDefragmentsWithoutRoomForTheCopy(t *testing.T) {
	g, volume := startSmall(t, 1)
	g.fill(g.markedFull)
	m := g.members[0]
	size := m.etcd.Server.Backend().Size()
	volume.Store(size * 3 / 2)
	g.deleteFifth()
	expect.Eventually(t, "the member declines", func() bool {
		expect.Value(m.local.Delete(t.Context(), "data/", clientv3.WithRange(fmt.Sprintf("data/%09d", g.records/5))))
		err := m.defragment(t.Context())
		return err != nil && strings.Contains(err.Error(), "expand its volume")
	})
	if m.etcd.Server.Backend().Size() < size {
		t.Error("the member defragmented")
	}
}
