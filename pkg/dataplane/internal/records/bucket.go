package records

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
)

func (x *Index) parseBucket(kv *mvccpb.KeyValue) (*Bucket, error) {
	if kv == nil {
		return nil, ErrNoBucket
	}
	b, err := decodeAt[Bucket](kv)
	if err == nil {
		b.Name, b.revision = string(kv.Key[len(x.keys.buckets()):]), kv.ModRevision
	}
	return b, err
}

// CreateBucket makes a bucket.
func (x *Index) CreateBucket(ctx context.Context, name string) error {
	if name == "" || strings.Contains(name, "/") { // Its keys would be those of another bucket.
		return fmt.Errorf("a bucket cannot be named %q: the name must not be empty or have a slash", name)
	}
	key, value := x.keys.bucket(name), encode(&Bucket{Created: Now(), Version: NewVersion()})
	for {
		_, revision, err := x.bucketAndRevision(ctx, name)
		if !errors.Is(err, ErrNoBucket) {
			return cmp.Or(err, ErrBucketExists)
		}
		if err := x.change(ctx, x.vacant(key, revision), []clientv3.Op{clientv3.OpPut(key, value)}, x.holds(ctx, key, value)); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// Bucket returns a bucket.
func (x *Index) Bucket(ctx context.Context, name string) (*Bucket, error) {
	b, _, err := x.bucketAndRevision(ctx, name)
	return b, err
}

func (x *Index) bucketAndRevision(ctx context.Context, name string) (*Bucket, int64, error) {
	r, err := x.read(ctx, clientv3.OpGet(x.keys.bucket(name)))
	if err != nil {
		return nil, 0, err
	}
	b, err := x.parseBucket(first(r, 0))
	return b, r.Header.Revision, err
}

// Buckets visits each bucket, by name.
func (x *Index) Buckets(ctx context.Context, visit func(*Bucket) error) error {
	return walk(ctx, x.cursor(x.keys.buckets(), 0), x.parseBucket, visit)
}

// DeleteBucket removes a bucket that holds no objects, and aborts its uploads.
func (x *Index) DeleteBucket(ctx context.Context, name string) error {
	objects, uploads := x.keys.object(name, ""), x.keys.uploadsOf(name, "")
	empty := func(prefix string) clientv3.Cmp { return unchanged(prefix, 0).WithPrefix() }
	for {
		b, err := x.Bucket(ctx, name)
		if err != nil {
			return err
		}
		if err := walk(ctx, x.cursor(objects, 0), x.parseObject, func(*Object) error { return ErrBucketNotEmpty }); err != nil {
			return err
		}
		if err := walk(ctx, x.cursor(uploads, 0), x.parseUpload, func(u *Upload) error {
			if err := x.AbortUpload(ctx, u); !errors.Is(err, ErrNoUpload) {
				return err
			}
			return nil
		}); err != nil {
			return err
		}
		key := x.keys.bucket(name)
		conditions := []clientv3.Cmp{unchanged(key, b.revision), empty(objects), empty(uploads)}
		if err := x.change(ctx, conditions, x.vacate(key), x.holds(ctx, key, "")); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}
