package object

import (
	"sync"
	"time"
)

// admitted remembers the buckets to which the index has lately let objects be added. It is only a hint.
type admitted struct {
	mu      sync.Mutex
	buckets map[string]time.Time
}

const (
	admittedFor = 5 * time.Second
	maxAdmitted = 1024
)

func (a *admitted) note(bucket string, ok bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !ok {
		delete(a.buckets, bucket)
		return
	}
	if a.buckets == nil || len(a.buckets) >= maxAdmitted {
		a.buckets = map[string]time.Time{}
	}
	a.buckets[bucket] = time.Now()
}

func (a *admitted) lately(bucket string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return time.Since(a.buckets[bucket]) < admittedFor
}
