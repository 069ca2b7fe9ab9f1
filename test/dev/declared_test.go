package dev

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const (
	declaredBucket = `---
apiVersion: kofn.io/v1alpha1
kind: CodedBucket
metadata: {name: files}
spec:
  store: media
  versioning: Enabled
  deletionPolicy: Delete
  lifecycle: [{id: tmp, prefix: tmp/, expireAfterDays: 1}]
`
	declaredKey = `---
apiVersion: kofn.io/v1alpha1
kind: CodedAccessKey
metadata: {name: reports}
spec: {store: media, grants: [{bucket: files, prefix: public/, access: Read}]}
`
)

// keyClient has the pair that a declared key has now.
func (s *store) keyClient(name string) *s3.Client {
	read := func(file string) string {
		return string(expect.Value(os.ReadFile(filepath.Join(s.Dir, "keys", name, file))))
	}
	return s3.New(s.client().Options(), func(o *s3.Options) {
		o.Credentials = credentials.NewStaticCredentialsProvider(read("AWS_ACCESS_KEY_ID"), read("AWS_SECRET_ACCESS_KEY"), "")
	})
}

func TestBucketsAndKeysFromTheFile(t *testing.T) {
	ctx, data := t.Context(), []byte("data")
	s := newStore(t, realDisks+declaredBucket+declaredKey)
	s.Start("--lifecycle-day=500ms")
	fails := func(err error, code string) bool { return err != nil && strings.Contains(err.Error(), code) }
	s.each(map[string][]byte{"public/a": data, "private": data, "tmp/a": data}, put)
	first := s.keyClient("reports")
	expect.NoError(t, verify(ctx, first, "public/a", data))
	if read, write := verify(ctx, first, "private", data), put(ctx, first, "public/b", data); !fails(read, "AccessDenied") || !fails(write, "AccessDenied") {
		t.Errorf("beyond its grant the key got %v", errors.Join(read, write))
	}
	s.Eventually("the rule has hidden its object, and status counts all versions", func() bool {
		return fails(verify(ctx, s.client(), "tmp/a", data), "NoSuchKey") && strings.Contains(s.Page("/status"), `"bytes": 12`)
	})
	expect.NoError(t, testkit.Command(ctx, "status", "--dir", s.Dir).Run())

	s.Edit(realDisks + declaredBucket + strings.Replace(declaredKey, "store: media", "store: media, rotation: 1", 1))
	s.Eventually("the key has rotated", func() bool { return strings.Contains(s.Page("/status"), "previousAccessKeyID") })
	s.Stop()
	s.Start()
	second := s.keyClient("reports")
	expect.NoError(t, errors.Join(verify(ctx, s3.New(first.Options(), func(o *s3.Options) { o.BaseEndpoint = &s.S3 }), "public/a", data), verify(ctx, second, "public/a", data)))

	s.Edit(realDisks)
	s.Eventually("the key is revoked, and the bucket deleted", func() bool {
		return fails(verify(ctx, second, "public/a", data), "InvalidAccessKeyId") && fails(verify(ctx, s.client(), "public/a", data), "NoSuchBucket") &&
			!strings.Contains(s.Page("/status"), "CodedBucket")
	})
}
