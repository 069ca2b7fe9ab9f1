//go:build e2e

package e2e

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"golang.org/x/sync/errgroup"
	corev1 "k8s.io/api/core/v1"

	"github.com/kofn-io/kofn/test/expect"
)

const (
	endpoint    = "http://127.0.0.1:30900" // See kind.yaml.
	bucket      = "files"
	coldClass   = types.StorageClassStandardIa
	parallelism = 4

	overwrittenPrefix = "overwritten/"
)

// connect returns a client that does not retry, so that every error shows.
func connect(t *testing.T, secretName string) *s3.Client {
	t.Helper()
	keys := get[corev1.Secret](t, "secret/"+secretName).Data
	client := s3.New(s3.Options{
		BaseEndpoint: aws.String(endpoint),
		Region:       "us-east-1",
		UsePathStyle: true,
		Credentials:  credentials.NewStaticCredentialsProvider(string(keys["AWS_ACCESS_KEY_ID"]), string(keys["AWS_SECRET_ACCESS_KEY"]), ""),
		Retryer:      aws.NopRetryer{},
	})
	expect.Success(t, func() error {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		_, err := client.ListBuckets(ctx, &s3.ListBucketsInput{})
		return err
	})
	return client
}

// file is an object and what the store must say of it.
type file struct {
	key   string
	class types.StorageClass
	data  []byte
	etag  string
}

// goFiles returns Go's own net tree for the hot class, and the go binary for both.
func goFiles(t *testing.T) []*file {
	t.Helper()
	root, err := output("go", "env", "GOROOT")
	expect.NoError(t, err)
	goroot := os.DirFS(strings.TrimSpace(root))
	program, err := fs.ReadFile(goroot, "bin/go")
	expect.NoError(t, err)
	files := []*file{{key: "bin/go", data: program}, {key: "archive/go", class: coldClass, data: program}}
	expect.NoError(t, fs.WalkDir(goroot, "src/net", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(goroot, path)
		files = append(files, &file{key: filepath.ToSlash(path), data: data})
		return err
	}))
	return files
}

func forEach(ctx context.Context, client *s3.Client, files []*file, do func(*file, context.Context, *s3.Client) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelism)
	for _, f := range files {
		group.Go(func() error { return do(f, ctx, client) })
	}
	return group.Wait()
}

func (f *file) put(ctx context.Context, client *s3.Client) error {
	out, err := client.PutObject(ctx, &s3.PutObjectInput{Bucket: aws.String(bucket), Key: &f.key, StorageClass: f.class, Body: bytes.NewReader(f.data)})
	if err != nil {
		return fmt.Errorf("PUT %s: %w", f.key, err)
	}
	f.etag = aws.ToString(out.ETag)
	return nil
}

// verify checks that the store returns the same bytes, under the ETag of the upload.
func (f *file) verify(ctx context.Context, client *s3.Client) error {
	data, etag, err := download(ctx, client, f.key)
	switch {
	case err != nil:
		return err
	case !bytes.Equal(data, f.data):
		return fmt.Errorf("%s: the %d bytes read differ from the %d written", f.key, len(data), len(f.data))
	case etag == "" || etag != f.etag:
		return fmt.Errorf("%s: the ETag went from %s to %s", f.key, f.etag, etag)
	}
	return nil
}

func download(ctx context.Context, client *s3.Client, key string) (data []byte, etag string, err error) {
	out, err := client.GetObject(ctx, &s3.GetObjectInput{Bucket: aws.String(bucket), Key: &key})
	if err == nil {
		defer out.Body.Close()
		data, err = io.ReadAll(out.Body)
	}
	if err != nil {
		return nil, "", fmt.Errorf("GET %s: %w", key, err)
	}
	return data, aws.ToString(out.ETag), nil
}

// versioned is an object that is overwritten again and again. Each version's
// bytes follow from its number, so a reader can tell a torn or stale one.
type versioned struct {
	file
	acknowledged atomic.Uint64
}

func (v *versioned) content(version uint64) []byte {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], version)
	copy(seed[8:], v.key)
	data := make([]byte, 200_000+version%1000)
	_, _ = rand.NewChaCha8(seed).Read(data)
	binary.BigEndian.PutUint64(data, version)
	return data
}

func (v *versioned) overwrite(ctx context.Context, client *s3.Client) error {
	v.data = v.content(v.acknowledged.Load() + 1)
	if err := v.put(ctx, client); err != nil {
		return err
	}
	v.acknowledged.Add(1)
	return nil
}

func (v *versioned) verifyLatest(ctx context.Context, client *s3.Client) error {
	atLeast := v.acknowledged.Load()
	data, _, err := download(ctx, client, v.key)
	if err != nil {
		return err
	}
	if len(data) < 8 || !bytes.Equal(data, v.content(binary.BigEndian.Uint64(data))) {
		return fmt.Errorf("%s: read %d bytes that were never written", v.key, len(data))
	}
	if version := binary.BigEndian.Uint64(data); version < atLeast {
		return fmt.Errorf("%s: read version %d after %d was acknowledged", v.key, version, atLeast)
	}
	return nil
}

// startTraffic reads files, and overwrites and reads further objects, until stop
// is called or the test ends. stop fails the test if any request went wrong, and
// returns the further objects as they were last written.
func startTraffic(t *testing.T, client *s3.Client, files []*file) (stop func() []*file) {
	t.Helper()
	ctx := t.Context()
	running, halt := context.WithCancel(ctx)
	var group errgroup.Group
	var reads, writes atomic.Int64
	repeat := func(count *atomic.Int64, pause time.Duration, request func() error) {
		group.Go(func() error {
			for ; running.Err() == nil; time.Sleep(pause) {
				if err := request(); err != nil {
					return err
				}
				count.Add(1)
			}
			return nil
		})
	}
	repeat(&reads, 20*time.Millisecond, func() error { return files[rand.N(len(files))].verify(ctx, client) })
	var overwritten []*file
	for i := range 3 {
		v := &versioned{file: file{key: fmt.Sprint(overwrittenPrefix, i)}}
		expect.NoError(t, v.overwrite(ctx, client))
		overwritten = append(overwritten, &v.file)
		repeat(&writes, 300*time.Millisecond, func() error { return v.overwrite(ctx, client) })
		repeat(&reads, 100*time.Millisecond, func() error { return v.verifyLatest(ctx, client) })
	}
	t.Cleanup(halt)
	return func() []*file {
		t.Helper()
		halt()
		expect.NoError(t, group.Wait())
		if reads.Load() == 0 || writes.Load() == 0 {
			t.Error("there was no traffic")
		}
		t.Logf("%d reads and %d overwrites, none of which failed", reads.Load(), writes.Load())
		return overwritten
	}
}
