package records

import (
	"context"
	"sync"
)

// turns lets one goroutine at a time change each key. Were they all to try at once,
// each commit would fail all the others, and n writers would take n²/2 transactions.
type turns struct {
	mu   sync.Mutex
	keys map[string]*turn
}

type turn struct {
	taken chan struct{}
	users int
}

// take waits for a key, and reports whether another had it first.
func (t *turns) take(ctx context.Context, key string) (release func(), waited bool, err error) {
	t.mu.Lock()
	k := t.keys[key]
	if waited = k != nil; !waited {
		k = &turn{taken: make(chan struct{}, 1)}
		t.keys[key] = k
	}
	k.users++
	t.mu.Unlock()
	leave := func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if k.users--; k.users == 0 {
			delete(t.keys, key)
		}
	}
	select {
	case k.taken <- struct{}{}:
		return func() { <-k.taken; leave() }, waited, nil
	case <-ctx.Done():
		leave()
		return nil, false, ctx.Err()
	}
}
