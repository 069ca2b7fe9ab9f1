package recovery_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

// versions reads each one, and describes it.
func (f *fixture) versions() (all []string) {
	f.t.Helper()
	for _, v := range expect.Value(f.Store.ListVersions(f.t.Context(), object.ListRequest{Bucket: bucket, Limit: 1000}, "")).Objects {
		var data []byte
		if !v.DeleteMarker {
			o := expect.Value(f.Store.OpenVersion(f.t.Context(), bucket, v.Key, v.VersionID))
			r := expect.Value(o.Read(f.t.Context(), 0, o.Size))
			data = expect.Value(io.ReadAll(r))
			expect.NoError(f.t, r.Close())
			o.Close()
		}
		all = append(all, fmt.Sprintf("%s %s %s %v %d %.4x", v.Key, v.VersionID, v.ETag, v.Latest, len(data), data))
	}
	return all
}

func (f *fixture) expectVersions(want []string) {
	f.t.Helper()
	if got := f.versions(); !slices.Equal(got, want) {
		f.t.Errorf("the versions are\n%q, want\n%q", got, want)
	}
}

// writeVersions leaves a key with a null version, one in parts, and one that has become current again.
func (f *fixture) writeVersions() {
	ctx := f.t.Context()
	f.put("k", 20_000)
	expect.NoError(f.t, f.Store.EditSettings(ctx, bucket, func(s *object.Settings) error {
		s.Versioning, s.Policy = records.VersioningEnabled, "kept"
		return nil
	}))
	f.put("k", 100)
	f.upload("k", 2, 30_000, 10)
	f.put("k", 40_000)
	undone := expect.Value(f.Store.Put(ctx, object.PutRequest{Bucket: bucket, Key: "k"}))
	expect.Value(f.Store.DeleteVersion(ctx, bucket, "k", undone.VersionID, nil))
	expect.Value(f.Store.Amend(ctx, bucket, "k", "", func(a *object.Attributes) { a.Public = true }))
	f.SetCode("hot", 5, 3, 1)
	f.WaitConverged()
	f.WaitClean()
}

func TestABackupBringsBackVersionsMarkersAndSettings(t *testing.T) {
	f := start(t)
	f.writeVersions()
	f.put("deleted", 200)
	f.remove("deleted")
	want, backup := f.versions(), f.backup()
	f.loseIndex()
	var declared index.Bucket // The control loop has made the bucket again, empty.
	declared.By = "CodedBucket b"
	expect.Value(f.Public().DeclareBuckets(t.Context(), map[string]index.Bucket{bucket: declared}))

	if contents := expect.Value(f.recover.Restore(t.Context(), bytes.NewReader(backup))); contents.Objects != 5 {
		t.Errorf("the backup has %d objects", contents.Objects)
	}
	f.finish()
	f.expectVersions(want)
	settings := expect.Value(f.Store.Settings(t.Context(), bucket))
	if settings.Policy != "kept" || settings.Versioning != records.VersioningEnabled || !expect.Value(f.Index.Config(t.Context())).Versioned {
		t.Errorf("the settings are %+v, or earlier releases are not fenced out", settings)
	}
}

func TestARebuildBringsBackEachVersionUnderItsID(t *testing.T) {
	f := start(t)
	f.writeVersions()
	want := f.versions()
	f.loseIndex()
	if result := f.rebuild(recovery.RebuildOptions{CompleteUploads: true}); result.Objects != 4 {
		t.Errorf("got %+v", result)
	}
	if again := f.rebuild(recovery.RebuildOptions{CompleteUploads: true}); again.Objects != 0 {
		t.Errorf("a second rebuild gave %+v", again)
	}
	f.finish()
	f.expectVersions(want)
	if expect.Value(f.Store.Stat(t.Context(), bucket, "k")).Public || !expect.Value(f.Index.Config(t.Context())).Versioned {
		t.Error("an object came back public, or earlier releases are not fenced out")
	}
}

func TestARebuildAfterARestorePutsLostVersionsBeneathNewerWrites(t *testing.T) {
	f := start(t)
	f.writeVersions()
	backup := f.backup()
	f.put("k", 500)
	want := f.versions()
	f.loseIndex()
	expect.Value(f.recover.Restore(t.Context(), bytes.NewReader(backup)))
	f.Configure(func(*records.Config) {})
	f.put("k", 600)
	f.rebuild(recovery.RebuildOptions{})
	f.finish()
	if got := f.versions(); len(got) != len(want)+1 || got[1][:34] != want[0][:34] || !slices.Equal(got[2:], want[1:]) {
		t.Errorf("the versions are\n%q, want a new one before\n%q", got, want)
	}
}

func TestARebuildKeepsCurrentTheUploadThatEndedLast(t *testing.T) {
	f, ctx := start(t), t.Context()
	expect.NoError(t, f.Store.EditSettings(ctx, bucket, func(s *object.Settings) error { s.Versioning = records.VersioningEnabled; return nil }))
	upload := expect.Value(f.Store.CreateUpload(ctx, object.UploadRequest{Bucket: bucket, Key: "k"}))
	f.put("k", 100)
	for put := records.Now(); records.Now() == put; { // Labels are dated in milliseconds.
	}
	f.want["k"] = noise(200)
	expect.Value(f.Store.PutPart(ctx, bucket, "k", upload.ID, 1, body(f.want["k"])))
	expect.Value(f.Store.CompleteUpload(ctx, bucket, "k", upload.ID, func(object.Upload, []object.Part) (object.Completion, error) {
		return object.Completion{Numbers: []int{1}, ETag: "etag-1"}, nil
	}, nil))
	f.loseIndex()
	f.rebuild(recovery.RebuildOptions{CompleteUploads: true})
	f.finish()
	if size, versions := expect.Value(f.Store.Stat(ctx, bucket, "k")).Size, f.versions(); size != 200 || len(versions) != 2 {
		t.Errorf("the current version has %d bytes, of %q", size, versions)
	}
}

func TestLifecycleDoesNotTrustWhatARebuildFound(t *testing.T) {
	t.Parallel()
	f, ctx := startWith(t, testcluster.Options{Day: 20 * time.Millisecond}), t.Context()
	tag := func(key string, tags map[string]string) {
		expect.Value(f.Store.Amend(ctx, bucket, key, "", func(a *object.Attributes) { a.Tags = tags }))
	}
	draft := map[string]string{"state": "draft"}
	expect.Value(f.Store.Put(ctx, object.PutRequest{Bucket: bucket, Key: "confirmed", Attributes: object.Attributes{Tags: draft}, Body: body(noise(100))}))
	tag("confirmed", nil)
	f.upload("large", 1, 20_000)
	f.loseIndex()
	f.rebuild(recovery.RebuildOptions{})
	expect.Value(f.recover.Release(ctx, true))
	expect.NoError(t, f.Store.EditSettings(ctx, bucket, func(s *object.Settings) error {
		s.Lifecycle.List = []lifecycle.Rule{{ID: "drafts", Tags: draft, Current: []lifecycle.Step{{Days: 1, Expire: true}}}, {ID: "uploads", AbortAfter: 1}}
		return nil
	}))
	awaitPass := func() {
		f.put("witness", 10)
		tag("witness", draft)
		expect.Eventually(t, "a draft expires", func() bool {
			_, err := f.Store.Stat(ctx, bucket, "witness")
			return errors.Is(err, object.ErrNoObject)
		})
	}
	awaitPass()
	awaitPass()
	uploads := expect.Value(f.Index.ListUploads(ctx, records.Query{Bucket: bucket, Limit: 10}, "")).Entries
	if objects := f.list(); len(objects) != 1 || len(uploads) != 1 {
		t.Fatalf("%d objects and %d uploads are left", len(objects), len(uploads))
	}
	tag("confirmed", nil)
	tag("confirmed", draft)
	expect.Eventually(t, "a tag that is set anew counts", func() bool { return len(f.list()) == 0 })
}
