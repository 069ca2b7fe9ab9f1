package s3load

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// A bucket keeps numbered test objects under a prefix of their own, so that they never replace a user's.
type bucket struct {
	*client
	prefix string
	// made says that the bucket did not exist before.
	made bool
}

func newBucket(target Target) (*bucket, error) {
	c, err := newClient(target)
	if err != nil {
		return nil, err
	}
	return &bucket{client: c, prefix: "bench-" + strings.ToLower(rand.Text()[:8]) + "/"}, nil
}

func (b *bucket) key(i int) string { return fmt.Sprintf("%s%08d", b.prefix, i) }

// create makes the bucket if need be.
func (b *bucket) create(ctx context.Context) error {
	err := b.call(ctx, http.MethodHead, "")
	if r, ok := errors.AsType[*refusal](err); ok {
		// The answer to HEAD has no body, so let PUT say what is wrong if the bucket is not just missing.
		err = b.call(ctx, http.MethodPut, "")
		b.made = err == nil && r.Status == http.StatusNotFound
	}
	if err != nil {
		return fmt.Errorf("bucket %s: %w", b.Bucket, err)
	}
	return nil
}

// remove deletes count objects, and the bucket if create made it.
func (b *bucket) remove(ctx context.Context, count int, key func(int) string, progress func(done, total int)) error {
	defer b.http.CloseIdleConnections()
	_, err := each(ctx, count, func(ctx context.Context, i int) error { return b.call(ctx, http.MethodDelete, key(i)) }, progress)
	if err == nil && b.made {
		err = b.call(ctx, http.MethodDelete, "")
	}
	if err != nil {
		return fmt.Errorf("removing %s/%s: %w", b.Bucket, b.prefix, err)
	}
	return nil
}

// each calls do for each number below count, a few at a time, until one fails. It returns how many calls it began.
func each(ctx context.Context, count int, do func(context.Context, int) error, progress func(done, total int)) (begun int, err error) {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(8)
	var done atomic.Int64
	for ; begun < count && running.Err() == nil; begun++ {
		i := begun
		group.Go(func() error {
			err := do(running, i)
			progress(int(done.Add(1)), count)
			return err
		})
	}
	return begun, cmp.Or(group.Wait(), ctx.Err())
}
