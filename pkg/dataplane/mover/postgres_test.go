package mover_test

import (
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/test/expect"
	"github.com/kofn-io/kofn/test/testpostgres"
)

// refuseWalks makes every scan of the objects fail, as a stand-in for one that takes hours.
const refuseWalks = `
	ALTER FUNCTION kofn.scan RENAME TO real_scan;
	CREATE FUNCTION kofn.scan(a bytea, b bytea, c integer, d integer, e bytea, f integer) RETURNS SETOF kofn.entries LANGUAGE plpgsql AS $$
	BEGIN
		IF a >= 'o' AND a < 'q' THEN RAISE EXCEPTION 'no walks'; END IF;
		RETURN QUERY SELECT * FROM kofn.real_scan(a, b, c, d, e, f);
	END $$`

func startOnDatabase(t *testing.T) (*testcluster.Cluster, *testpostgres.Server) {
	t.Parallel()
	server := testpostgres.Start(t)
	c := testcluster.Start(t, testcluster.Options{Nodes: 7, Classes: []records.Class{testcluster.Class("hot", 4, 2)}, NoMover: true, IndexURL: server.URI()})
	c.Configure(func(config *records.Config) { config.RepairAfter = time.Second })
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	return c, server
}

func TestADatabaseFindsRepairsWithoutAWalk(t *testing.T) {
	c, server := startOnDatabase(t)
	fill(t, c, 40)
	runMover(t, c, mover.Options{AuditEvery: time.Hour})
	boots := c.WaitForReport("all is counted", func(r *records.Report) bool { return slices.Min(r.Audited) != 0 }).Audited
	server.ExecInApp(refuseWalks)

	markLost(t, c, "0", 1)
	expect.Eventually(t, "a degraded write is repaired", func() bool { return !degraded(extentOf(t, c, "0")) })

	c.Nodes[2].Wipe()
	c.WaitForReport("an emptied disk is audited and refilled", func(r *records.Report) bool {
		return r.Audited[2] != 0 && r.Audited[2] != boots[2] && r.Missing == 0
	})

	c.Nodes[5].Stop()
	c.WaitForReport("a node is missed", func(r *records.Report) bool { return r.Missing > 0 })
	c.WaitForReport("it is rebuilt, and no survey has helped", func(r *records.Report) bool { return r.Missing == 0 && strings.Contains(r.Problem, "no walks") })

	server.ExecInApp("DROP FUNCTION kofn.scan; ALTER FUNCTION kofn.real_scan RENAME TO scan")
	if r := expect.Value(c.Mover.Check(t.Context(), true)); r.Missing > 0 || r.Objects != 40 {
		t.Errorf("the check says %+v", r)
	}
}

func TestASearchHidesNoRecordThatHasRotted(t *testing.T) {
	c, server := startOnDatabase(t)
	fill(t, c, 2)
	server.ExecInApp(`UPDATE kofn.entries SET value = '\x01ff' WHERE key = 'o/bucket/0'`)
	c.StartMover()
	c.WaitForReport("the record is missed", func(r *records.Report) bool { return r.Unreadable == 1 })
	for range 20 {
		time.Sleep(50 * time.Millisecond)
		if r := expect.Value(c.Index.Report(t.Context())); r.Unreadable != 1 {
			t.Fatalf("the report is now %+v", r)
		}
	}
}

func TestARestartedNodeWaitsForNoRoutineAudit(t *testing.T) {
	c, _ := startOnDatabase(t)
	fill(t, c, 20)
	listing := make(chan struct{})
	begun := sync.OnceFunc(func() { close(listing) })
	c.Nodes[0].Disk.SetHook(func(op, _ string) error {
		if op == "list" {
			begun()
			<-t.Context().Done()
		}
		return nil
	})
	c.StartMover()
	<-listing
	c.Nodes[2].Wipe()
	r := c.WaitForReport("it is audited and refilled", func(r *records.Report) bool { return r.Audited[2] != 0 && r.Missing == 0 })
	if r.Audited[1] != 0 || len(c.Nodes[2].Chunks()) == 0 {
		t.Errorf("the routine audit ended first: %+v", r)
	}
}
