//go:build clients

package clients

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

// TestClients has each client make a bucket, store a tree, and fetch it again.
// Most frame and sign bodies differently under TLS.
func TestClients(t *testing.T) {
	tree := makeTree(t)
	for _, scheme := range []string{"http", "https"} {
		t.Run(scheme, func(t *testing.T) {
			s := startStore(t, scheme == "https")
			for _, client := range []struct {
				name      string
				roundTrip func(t *testing.T, s *store, from, to string)
			}{
				{"aws-sdk-go-v2", awsSDK}, {"minio-go", minioGo}, {"aws", awsCLI}, {"rclone", rclone}, {"s3cmd", s3cmd}, {"restic", restic}, {"boto3", boto3},
			} {
				t.Run(client.name, func(t *testing.T) {
					fetched := t.TempDir()
					client.roundTrip(t, s, tree, fetched)
					sameTree(t, fetched, tree)
				})
			}
		})
	}
}

func save(t *testing.T, dir, name string, body io.ReadCloser) {
	t.Helper()
	data, err := io.ReadAll(body)
	expect.NoError(t, err)
	expect.NoError(t, body.Close())
	writeFile(t, dir, name, data)
}

// wantParts checks that a client's large file did exercise multipart uploads.
func wantParts(t *testing.T, s *store, bucket string) {
	t.Helper()
	head, err := s.sdk().HeadObject(t.Context(), &s3.HeadObjectInput{Bucket: &bucket, Key: new(largeFile)})
	expect.NoError(t, err)
	if !strings.Contains(*head.ETag, "-") {
		t.Errorf("%s has the ETag %s, so it was not uploaded in parts", largeFile, *head.ETag)
	}
}

func awsSDK(t *testing.T, s *store, from, to string) {
	ctx, client, bucket := t.Context(), s.sdk(), new("aws-sdk")
	_, err := client.CreateBucket(ctx, &s3.CreateBucketInput{Bucket: bucket})
	expect.NoError(t, err)
	for name := range digests(t, from) {
		file, err := os.Open(filepath.Join(from, name))
		expect.NoError(t, err)
		_, err = client.PutObject(ctx, &s3.PutObjectInput{Bucket: bucket, Key: &name, Body: file})
		expect.NoError(t, err)
		expect.NoError(t, file.Close())
	}
	var stored []types.ObjectIdentifier
	for pages := s3.NewListObjectsV2Paginator(client, &s3.ListObjectsV2Input{Bucket: bucket, MaxKeys: new(int32(50))}); pages.HasMorePages(); {
		page, err := pages.NextPage(ctx)
		expect.NoError(t, err)
		for _, entry := range page.Contents {
			out, err := client.GetObject(ctx, &s3.GetObjectInput{Bucket: bucket, Key: entry.Key})
			expect.NoError(t, err)
			save(t, to, *entry.Key, out.Body)
			stored = append(stored, types.ObjectIdentifier{Key: entry.Key})
		}
	}
	_, err = client.DeleteObjects(ctx, &s3.DeleteObjectsInput{Bucket: bucket, Delete: &types.Delete{Objects: stored}})
	expect.NoError(t, err)
	_, err = client.DeleteBucket(ctx, &s3.DeleteBucketInput{Bucket: bucket})
	expect.NoError(t, err)
}

func minioGo(t *testing.T, s *store, from, to string) {
	const bucket = "minio-go"
	ctx := t.Context()
	client, err := minio.New(s.host(), &minio.Options{
		Creds: credentials.NewStaticV4(testkit.AccessKey, testkit.SecretKey, ""), Secure: s.caFile != "", Transport: s.http.Transport,
	})
	expect.NoError(t, err)
	expect.NoError(t, client.MakeBucket(ctx, bucket, minio.MakeBucketOptions{}))
	for name := range digests(t, from) {
		_, err := client.FPutObject(ctx, bucket, name, filepath.Join(from, name), minio.PutObjectOptions{})
		expect.NoError(t, err)
	}
	wantParts(t, s, bucket)
	all := minio.ListObjectsOptions{Recursive: true, MaxKeys: 50}
	for entry := range client.ListObjectsIter(ctx, bucket, all) {
		expect.NoError(t, entry.Err)
		body, err := client.GetObject(ctx, bucket, entry.Key, minio.GetObjectOptions{})
		expect.NoError(t, err)
		save(t, to, entry.Key, body)
	}
	for failure := range client.RemoveObjects(ctx, bucket, client.ListObjects(ctx, bucket, all), minio.RemoveObjectsOptions{}) {
		t.Error(failure.Err)
	}
	expect.NoError(t, client.RemoveBucket(ctx, bucket))
}

func awsCLI(t *testing.T, s *store, from, to string) {
	aws := s.command(t, "aws", []string{"AWS_CA_BUNDLE=" + s.caFile}, "--endpoint-url", s.S3, "s3")
	aws("mb", "s3://aws-cli")
	aws("sync", from, "s3://aws-cli")
	wantParts(t, s, "aws-cli")
	aws("sync", "s3://aws-cli/", "s3://aws-cli/copy/") // on the server, in parts for the large file
	aws("sync", "s3://aws-cli/copy/", to)
	// Times in listings have whole seconds, so files made a moment ago can look newer.
	if out := aws("sync", "--size-only", "--page-size", "7", "--delete", "--dryrun", from, "s3://aws-cli/copy/"); out != "" {
		t.Errorf("a second sync found work to do:\n%s", out)
	}
	aws("rb", "--force", "s3://aws-cli")
}

func rclone(t *testing.T, s *store, from, to string) {
	rclone := s.command(t, "rclone", []string{
		"RCLONE_CONFIG_KOFN_TYPE=s3", "RCLONE_CONFIG_KOFN_PROVIDER=Other", "RCLONE_CONFIG_KOFN_ENDPOINT=" + s.S3,
		"RCLONE_CONFIG_KOFN_ACCESS_KEY_ID=" + testkit.AccessKey, "RCLONE_CONFIG_KOFN_SECRET_ACCESS_KEY=" + testkit.SecretKey,
	}, "--retries", "1", "--s3-upload-cutoff", "8M")
	rclone("mkdir", "kofn:rclone")
	rclone("sync", from, "kofn:rclone")
	wantParts(t, s, "rclone")
	rclone("check", from, "kofn:rclone")
	rclone("check", "--download", from, "kofn:rclone")
	rclone("move", "kofn:rclone/awkward", "kofn:rclone/moved")
	rclone("move", "kofn:rclone/moved", "kofn:rclone/awkward")
	rclone("sync", "kofn:rclone", to)
	rclone("purge", "kofn:rclone")
}

func s3cmd(t *testing.T, s *store, from, to string) {
	tls := "--no-ssl"
	if s.caFile != "" {
		tls = "--ca-certs=" + s.caFile
	}
	s3cmd := s.command(t, "s3cmd", nil, "--host", s.host(), "--host-bucket", s.host(), "--access_key", testkit.AccessKey, "--secret_key", testkit.SecretKey,
		"--region", "us-east-1", tls, "--stop-on-error")
	s3cmd("mb", "s3://s3cmd")
	out := s3cmd("sync", from+"/", "s3://s3cmd/")
	wantParts(t, s, "s3cmd")
	out += s3cmd("info", "s3://s3cmd", "s3://s3cmd/empty")
	out += s3cmd("modify", "--add-header=Cache-Control:no-store", "s3://s3cmd/awkward/a+b")
	out += s3cmd("sync", "s3://s3cmd/", to+"/")
	if strings.Contains(out, "MD5 signatures do not match") || strings.Contains(out, "Retrying") {
		t.Errorf("s3cmd complained:\n%s", out)
	}
	s3cmd("rb", "--recursive", "--force", "s3://s3cmd")
}

func restic(t *testing.T, s *store, from, to string) {
	restic := s.command(t, "restic", []string{"RESTIC_PASSWORD=for-this-test"}, "--no-cache", "--repo", "s3:"+s.S3+"/restic")
	restic("init")
	restic("backup", from)
	restic("check", "--read-data")
	target := t.TempDir()
	restic("restore", "latest", "--target", target)
	expect.NoError(t, os.CopyFS(to, os.DirFS(filepath.Join(target, from))))
}

func boto3(t *testing.T, s *store, from, to string) {
	s.command(t, "python3", []string{"ENDPOINT=" + s.S3})(expect.Value(filepath.Abs("testdata/boto3_client.py")), from, to)
}
