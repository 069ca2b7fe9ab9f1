package recovery_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

func (f *fixture) restore(backup []byte) error {
	_, err := f.recover.Restore(f.t.Context(), bytes.NewReader(backup))
	return err
}

func (f *fixture) refused(err error, because string) {
	f.t.Helper()
	if err == nil || !strings.Contains(err.Error(), because) {
		f.t.Fatalf("got %v, want an error that says %q", err, because)
	}
}

func TestARestoreGivesBackExactlyWhatWasThere(t *testing.T) {
	f := start(t)
	f.put("plain", 50_000)
	f.put("tiny", 10)
	f.put("empty/", 0)
	f.upload("parts", 2, 20_000, 30_000, 40_000)
	f.upload("open", 0, 25_000)
	expect.NoError(f.t, f.Store.SetTags(t.Context(), bucket, "plain", map[string]string{"a": "b"}))
	before, backup := f.list(), f.backup()
	f.refused(f.restore(backup), "already holds objects")

	f.loseIndex()
	expect.NoError(f.t, f.restore(backup))
	f.expectAll()
	if after := f.list(); !reflect.DeepEqual(before, after) {
		t.Errorf("the listing changed from\n%+v\nto\n%+v", before, after)
	}
	f.put("afterwards", 30_000)
	f.finish()
	if want := 4 + 3 + 2*4 + 4 + 4; f.Chunks() != want {
		t.Errorf("%d chunks remain, want %d", f.Chunks(), want)
	}
}

func TestWritesSinceAnOldBackupAreKeptUntilTheyAreRebuilt(t *testing.T) {
	f := start(t)
	f.put("moved", 50_000)
	f.put("replaced", 40_000)
	f.upload("moved-parts", 2, 20_000, 30_000)
	backup := f.backup()
	f.SetCode("hot", 3, 1, 2) // At another k, none of the chunks that the backup names stays.
	f.WaitConverged()
	f.put("replaced", 41_000)
	f.put("new", 42_000)
	f.WaitClean()
	files := f.Chunks()

	f.loseIndex()
	expect.NoError(f.t, f.restore(backup))
	f.letTheMoverLook()
	if _, err := f.recover.Release(t.Context(), false); !errors.Is(err, recovery.ErrWouldDelete) || f.Chunks() != files {
		t.Fatalf("the release returned %v, and %d of %d chunks remain", err, f.Chunks(), files)
	}
	if r := f.rebuild(recovery.RebuildOptions{}); r.Objects != 2 || r.Relocated != 3 || r.Uploads != 0 {
		t.Errorf("got %+v", r)
	}
	f.expectAll()
	_, err := f.recover.Release(t.Context(), false)
	expect.NoError(f.t, err)
	f.finish()
}

func TestARestoreThatIsCutShortDeletesNothingAndCanBeRunAgain(t *testing.T) {
	f := start(t)
	for i := range 150 {
		f.put(fmt.Sprint("object-", i), 1+i)
	}
	backup, files := f.backup(), f.Chunks()
	f.loseIndex()
	f.refused(f.restore(backup[:len(backup)-100]), "cut short")
	f.letTheMoverLook()
	_, err := f.recover.Release(t.Context(), true)
	f.refused(err, "unfinished")
	if _, err := f.Store.Bucket(t.Context(), bucket); !errors.Is(err, object.ErrNoBucket) || f.Chunks() != files {
		t.Fatalf("the half-full bucket gave %v, and %d of %d chunks remain", err, f.Chunks(), files)
	}
	// A client that does not wait has the last word.
	expect.NoError(f.t, f.Store.CreateBucket(t.Context(), bucket))
	f.put("object-99", 30_000)
	expect.NoError(f.t, f.restore(backup))
	f.finish()
}

func TestARebuildAndACheckFindSmallChunksInFilesAndInPacksAlike(t *testing.T) {
	f := start(t)
	for i, noPacks := range []bool{true, false, true} {
		for _, node := range f.Nodes {
			node.Stop()
			node.NoPacks = noPacks
			node.Start()
		}
		f.put(fmt.Sprint("tiny-", i), 10+i)
		f.put(fmt.Sprint("coded-", i), 50_000+i)
		f.put("replaced", 40_000+i)
		f.WaitConverged()
	}
	f.WaitClean()
	f.loseIndex()
	if r := f.rebuild(recovery.RebuildOptions{}); r.Objects != 7 {
		t.Errorf("got %+v", r)
	}
	f.finish()
	if result, err := f.recover.Check(t.Context(), true); err != nil || !result.Clean() || result.Objects != 7 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestARebuildThatIsCutShortDeletesNothing(t *testing.T) {
	f := start(t)
	f.put("key", 50_000)
	f.loseIndex()
	expect.NoError(f.t, f.recover.Hold(t.Context())) // A careful user may do this first.
	ctx, cancel := context.WithCancel(t.Context())
	_, err := f.recover.Rebuild(ctx, recovery.RebuildOptions{Progress: func(int, int) { cancel() }})
	f.refused(err, "unfinished")
	f.letTheMoverLook()
	_, err = f.recover.Release(t.Context(), true)
	f.refused(err, "unfinished")
	f.rebuild(recovery.RebuildOptions{})
	f.finish()
}

func TestAnotherStoresBackupIsRefused(t *testing.T) {
	f, other := start(t), testcluster.Start(t, testcluster.Options{NoMover: true})
	var backup bytes.Buffer
	_, err := other.Index.Backup(t.Context(), &backup)
	expect.NoError(f.t, err)
	f.refused(f.restore(backup.Bytes()), "no chunk node has a volume of that store")
	if config, err := f.Index.Config(t.Context()); err != nil || config.Hold != nil {
		t.Errorf("the refusal left %+v, %v", config, err)
	}
}

func TestARebuildFindsTheNewestOfEachKeyWithADiskLostToo(t *testing.T) {
	f := start(t)
	f.setGrace(time.Hour) // Old versions and old codes stay on the disks.
	f.put("odd \x01key/../é", 50_000)
	f.put("tiny", 10)
	f.put("replaced", 40_000)
	f.SetCode("hot", 3, 2, 2)
	f.WaitConverged()
	f.put("replaced", 41_000)
	before := f.list()
	_, err := f.recover.Rebuild(t.Context(), recovery.RebuildOptions{})
	f.refused(err, "is not held")

	f.loseIndex()
	f.Nodes[5].Stop()
	if r := f.rebuild(recovery.RebuildOptions{}); r.Objects != 3 || len(r.Skipped) != 1 {
		t.Errorf("got %+v", r)
	}
	f.expectAll()
	if after := f.list(); !reflect.DeepEqual(before, after) {
		t.Errorf("the listing changed from\n%+v\nto\n%+v", before, after)
	}
	f.letTheMoverLook()
	f.Nodes[5].Wipe()
	f.setGrace(200 * time.Millisecond)
	f.finish()
}

func TestARebuildCompletesUploadsOnlyWhenAsked(t *testing.T) {
	f := start(t)
	f.upload("parts", 3, 20_000, 30_000, 5)
	before := f.list()[0]
	f.loseIndex()
	if r := f.rebuild(recovery.RebuildOptions{}); r.Uploads != 1 || len(f.list()) != 0 {
		t.Fatalf("got %+v and objects %+v", r, f.list())
	}
	if _, err := f.recover.Release(t.Context(), false); !errors.Is(err, recovery.ErrWouldDelete) {
		t.Fatalf("with an upload open, the release returned %v", err)
	}
	f.rebuild(recovery.RebuildOptions{CompleteUploads: true})
	if after := f.list()[0]; after.ETag != before.ETag || !slices.Equal(after.Parts, before.Parts) || !reflect.DeepEqual(after.Attributes, attributes) {
		t.Errorf("the object changed from\n%+v\nto\n%+v", before, after)
	}
	f.finish()
}

func TestARebuildKeepsWhatClientsDidDuringTheHold(t *testing.T) {
	f := start(t)
	for i, key := range []string{"deleted", "replaced", "kept"} {
		f.put(key, 40_000+i)
	}
	f.upload("deleted-parts", 1, 20_000)
	backup := f.backup()
	f.loseIndex()
	expect.NoError(f.t, f.restore(backup))
	f.remove("deleted")
	f.remove("deleted-parts")
	f.put("replaced", 50_000)
	gateway := f.Store
	f.Store = object.NewStore(object.Options{Index: f.Public(), Logger: f.Log})
	f.upload("under-way", 0, 20_000)
	f.Store.Close() // Its session ends, as it would in a minute.
	f.Store = gateway
	if r := f.rebuild(recovery.RebuildOptions{CompleteUploads: true}); r.Objects != 0 {
		t.Errorf("got %+v", r)
	}
	f.finish()
}
