package mover_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

func TestRepairAndDeletionGoOnWhileClientsAreRefused(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 10)
	upload := expect.Value(c.Store.CreateUpload(t.Context(), object.UploadRequest{Bucket: "bucket", Key: "open"}))
	expect.Value(c.Etcd.Put(t.Context(), "/kofn/full", ""))
	_, uploadErr := c.Store.CreateUpload(t.Context(), object.UploadRequest{Bucket: "bucket", Key: "new"})
	_, partErr := c.Store.PutPart(t.Context(), "bucket", "open", upload.ID, 1, object.Body{})
	for i, err := range []error{
		put(t.Context(), c.Store, "new", nil), uploadErr, partErr, c.Store.CreateBucket(t.Context(), "other"),
		c.Store.SetTags(t.Context(), "bucket", "0", map[string]string{"a": "b"}),
	} {
		if !errors.Is(err, object.ErrFull) {
			t.Errorf("write %d gave %v", i, err)
		}
	}
	expect.NoError(t, c.Store.AbortUpload(t.Context(), "bucket", "open", upload.ID))
	expect.NoError(t, c.Store.Delete(t.Context(), "bucket", "0", nil))
	c.Nodes[1].Wipe()
	c.StartMover()
	c.WaitClean()
}

func TestAnIndexAtItsQuotaKeepsNoStaleReport(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 10)
	c.StartMover()
	c.WaitConverged()
	expect.Value(etcdserverpb.NewMaintenanceClient(c.Etcd.ActiveConnection()).Alarm(t.Context(),
		&etcdserverpb.AlarmRequest{Action: etcdserverpb.AlarmRequest_ACTIVATE, MemberID: 1, Alarm: etcdserverpb.AlarmType_NOSPACE}))
	c.Nodes[1].Wipe()
	expect.Eventually(t, "the report is withdrawn", func() bool { return expect.Value(c.Index.Report(t.Context())) == nil })
	if err := c.Public().CheckRoom(t.Context(), true); !errors.Is(err, records.ErrFull) {
		t.Errorf("got %v", err)
	}
}

func TestARecordThatDoesNotDecodeStopsOnlyTheSweep(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 2)
	files := c.Chunks()
	session := writeStray(t, c)
	session.Close()
	expect.Value(c.Etcd.Put(t.Context(), "/kofn/o/bucket/0", "\x01rot"))
	markLost(t, c, "1", 1)
	c.StartMover()
	report := c.WaitForReport("the rest is repaired and audited", func(r *records.Report) bool { return r.Missing == 0 && slices.Min(r.Audited) != 0 })
	result := expect.Value(c.Mover.Check(t.Context(), false))
	if report.Unreadable != 1 || !strings.Contains(report.Problem, "bucket/0") || result.Unreadable != 1 || !strings.Contains(result.BadRecords, "bucket/0") {
		t.Errorf("the report is %+v, and the check %+v", report, result)
	}
	if c.Chunks() <= files {
		t.Errorf("of %d chunks and a stray one, %d are left", files, c.Chunks())
	}
}

func TestAClockThatIsWeeksAheadAbortsNoUpload(t *testing.T) {
	c := startSpacious(t)
	c.Configure(func(config *records.Config) { config.Grace = 50 * time.Millisecond })
	u := &records.Upload{Bucket: "bucket", Key: "open", Version: records.NewVersion(), Created: records.Timestamp(time.Now().AddDate(0, -1, 0).UnixMilli())}
	expect.NoError(t, c.Index.CreateUpload(t.Context(), u))
	fill(t, c, 1)
	expect.NoError(t, c.Store.Delete(t.Context(), "bucket", "0", nil))
	c.StartMover()
	expect.Eventually(t, "garbage has been collected, after a look at the uploads", func() bool { return c.Chunks() == 0 })
	expect.Value(c.Index.Upload(t.Context(), "bucket", "open", u.Version))
}

func TestADamagedPartHoldsUpNoOtherGarbage(t *testing.T) {
	c := startSpacious(t)
	c.Configure(func(config *records.Config) { config.Grace = 50 * time.Millisecond })
	upload := expect.Value(c.Store.CreateUpload(t.Context(), object.UploadRequest{Bucket: "bucket", Key: "open"}))
	for number := 1; number <= 2; number++ {
		expect.Value(c.Store.PutPart(t.Context(), "bucket", "open", upload.ID, number, object.Body{Reader: bytes.NewReader(noise(20_000)), Size: 20_000}))
	}
	expect.Value(c.Etcd.Put(t.Context(), fmt.Sprintf("/kofn/p/%s/00001", upload.ID), "\x01rot"))
	expect.NoError(t, c.Store.AbortUpload(t.Context(), "bucket", "open", upload.ID))
	time.Sleep(2 * time.Millisecond) // Garbage sorts by the millisecond.
	fill(t, c, 1)
	expect.NoError(t, c.Store.Delete(t.Context(), "bucket", "0", nil))
	c.StartMover()
	expect.Eventually(t, "only the damaged part's chunks are left", func() bool { return c.Chunks() == 4 })
}

func TestDamageToOtherRecordsIsNamedAndStopsNoRepair(t *testing.T) {
	t.Parallel()
	for name, key := range map[string]string{"garbage": "/kofn/g/0", "bucket": "/kofn/b/bucket"} {
		t.Run(name, func(t *testing.T) {
			c := startSpacious(t)
			fill(t, c, 1)
			slot := extentOf(t, c, "0").Slots[0]
			expect.Value(c.Etcd.Put(t.Context(), key, "\x01rot"))
			if r := expect.Value(c.Mover.Check(t.Context(), false)); r.Clean() || r.Unreadable != 0 || !strings.Contains(r.BadRecords, key) {
				t.Errorf("the check says %+v", r)
			}
			c.Nodes[slot.Node].Wipe()
			c.StartMover()
			expect.Eventually(t, "the chunk is replaced", func() bool {
				return objectsWith(t, c, func(s records.Slot) bool { return s.Lost || s.ID == slot.ID }) == 0
			})
		})
	}
}

func TestARecoveredIndexIsAuditedAtOnce(t *testing.T) {
	c := startSpacious(t)
	fill(t, c, 1)
	runMover(t, c, mover.Options{AuditEvery: time.Hour})
	c.WaitForReport("all is audited", func(r *records.Report) bool { return slices.Min(r.Audited) != 0 })
	slot := extentOf(t, c, "0").Slots[0] // A restored record may name a chunk that is long gone.
	c.Nodes[slot.Node].Lose(slot.ID)
	expect.NoError(t, c.Index.TakeOver(t.Context(), expect.Value(c.Index.Config(t.Context())).Store, records.Hold{Reason: "restore"}))
	c.WaitForReport("all is audited again", func(r *records.Report) bool { return slices.Min(r.Audited) != 0 })
	if got := extentOf(t, c, "0").Slots[0]; got == slot {
		t.Error("the absent chunk was not noticed")
	}
}
