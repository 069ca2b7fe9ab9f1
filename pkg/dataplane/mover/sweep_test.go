package mover_test

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

func TestTheSweepWaitsForASlowWriterWhoThenCannotCommitLate(t *testing.T) {
	c := testcluster.Start(t, testcluster.Options{})
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	slow := writeStray(t, c)
	kept := c.Nodes[0].Chunks()[0]
	writeStray(t, c).Close()
	expect.Eventually(t, "the crashed writer's chunk is swept", func() bool { return c.Chunks() < 2 })
	if got := c.Nodes[0].Chunks(); len(got) != 1 || got[0] != kept {
		t.Fatalf("the slow writer's chunk is gone: %v", got)
	}

	view, err := c.Index.Look(t.Context(), "bucket", "key")
	expect.NoError(t, err)
	slow.Close()
	expect.Eventually(t, "that chunk is swept too", func() bool { return c.Chunks() == 0 })
	err = c.Index.Update(t.Context(), view, slow, func(*records.Object) (*records.Object, error) { return &records.Object{}, nil })
	if !errors.Is(err, records.ErrSessionEnded) {
		t.Errorf("the late commit returned %v, want ErrSessionEnded", err)
	}
}

func TestAChunkThatIsCollectedDuringACheckIsNoOrphan(t *testing.T) {
	c := startSpacious(t, inFiles)
	writeStray(t, c).Close()
	collected, disk := c.Nodes[0].Chunks()[0], c.Nodes[0].Disk
	writeStray(t, c).Close()
	disk.SetHook(func(op, name string) error {
		if op == "list" && name == "chunks/ff" { // That is the last shelf.
			_ = disk.Remove(fmt.Sprintf("chunks/%02x/%v", collected.Shelf(), collected)) // It may be gone already.
		}
		return nil
	})
	if r := expect.Value(c.Mover.Check(t.Context(), false)); r.Orphans != 1 || c.Chunks() != 1 {
		t.Errorf("%d orphans, and %d chunks", r.Orphans, c.Chunks())
	}
}

func TestAnEmptiedIndexSweepsNothing(t *testing.T) {
	c := testcluster.Start(t, testcluster.Options{})
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	data := make([]byte, 100_000)
	_, err := c.Store.Put(t.Context(), object.PutRequest{Bucket: "bucket", Key: "key", Body: object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))}})
	expect.NoError(t, err)
	config, err := c.Index.Config(t.Context())
	expect.NoError(t, err)

	_, err = c.Etcd.Delete(t.Context(), "/", clientv3.WithPrefix())
	expect.NoError(t, err)
	// The control loop finds no configuration, and publishes one for what it takes to be a new store.
	config.Store = ""
	_, err = c.Index.Publish(t.Context(), *config)
	expect.NoError(t, err)
	c.StartMover()
	report := c.WaitForReport("a mover has looked", func(*records.Report) bool { return true })
	result, err := c.Mover.Check(t.Context(), false)
	if expect.NoError(t, err); c.Chunks() != 6 || len(result.DownNodes) != 6 || report.Audited[0] != 0 {
		t.Errorf("%d chunks remain; the check says %+v, and the report %+v", c.Chunks(), result, report)
	}
}

func TestAReportEndsWithItsMover(t *testing.T) {
	c := testcluster.Start(t, testcluster.Options{NoMover: true})
	stop := c.StartMover()
	c.WaitConverged()
	stop()
	expect.Eventually(t, "the report is gone", func() bool {
		report, err := c.Index.Report(t.Context())
		return err == nil && report == nil
	})
}
