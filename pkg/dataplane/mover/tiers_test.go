package mover_test

import (
	"bytes"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/test/expect"
)

const tieredObjects, coldK = 20, 4

// startTiered returns a class at 1+2 whose cold code is 4+2, with a mover.
func startTiered(t *testing.T, dailyBytes int64) (c *testcluster.Cluster, stopMover func()) {
	t.Parallel()
	class := testcluster.Class("hot", 3, 1)
	class.Tiering = records.Tiering{HalfLife: 12 * time.Second, DailyBytes: dailyBytes, N: 6, K: coldK, Groups: 1, Reads: 10, Bytes: 80}
	c = testcluster.Start(t, testcluster.Options{Nodes: 6, Classes: []records.Class{class}, NoMover: true})
	expect.NoError(t, c.Store.CreateBucket(t.Context(), "bucket"))
	fill(t, c, tieredObjects)
	expect.NoError(t, put(t.Context(), c.Store, "tiny", noise(100)))
	return c, c.StartMover()
}

// readUntil goes on reading one object until done, which is told how many are cold.
func readUntil(t *testing.T, c *testcluster.Cluster, object int, what string, done func(cold int) bool) {
	t.Helper()
	want := noise(20_000 + object)
	expect.Eventually(t, what, func() bool {
		// Nothing goes cold without some hundreds of reads in a half-life, which one reader may not get on a busy machine.
		var readers sync.WaitGroup
		for range 16 {
			readers.Go(func() {
				for range 4 {
					if !bytes.Equal(read(t, c, fmt.Sprint(object)), want) {
						t.Error("it has wrong bytes")
					}
				}
			})
		}
		readers.Wait()
		return t.Failed() || done(tieredObjects+1-hotObjects(t, c))
	})
}

func hotObjects(t *testing.T, c *testcluster.Cluster) (count int) {
	expect.NoError(t, c.Index.Holders(t.Context(), nil, func(h records.Holder) error {
		if h.Label().Extent.Code.K != coldK {
			count++
		}
		return nil
	}))
	return count
}

func TestObjectsGoColdAndComeBackUnseen(t *testing.T) {
	c, stopMover := startTiered(t, 1<<30)
	before := expect.Value(c.Store.Stat(t.Context(), "bucket", "7"))
	readUntil(t, c, 0, "all that are not read are cold", func(cold int) bool { return cold == tieredObjects-1 })
	if extentOf(t, c, "0").Code.K == coldK {
		t.Fatal("the popular object has gone cold")
	}
	r := c.WaitForReport("the split is counted", func(r *records.Report) bool { return len(r.Classes["hot"].Splits) > 0 }).Classes["hot"]
	if r.Pending.Extents != 0 || r.Splits[0].Bytes < 90 {
		t.Errorf("the report has %+v", r)
	}

	since := expect.Value(c.Index.Heat(t.Context(), "hot")).Since
	stopMover()
	c.StartMover()
	readUntil(t, c, 7, "another is hot in its place", func(cold int) bool { return cold == tieredObjects-1 && extentOf(t, c, "7").Code.K != coldK })
	after := expect.Value(c.Store.Stat(t.Context(), "bucket", "7"))
	if after.ETag != before.ETag || after.Modified != before.Modified || after.StorageClass != before.StorageClass || after.VersionID != before.VersionID {
		t.Errorf("it was %+v, and is %+v", before, after)
	}
	if expect.Value(c.Index.Heat(t.Context(), "hot")).Since != since {
		t.Error("the new mover began to count afresh")
	}

	c.Configure(func(config *records.Config) { config.Classes[0].Tiering = records.Tiering{} })
	c.WaitConverged()
	expect.Eventually(t, "the heat is forgotten", func() bool { return expect.Value(c.Index.Heat(t.Context(), "hot")) == nil })
	if hot := hotObjects(t, c); hot != tieredObjects+1 {
		t.Errorf("without tiering, %d objects are hot", hot)
	}
	c.WaitClean()
}

func TestDemotionsKeepToHalfOfTheDaysBudget(t *testing.T) {
	const affordable = 5
	c, _ := startTiered(t, 2*affordable*20_000-10_000)
	readUntil(t, c, 0, "some are cold", func(cold int) bool { return cold >= affordable })
	// A promotion takes later surveys, which would have found the other demotions too.
	var warmed int
	for warmed = 1; extentOf(t, c, fmt.Sprint(warmed)).Code.K != coldK; {
		warmed++
	}
	readUntil(t, c, warmed, "one is back", func(int) bool { return extentOf(t, c, fmt.Sprint(warmed)).Code.K != coldK })
	if cold := tieredObjects + 1 - hotObjects(t, c); cold != affordable-1 {
		t.Errorf("%d objects are cold", cold)
	}
}
