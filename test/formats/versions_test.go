package formats

import (
	"bytes"
	"flag"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/lifecycle"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

var writeVersions = flag.String("write-versions", "", "keep the store that TestWriteVersions makes in testdata/history, under this `name`")

const (
	versionedKey = "key"
	keptPolicy   = `{"Version":"2012-10-17","Statement":[{"Effect":"Allow","Principal":"*","Action":"s3:GetObject","Resource":"arn:aws:s3:::formats/*"}]}`
)

// keptHistory has the sizes of a key's versions from the newest. The oldest is the null version, and -1 is a delete marker.
var keptHistory = []int{300, -1, 20_001, 100}

// TestWriteVersions makes a store with versions and a bucket's settings, and opens that from its archive.
func TestWriteVersions(t *testing.T) {
	t.Parallel()
	archive, d, ctx := archivePath(t, "history", *writeVersions), testkit.NewDev(t, devManifest), t.Context()
	d.Start()
	client := s3Client(t, d).Client
	expect.NoError(t, client.MakeBucket(ctx, bucket, minio.MakeBucketOptions{}))
	for _, size := range slices.Backward(keptHistory) {
		if size < 0 {
			expect.NoError(t, client.RemoveObject(ctx, bucket, versionedKey, minio.RemoveObjectOptions{}))
			continue
		}
		expect.Value(client.PutObject(ctx, bucket, versionedKey, bytes.NewReader(content(size)), int64(size), devOptions))
		expect.NoError(t, client.EnableVersioning(ctx, bucket))
	}
	expect.NoError(t, client.SetBucketPolicy(ctx, bucket, keptPolicy))
	rule := lifecycle.Rule{ID: "kept", Status: "Enabled", RuleFilter: lifecycle.Filter{Prefix: "tmp/"}, Expiration: lifecycle.Expiration{Days: 7}}
	expect.NoError(t, client.SetBucketLifecycle(ctx, bucket, &lifecycle.Configuration{Rules: []lifecycle.Rule{rule}}))
	kofn(t, "backup", "--dir", d.Dir, filepath.Join(d.Dir, backupFile))
	d.Stop()
	pack(t, d.Dir, archive)
	openVersions(t, archive)
}

func TestEveryKeptHistoryOpens(t *testing.T) { openEach(t, "history", openVersions) }

// openVersions reads a store from its index, and then from its backup.
func openVersions(t *testing.T, archive string) {
	d := testkit.NewDev(t, devManifest)
	unpack(t, archive, d.Dir)
	d.Start()
	verifyVersions(t, d)
	d.Stop()

	expect.NoError(t, os.RemoveAll(filepath.Join(d.Dir, "index")))
	d.StartUnready()
	d.Eventually("the backup is restored", func() bool {
		return testkit.Command(t.Context(), "recover", "restore", "--dir", d.Dir, filepath.Join(d.Dir, backupFile)).Run() == nil
	})
	kofn(t, "recover", "release", "--dir", d.Dir)
	d.Stop()
	d.Start()
	verifyVersions(t, d)
}

func verifyVersions(t *testing.T, d *testkit.Dev) {
	t.Helper()
	client, ctx := s3Client(t, d).Client, t.Context()
	var sizes []int
	var oldest string
	for v := range client.ListObjectsIter(ctx, bucket, minio.ListObjectsOptions{WithVersions: true, Recursive: true}) {
		expect.NoError(t, v.Err)
		if oldest = v.VersionID; v.IsDeleteMarker {
			sizes = append(sizes, -1)
			continue
		}
		got := expect.Value(io.ReadAll(expect.Value(client.GetObject(ctx, bucket, v.Key, minio.GetObjectOptions{VersionID: v.VersionID}))))
		if sizes = append(sizes, len(got)); !bytes.Equal(got, content(len(got))) {
			t.Errorf("version %s has wrong bytes", v.VersionID)
		}
	}
	if !slices.Equal(sizes, keptHistory) || oldest != "null" {
		t.Errorf("the versions have %v bytes, and the oldest is %q", sizes, oldest)
	}
	rules := expect.Value(client.GetBucketLifecycle(ctx, bucket)).Rules
	if len(rules) != 1 || rules[0].RuleFilter.Prefix != "tmp/" || rules[0].Expiration.Days != 7 {
		t.Errorf("the lifecycle is %+v", rules)
	}
	if policy := expect.Value(client.GetBucketPolicy(ctx, bucket)); policy != keptPolicy || !expect.Value(client.GetBucketVersioning(ctx, bucket)).Enabled() {
		t.Errorf("versioning is off, or the policy is %s", policy)
	}
	kofn(t, "fsck", "--deep", "--dir", d.Dir)
}
