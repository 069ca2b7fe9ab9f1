package records

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

func (x *Index) parseBucket(e engine.Entry) (*Bucket, error) {
	if !e.Exists() {
		return nil, ErrNoBucket
	}
	b, err := decodeAt[Bucket](e)
	if err == nil {
		b.Name, b.revision = e.Key[len(x.keys.buckets()):], e.Revision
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
		r, err := x.read(ctx, key, x.mark(key))
		if err != nil {
			return err
		}
		if _, err := x.parseBucket(r.Entries[0]); !errors.Is(err, ErrNoBucket) {
			return cmp.Or(err, ErrBucketExists)
		}
		if err := x.change(ctx, x.vacant(key, r.Entries[1].Revision), []engine.Op{engine.Put(key, value)}, x.holds(ctx, key, value)); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// Bucket returns a bucket.
func (x *Index) Bucket(ctx context.Context, name string) (*Bucket, error) {
	entry, err := x.get(ctx, x.keys.bucket(name))
	if err != nil {
		return nil, err
	}
	return x.parseBucket(entry)
}

// Buckets visits each bucket, by name.
func (x *Index) Buckets(ctx context.Context, visit func(*Bucket) error) error {
	return walk(ctx, x.cursor(x.keys.buckets()), x.parseBucket, visit)
}

// DeleteBucket removes a bucket that holds no version or delete marker, and aborts its uploads.
func (x *Index) DeleteBucket(ctx context.Context, name string) error {
	objects, archives, uploads := x.keys.object(name, ""), x.keys.archivesOf(name, ""), x.keys.uploadsOf(name, "")
	for {
		b, err := x.Bucket(ctx, name)
		if err != nil {
			return err
		}
		for _, prefix := range []string{objects, archives} {
			if err := walk(ctx, x.cursor(prefix), x.parseObject, func(*Object) error { return ErrBucketNotEmpty }); err != nil {
				return err
			}
		}
		if err := walk(ctx, x.cursor(uploads), x.parseUpload, func(u *Upload) error {
			if err := x.AbortUpload(ctx, u); !errors.Is(err, ErrNoUpload) {
				return err
			}
			return nil
		}); err != nil {
			return err
		}
		key := x.keys.bucket(name)
		conditions := []engine.Condition{engine.Unchanged(key, b.revision), engine.Empty(objects), engine.Empty(archives), engine.Empty(uploads)}
		if err := x.change(ctx, conditions, x.removal(name), x.holds(ctx, key, "")); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// removal deletes a bucket's own records.
func (x *Index) removal(name string) []engine.Op {
	return append(x.vacate(x.keys.bucket(name)), engine.Delete(x.keys.settingsOf(name)), engine.Delete(x.keys.usageOf(name)), engine.Put(x.keys.edited(), ""))
}
