package dev

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/test/expect"
)

const bucket = "files"

// client never retries, so that a single error shows.
func (s *store) client() *s3.Client {
	return s3.New(s3.Options{
		BaseEndpoint: &s.S3, Region: "us-east-1", Retryer: aws.NopRetryer{},
		Credentials:                credentials.NewStaticCredentialsProvider(testkit.AccessKey, testkit.SecretKey, ""),
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
	})
}

// goFiles returns a tree of Go's own source, and the go binary, by key.
func goFiles(t testing.TB, tree string) map[string][]byte {
	out, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
	expect.NoError(t, err)
	root, files := os.DirFS(strings.TrimSpace(string(out))), map[string][]byte{}
	for _, top := range []string{filepath.Join("src", tree), "bin/go"} {
		expect.NoError(t, fs.WalkDir(root, top, func(path string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				files[path], err = fs.ReadFile(root, path)
			}
			return err
		}))
	}
	return files
}

func put(ctx context.Context, client *s3.Client, key string, data []byte) error {
	_, err := client.PutObject(ctx, &s3.PutObjectInput{Bucket: new(bucket), Key: &key, Body: bytes.NewReader(data)})
	return err
}

func verify(ctx context.Context, client *s3.Client, key string, want []byte) error {
	out, err := client.GetObject(ctx, &s3.GetObjectInput{Bucket: new(bucket), Key: &key})
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	defer out.Body.Close()
	got, err := io.ReadAll(out.Body)
	if err == nil && !bytes.Equal(got, want) {
		err = fmt.Errorf("%s has wrong bytes", key)
	}
	return err
}

// each calls put or verify for every file.
func (s *store) each(files map[string][]byte, do func(context.Context, *s3.Client, string, []byte) error) {
	s.t.Helper()
	client := s.client()
	group, ctx := errgroup.WithContext(s.t.Context())
	group.SetLimit(4)
	for key, data := range files {
		group.Go(func() error { return do(ctx, client, key, data) })
	}
	expect.NoError(s.t, group.Wait())
}

func (s *store) upload(files map[string][]byte) {
	s.t.Helper()
	_, err := s.client().CreateBucket(s.t.Context(), &s3.CreateBucketInput{Bucket: new(bucket)})
	expect.NoError(s.t, err)
	s.each(files, put)
}

// identities returns the ETag and Last-Modified of each object but the busy one.
func (s *store) identities() map[string]string {
	found := map[string]string{}
	for pages := s3.NewListObjectsV2Paginator(s.client(), &s3.ListObjectsV2Input{Bucket: new(bucket)}); pages.HasMorePages(); {
		page, err := pages.NextPage(s.t.Context())
		expect.NoError(s.t, err)
		for _, o := range page.Contents {
			found[*o.Key] = fmt.Sprint(*o.ETag, o.LastModified)
		}
	}
	delete(found, busyKey)
	return found
}

const busyKey = "zz-busy"

// keepBusy reads the files, and overwrites and reads one key, until stop is called.
func (s *store) keepBusy(files map[string][]byte) (stop func()) {
	client, ctx := s.client(), s.t.Context()
	running, cancel := context.WithCancel(ctx)
	var done sync.WaitGroup
	done.Go(func() {
		for {
			for key, data := range files {
				err := errors.Join(verify(ctx, client, key, data), put(ctx, client, busyKey, data[:min(len(data), 100_000)]))
				if err = errors.Join(err, verify(ctx, client, busyKey, data[:min(len(data), 100_000)])); err != nil && ctx.Err() == nil {
					s.t.Error(err)
				}
				select {
				case <-running.Done():
					return
				case <-time.After(20 * time.Millisecond):
				}
			}
		}
	})
	s.t.Cleanup(done.Wait)
	return func() { cancel(); done.Wait() }
}
