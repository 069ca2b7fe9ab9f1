package s3

import (
	"context"
	"maps"
	"sync"
	"time"
)

// staleAfter bounds how long a gateway goes by a key or by settings that another has changed.
const staleAfter = 2 * time.Second

// A cache keeps what the index said lately. What is in use is read again ahead of time, so that requests do not wait for it.
type cache[V rules | caller] struct {
	load func(ctx context.Context, name string) (*V, error)

	mu      sync.Mutex
	entries map[string]*entry[V]
	swept   time.Time
}

type entry[V rules | caller] struct {
	// value is nil if nothing is known but that what was read before asked is out of date.
	value    *V
	asked    time.Time
	renewing bool
}

func newCache[V rules | caller](load func(context.Context, string) (*V, error)) *cache[V] {
	return &cache[V]{load: load, entries: map[string]*entry[V]{}}
}

// get also reports whether the value was read during the call. No error is kept.
func (c *cache[V]) get(ctx context.Context, name string) (value *V, fresh bool, err error) {
	c.mu.Lock()
	if e := c.entries[name]; e != nil && time.Since(e.asked) < staleAfter {
		if value = e.value; value != nil && !e.renewing && time.Since(e.asked) > staleAfter/2 {
			e.renewing = true
			go func() {
				ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), staleAfter)
				defer cancel()
				_, _ = c.read(ctx, name) // The next request finds out for itself.
			}()
		}
	}
	c.mu.Unlock()
	if value != nil {
		return value, false, nil
	}
	value, err = c.read(ctx, name)
	return value, true, err
}

func (c *cache[V]) read(ctx context.Context, name string) (*V, error) {
	asked := time.Now()
	value, err := c.load(ctx, name)
	c.keep(name, &entry[V]{value: value, asked: asked}, err != nil)
	return value, err
}

// forget follows a change that this gateway has made.
func (c *cache[V]) forget(name string) { c.keep(name, &entry[V]{asked: time.Now()}, false) }

func (c *cache[V]) keep(name string, e *entry[V], onlyIfKnown bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if old := c.entries[name]; old == nil && !onlyIfKnown || old != nil && old.asked.Before(e.asked) {
		c.entries[name] = e
	}
	if time.Since(c.swept) > staleAfter {
		c.swept = time.Now()
		maps.DeleteFunc(c.entries, func(_ string, e *entry[V]) bool { return time.Since(e.asked) > staleAfter })
	}
}
