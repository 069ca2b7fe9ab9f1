package handover

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// changes gathers the keys that change in the source.
type changes struct {
	mu   sync.Mutex
	keys map[string]bool
	// upTo is the last revision whose keys have all been gathered.
	upTo int64
	err  error
}

// gather returns when ctx ends or the watch fails.
func (c *changes) gather(ctx context.Context, source engine.Source, prefix string, after int64, wanted func(key string) bool) {
	err := source.Watch(ctx, prefix, after, func(keys []string, upTo int64) {
		c.mu.Lock()
		defer c.mu.Unlock()
		for _, key := range keys {
			if wanted(key) {
				c.keys[key] = true
			}
		}
		c.upTo = upTo
	})
	c.mu.Lock()
	defer c.mu.Unlock()
	c.err = cmp.Or(err, errors.New("the watch of etcd has ended"))
}

// take returns the keys that have changed since the last call, once that covers a revision.
func (c *changes) take(ctx context.Context, revision int64) ([]string, error) {
	for {
		if keys, ok, err := c.tryToTake(revision); ok || err != nil {
			return keys, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(time.Millisecond):
		}
	}
}

func (c *changes) tryToTake(revision int64) (keys []string, ok bool, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.upTo < revision || c.err != nil {
		return nil, false, c.err
	}
	keys = slices.Sorted(maps.Keys(c.keys))
	clear(c.keys)
	return keys, true, nil
}
