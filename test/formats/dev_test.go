package formats

import (
	"bytes"
	"crypto/md5"
	"encoding/hex"
	"encoding/json"
	"flag"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/dev"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/pkg/tuner"
	"github.com/kofn-io/kofn/test/expect"
)

var writeDev = flag.String("write-dev", "", "keep the store that TestWriteDev makes in testdata/dev, under this `name`")

func TestMain(m *testing.M) { testkit.Main(m) }

const devManifest = `
apiVersion: kofn.io/v1alpha1
kind: CodedStore
metadata: {name: kept}
spec: {nodes: 5, gracePeriod: 1s}
---
apiVersion: kofn.io/v1alpha1
kind: CodedStorageClass
metadata: {name: hot}
spec:
  store: kept
  default: true
  workload: {readsPerSecond: 5, objectSize: 1Mi}
  slo: {latency: 1s}
  durability: {tolerateFailures: 2}
`

// openKey has an upload that was left open with the first of devParts.
const openKey = "open"

var (
	// The first part is as short as S3 allows. It repeats, so that it and its parity compress.
	devParts   = [][]byte{bytes.Repeat(content(251), 5<<20/251+1), content(20_000)}
	devObjects = map[string][]byte{"empty": {}, "tiny": content(100), "coded/ü +": content(70_001), "multipart": bytes.Join(devParts, nil)}
	devOptions = minio.PutObjectOptions{ContentType: "text/plain", UserMetadata: map[string]string{"Origin": "release"}, UserTags: tags}
)

func s3Client(t *testing.T, d *testkit.Dev) *minio.Core {
	client, err := minio.NewCore(strings.TrimPrefix(d.S3, "http://"), &minio.Options{Creds: credentials.NewStaticV4(testkit.AccessKey, testkit.SecretKey, "")})
	expect.NoError(t, err)
	return client
}

func putPart(t *testing.T, client *minio.Core, key, upload string, number int) minio.CompletePart {
	data := devParts[number-1]
	part, err := client.PutObjectPart(t.Context(), bucket, key, upload, number, bytes.NewReader(data), int64(len(data)), minio.PutObjectPartOptions{})
	expect.NoError(t, err)
	return minio.CompletePart{PartNumber: number, ETag: part.ETag}
}

func complete(t *testing.T, client *minio.Core, key, upload string, first minio.CompletePart) {
	_, err := client.CompleteMultipartUpload(t.Context(), bucket, key, upload, []minio.CompletePart{first, putPart(t, client, key, upload, 2)}, minio.PutObjectOptions{})
	expect.NoError(t, err)
}

// TestWriteDev has the binary make a store under kofn dev, and opens that from its archive.
func TestWriteDev(t *testing.T) {
	t.Parallel()
	archive, ctx := archivePath(t, "dev", *writeDev), t.Context()
	d := testkit.NewDev(t, devManifest)
	d.Start()
	client := s3Client(t, d)
	expect.NoError(t, client.MakeBucket(ctx, bucket, minio.MakeBucketOptions{}))
	for key, data := range devObjects {
		if key != "multipart" {
			expect.Value(client.Client.PutObject(ctx, bucket, key, bytes.NewReader(data), int64(len(data)), devOptions))
		}
	}
	upload := expect.Value(client.NewMultipartUpload(ctx, bucket, "multipart", devOptions))
	complete(t, client, "multipart", upload, putPart(t, client, "multipart", upload, 1))
	putPart(t, client, openKey, expect.Value(client.NewMultipartUpload(ctx, bucket, openKey, devOptions)), 1)
	d.Eventually("the objects are counted", func() bool {
		progress := d.Class("hot").Status.Progress
		return progress != nil && progress.Objects >= int64(len(devObjects))
	})
	d.Stop()
	pack(t, d.Dir, archive)
	openDev(t, archive)
}

func TestEveryKeptDevStoreOpens(t *testing.T) { openEach(t, "dev", openDev) }

// openDev checks that a store goes on where it stopped: with its plan, its objects and its open upload.
func openDev(t *testing.T, archive string) {
	d, ctx := testkit.NewDev(t, devManifest), t.Context()
	unpack(t, archive, d.Dir)
	var kept dev.Status
	expect.NoError(t, json.Unmarshal(expect.Value(os.ReadFile(filepath.Join(d.Dir, "status.json"))), &kept))
	was := kept.Class("hot")
	var checkpoint tuner.State
	expect.NoError(t, json.Unmarshal([]byte(kept.Store.Status.Checkpoint), &checkpoint))
	if code := checkpoint.Plan.Classes["hot"].Code; code.K != int(was.Status.Plan.DataChunks) || code.N != int(was.Status.Plan.TotalChunks) {
		t.Errorf("the checkpoint reads as %v, and the status has %s", code, was.Status.Plan.Code)
	}

	d.Start()
	if class := d.Class("hot"); class.Status.Plan.Code != was.Status.Plan.Code || !class.CreationTimestamp.Equal(&was.CreationTimestamp) {
		t.Errorf("the class was %+v, and is %+v", was, class)
	}
	client, want := s3Client(t, d), maps.Clone(devObjects)
	verifyDev(t, client, want)
	uploads := expect.Value(client.ListMultipartUploads(ctx, bucket, "", "", "", "", 10)).Uploads
	if len(uploads) != 1 || uploads[0].Key != openKey {
		t.Fatalf("the open uploads are %+v", uploads)
	}
	first := expect.Value(client.ListObjectParts(ctx, bucket, openKey, uploads[0].UploadID, 0, 10)).ObjectParts[0]
	complete(t, client, openKey, uploads[0].UploadID, minio.CompletePart{PartNumber: first.PartNumber, ETag: first.ETag})
	want[openKey] = want["multipart"]
	kofn(t, "fsck", "--deep", "--dir", d.Dir)

	d.Edit(devManifest + "  code: {dataChunks: 2}\n")
	d.Await("hot", 2, v1alpha1.ConditionConverged, metav1.ConditionTrue)
	verifyDev(t, client, want)
	kofn(t, "fsck", "--deep", "--dir", d.Dir)
}

func kofn(t *testing.T, args ...string) {
	t.Helper()
	if out, err := testkit.Command(t.Context(), args...).CombinedOutput(); err != nil {
		t.Fatalf("kofn %v: %v\n%s", args, err, out)
	}
}

func verifyDev(t *testing.T, client *minio.Core, want map[string][]byte) {
	t.Helper()
	var listed []string
	for o := range client.ListObjectsIter(t.Context(), bucket, minio.ListObjectsOptions{Recursive: true}) {
		expect.NoError(t, o.Err)
		listed = append(listed, o.Key)
	}
	if !slices.Equal(listed, slices.Sorted(maps.Keys(want))) {
		t.Errorf("the keys are %q", listed)
	}
	for key, data := range want {
		body, info, _, err := client.GetObject(t.Context(), bucket, key, minio.GetObjectOptions{})
		expect.NoError(t, err)
		got := expect.Value(io.ReadAll(body))
		expect.NoError(t, body.Close())
		kept := expect.Value(client.GetObjectTagging(t.Context(), bucket, key, minio.GetObjectTaggingOptions{})).ToMap()
		if !bytes.Equal(got, data) || info.ETag != etag(data) || info.ContentType != "text/plain" || info.UserMetadata["Origin"] != "release" || !maps.Equal(kept, tags) {
			t.Errorf("%s has %d bytes, the tags %v and %+v", key, len(got), kept, info)
		}
	}
}

func etag(data []byte) string {
	sum := md5.Sum(data)
	if len(data) < len(devParts[0]) {
		return hex.EncodeToString(sum[:])
	}
	first, second := md5.Sum(devParts[0]), md5.Sum(devParts[1])
	sum = md5.Sum(append(first[:], second[:]...))
	return hex.EncodeToString(sum[:]) + "-2"
}
