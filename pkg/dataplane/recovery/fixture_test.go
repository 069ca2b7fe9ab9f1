package recovery_test

import (
	"bytes"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testcluster"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
	"github.com/kofn-io/kofn/test/expect"
)

const bucket = "bucket"

// A fixture is a cluster whose gateway and mover run throughout, and what its keys should hold.
type fixture struct {
	*testcluster.Cluster
	t       *testing.T
	recover recovery.Store
	want    map[string][]byte
}

func start(t *testing.T) *fixture {
	t.Parallel()
	return startWith(t, testcluster.Options{})
}

func startWith(t *testing.T, options testcluster.Options) *fixture {
	options.Nodes, options.Classes = 6, []records.Class{testcluster.Class("hot", 4, 2)}
	c := testcluster.Start(t, options)
	f := &fixture{Cluster: c, t: t, recover: recovery.Store{Index: c.Public()}, want: map[string][]byte{}}
	f.setGrace(200 * time.Millisecond)
	expect.NoError(f.t, c.Store.CreateBucket(t.Context(), bucket))
	return f
}

func (f *fixture) setGrace(grace time.Duration) {
	f.Configure(func(c *records.Config) { c.Grace = grace })
}

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(size >> 8), byte(size >> 16)}).Read(b)
	return b
}

func body(data []byte) object.Body {
	return object.Body{Reader: bytes.NewReader(data), Size: int64(len(data))}
}

var attributes = object.Attributes{Headers: map[string]string{"Content-Type": "text/plain"}}

func (f *fixture) put(key string, size int) {
	f.t.Helper()
	f.want[key] = noise(size)
	expect.Eventually(f.t, "the gateway takes a write", func() bool { // Its session and connections may be of the lost index.
		_, err := f.Store.Put(f.t.Context(), object.PutRequest{Bucket: bucket, Key: key, Attributes: attributes, Body: body(f.want[key])})
		if !errors.Is(err, object.ErrUnavailable) {
			expect.NoError(f.t, err)
		}
		return err == nil
	})
}

func (f *fixture) remove(key string) {
	f.t.Helper()
	expect.NoError(f.t, f.Store.Delete(f.t.Context(), bucket, key, nil))
	delete(f.want, key)
}

// upload sends parts of the given sizes, and completes the upload with the first few, unless that is 0.
func (f *fixture) upload(key string, complete int, sizes ...int) {
	ctx := f.t.Context()
	u, err := f.Store.CreateUpload(ctx, object.UploadRequest{Bucket: bucket, Key: key, Attributes: attributes})
	expect.NoError(f.t, err)
	var data, digests []byte
	var numbers []int
	for i, size := range sizes {
		_, err := f.Store.PutPart(ctx, bucket, key, u.ID, i+1, body(noise(size)))
		if expect.NoError(f.t, err); i < complete {
			digest := md5.Sum(noise(size))
			data, digests, numbers = append(data, noise(size)...), append(digests, digest[:]...), append(numbers, i+1)
		}
	}
	if complete > 0 {
		_, err = f.Store.CompleteUpload(ctx, bucket, key, u.ID, func(object.Upload, []object.Part) (object.Completion, error) {
			return object.Completion{Numbers: numbers, ETag: fmt.Sprintf("%x-%d", md5.Sum(digests), complete)}, nil
		}, nil)
		expect.NoError(f.t, err)
		f.want[key] = data
	}
}

func (f *fixture) list() []object.Info {
	f.t.Helper()
	listing, err := f.Store.List(f.t.Context(), object.ListRequest{Bucket: bucket, Limit: 1000})
	expect.NoError(f.t, err)
	return listing.Objects
}

func (f *fixture) read(key string) ([]byte, error) {
	o, err := f.Store.Open(f.t.Context(), bucket, key)
	if err != nil {
		return nil, err
	}
	defer o.Close()
	r, err := o.Read(f.t.Context(), 0, o.Size)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

// expectAll checks that the bucket has the wanted objects and no others.
func (f *fixture) expectAll() {
	f.t.Helper()
	f.Configure(func(*records.Config) {}) // The gateway has followed once this returns.
	if got := f.list(); len(got) != len(f.want) {
		f.t.Fatalf("the bucket has %d objects, want %d: %+v", len(got), len(f.want), got)
	}
	for key, want := range f.want {
		if got, err := f.read(key); err != nil || !bytes.Equal(got, want) {
			f.t.Fatalf("%s: wrong bytes, or error %v", key, err)
		}
	}
}

func (f *fixture) backup() []byte {
	f.t.Helper()
	var out bytes.Buffer
	_, err := f.Index.Backup(f.t.Context(), &out)
	expect.NoError(f.t, err)
	return out.Bytes()
}

// loseIndex empties the index, and then does as the control loop would.
func (f *fixture) loseIndex() {
	leases, err := f.Etcd.Leases(f.t.Context())
	expect.NoError(f.t, err)
	_, err = f.Etcd.Delete(f.t.Context(), "/", clientv3.WithPrefix())
	expect.NoError(f.t, err)
	for _, lease := range leases.Leases {
		_, _ = f.Etcd.Revoke(f.t.Context(), lease.ID) // Its owner may have been quicker.
	}
	f.Configure(func(*records.Config) {})
}

// letTheMoverLook returns after a node has restarted, and been audited, a few times.
func (f *fixture) letTheMoverLook() {
	var boot uint64
	for range 3 {
		f.Nodes[0].Stop()
		f.Nodes[0].Start()
		boot = f.WaitForReport("the mover has audited the nodes", func(r *records.Report) bool {
			return r.Audited[0] != 0 && r.Audited[0] != boot
		}).Audited[0]
	}
}

func (f *fixture) rebuild(options recovery.RebuildOptions) *recovery.Rebuilt {
	f.t.Helper()
	result, err := f.recover.Rebuild(f.t.Context(), options)
	expect.NoError(f.t, err)
	return result
}

// finish releases the hold, and checks that all is well once the mover has had its way.
func (f *fixture) finish() {
	f.t.Helper()
	_, err := f.recover.Release(f.t.Context(), true)
	expect.NoError(f.t, err)
	f.WaitConverged()
	f.WaitClean()
	f.expectAll()
}
