package member

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"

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

// fillTo adds records of a hundredth of the quota each, until a share of it is in use or it takes no more.
func (g *group) fillTo(share float64) {
	m := g.members[0]
	for i, quota := 0, m.quota.Load(); float64(m.etcd.Server.Backend().SizeInUse()) < share*float64(quota); i++ {
		_, err := m.local.Put(g.t.Context(), fmt.Sprint("data/", i%5, "/", share, i), strings.Repeat("x", int(quota/100)))
		if errors.Is(err, rpctypes.ErrNoSpace) {
			return
		}
		expect.NoError(g.t, err)
		m.etcd.Server.Backend().ForceCommit()
	}
}

// deleteFifth deletes a fifth of those records, and compacts as etcd would some minutes later.
func (g *group) deleteFifth() {
	local := g.members[0].local
	r := expect.Value(local.Delete(g.t.Context(), "data/0/", clientv3.WithPrefix()))
	expect.Value(local.Compact(g.t.Context(), r.Header.Revision, clientv3.WithCompactPhysical()))
}

func TestClientsAreRefusedBeforeTheQuotaAndLetInAfterDeletions(t *testing.T) {
	g, volume := startSmall(t, 1)
	g.fillTo(0.91)
	expect.Eventually(t, "the index is marked full", g.markedFull)
	g.put(0, "the mover", "still writes")
	g.deleteFifth()
	expect.Eventually(t, "deletions lift the mark", func() bool { return !g.markedFull() })

	g.fillTo(0.91)
	expect.Eventually(t, "the index is marked full", g.markedFull)
	volume.Store(2 * volume.Load())
	expect.Eventually(t, "a larger volume lifts the mark", func() bool { return !g.markedFull() })
}

func TestAnIndexAtItsQuotaShrinksOnEveryMember(t *testing.T) {
	g, _ := startSmall(t, 3)
	g.fillTo(1)
	expect.Eventually(t, "each member has raised the alarm", func() bool { return len(g.members[0].etcd.Server.Alarms()) == 3 })
	g.deleteFifth()
	expect.Success(t, func() (err error) {
		for _, m := range g.members {
			if err = errors.Join(err, m.defragment(t.Context())); m.etcd.Server.Backend().Size() > m.quota.Load()/10*9 {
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
	g.fillTo(0.5)
	r := expect.Value(g.members[0].local.Delete(t.Context(), "data/", clientv3.WithPrefix()))
	expect.Value(g.members[0].local.Compact(t.Context(), r.Header.Revision, clientv3.WithCompactPhysical()))
	expect.Eventually(t, "the leader declines", func() bool {
		g.put(0, "nudge", "") // Freed pages are counted at later commits.
		err := errors.Join(g.members[0].defragment(t.Context()), g.members[1].defragment(t.Context()))
		return err != nil && strings.Contains(err.Error(), "no other may pause")
	})
	if m := g.members[0]; m.etcd.Server.Backend().Size() < m.quota.Load()/2 {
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
