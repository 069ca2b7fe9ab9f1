package recovery_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// copyIndex returns a function that puts back each record as it is now, as a snapshot of etcd's volumes would.
// Sessions are left as they are, and so outlive it.
func (f *fixture) copyIndex() (putBack func()) {
	read := func() map[string]string {
		all := map[string]string{}
		for _, kv := range expect.Value(f.Etcd.Get(f.t.Context(), "/", clientv3.WithPrefix())).Kvs {
			if kv.Lease == 0 {
				all[string(kv.Key)] = string(kv.Value)
			}
		}
		return all
	}
	then := read()
	return func() {
		var ops []clientv3.Op
		for key := range read() {
			if _, known := then[key]; !known {
				ops = append(ops, clientv3.OpDelete(key))
			}
		}
		for key, value := range then {
			ops = append(ops, clientv3.OpPut(key, value))
		}
		expect.Value(f.Etcd.Txn(f.t.Context()).Then(ops...).Commit())
	}
}

// stamps returns what each node that is up has witnessed.
func (f *fixture) stamps() (stamps []int64) {
	store := expect.Value(f.Index.Config(f.t.Context())).Store
	for i, node := range f.Nodes {
		client := expect.Value(chunk.Dial(node.Address(), chunk.Identity{Store: store, Node: i}, nil))
		if stats, err := client.Stats(f.t.Context()); err == nil {
			stamps = append(stamps, stats.Stamp)
		}
		expect.NoError(f.t, client.Close())
	}
	return stamps
}

// awaitStamp returns once each node that is up has a stamp that was made after the call.
func (f *fixture) awaitStamp() {
	for range 2 { // The first may have been on its way.
		before := slices.Max(f.stamps())
		expect.Eventually(f.t, "the nodes have a new stamp", func() bool {
			f.put("tick", 0)
			f.remove("tick")
			return slices.Min(f.stamps()) > before
		})
	}
}

// expectHoldAndRebuild checks that the mover holds the index by itself, and that a rebuild brings back all that is wanted.
func (f *fixture) expectHoldAndRebuild(reason string) {
	f.t.Helper()
	chunks := f.Chunks()
	f.WaitForReport("the mover says why the index is held", func(r *records.Report) bool { return strings.Contains(r.Problem, "held after a "+reason) })
	if f.letTheMoverLook(); f.Chunks() != chunks || len(f.list()) >= len(f.want) {
		f.t.Fatalf("%d chunks became %d, and the index has %d of %d objects", chunks, f.Chunks(), len(f.list()), len(f.want))
	}
	if _, err := f.recover.Release(f.t.Context(), false); !errors.Is(err, recovery.ErrWouldDelete) {
		f.t.Fatalf("a release before the rebuild returned %v", err)
	}
	expect.Value(f.recover.Rebuild(f.t.Context(), recovery.RebuildOptions{}))
	f.finish()
	f.put("afterwards", 50_000)
	f.expectNoHold()
}

func (f *fixture) expectNoHold() {
	f.t.Helper()
	f.awaitStamp()
	if hold := expect.Value(f.Index.Config(f.t.Context())).Hold; hold != nil {
		f.t.Errorf("the index is held after a %s", hold.Reason)
	}
	f.expectAll()
}

func TestAnIndexThatGoesBackUnderARunningMoverIsHeld(t *testing.T) {
	f := start(t)
	f.put("old", 50_000)
	putBack := f.copyIndex()
	f.put("new", 60_000)
	f.awaitStamp()
	putBack()
	f.expectHoldAndRebuild("rollback")
}

// Node 0 is down while the index changes, and is the first to come back.
func TestAnIndexThatGoesBackWhileAllIsStoppedIsHeld(t *testing.T) {
	t.Parallel()
	f := startWith(t, testcluster.Options{NoMover: true})
	stop := f.StartMover()
	f.put("old", 50_000)
	f.awaitStamp()
	f.Nodes[0].Stop()
	putBack := f.copyIndex()
	f.put("new", 60_000)
	f.awaitStamp()
	stop()
	for _, node := range f.Nodes {
		node.Stop()
	}
	putBack()
	f.Nodes[0].Start()
	f.StartMover()
	f.letTheMoverLook()
	for _, node := range f.Nodes {
		node.Start()
	}
	f.expectHoldAndRebuild("rollback")
}

func startWithStandby(t *testing.T, settings ...string) (f *fixture, primary, standby *testpostgres.Server) {
	t.Parallel()
	primary = testpostgres.Start(t, settings...)
	standby = primary.Standby()
	return startWith(t, testcluster.Options{IndexURL: primary.URIWith(standby), NoMover: true}), primary, standby
}

// No mover runs while the lost write is made, so no stamp tells of it.
func TestAFailoverThatLosesACommitIsHeld(t *testing.T) {
	f, primary, standby := startWithStandby(t)
	stop := f.StartMover()
	f.put("old", 50_000)
	f.awaitStamp()
	stop()
	primary.Await("SELECT FROM pg_stat_replication WHERE flush_lsn >= pg_current_wal_lsn()")
	standby.Set("primary_conninfo", "")
	primary.Await("SELECT WHERE NOT EXISTS (SELECT FROM pg_stat_replication)")
	f.put("new", 60_000)
	primary.Kill()
	standby.Exec("SELECT pg_promote()")
	f.StartMover()
	f.expectHoldAndRebuild("failover with no synchronous standby")
}

func TestAFailoverToASynchronousStandbyLosesNothingAndNeedsNobody(t *testing.T) {
	f, primary, standby := startWithStandby(t, "synchronous_standby_names = standby")
	f.StartMover()
	for i := range 20 {
		f.put(fmt.Sprint("before-", i), 50_000+i)
	}
	f.awaitStamp()
	f.put("last", 40_000)
	primary.Kill()
	standby.Exec("SELECT pg_promote()")
	f.put("after", 60_000)
	f.expectNoHold()
	f.WaitClean()
}
