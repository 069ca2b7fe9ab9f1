package object

import (
	"context"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// A Bucket is a namespace of objects.
type Bucket struct {
	Name    string
	Created time.Time
}

func describeBucket(b *records.Bucket) Bucket { return Bucket{Name: b.Name, Created: b.Created.Time()} }

// CreateBucket makes a bucket. Its name must not be empty or have a slash; S3's stricter rules are the caller's to check.
func (s *Store) CreateBucket(ctx context.Context, name string) error {
	if err := s.index.CheckRoom(ctx); err != nil {
		return explain(err)
	}
	return explain(s.index.CreateBucket(ctx, name))
}

// DeleteBucket removes a bucket that holds no version or delete marker, and aborts its uploads.
func (s *Store) DeleteBucket(ctx context.Context, name string) error {
	return explain(s.index.DeleteBucket(ctx, name))
}

// Bucket returns a bucket.
func (s *Store) Bucket(ctx context.Context, name string) (Bucket, error) {
	b, err := s.index.Bucket(ctx, name)
	if err != nil {
		return Bucket{}, explain(err)
	}
	return describeBucket(b), nil
}

// Buckets returns all buckets, by name.
func (s *Store) Buckets(ctx context.Context) ([]Bucket, error) {
	var buckets []Bucket
	err := s.index.Buckets(ctx, func(b *records.Bucket) error {
		buckets = append(buckets, describeBucket(b))
		return nil
	})
	return buckets, explain(err)
}
