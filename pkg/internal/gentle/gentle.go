// Package gentle holds long computations to a share of the processors. Go has no priorities, and while
// every processor computes, a request in the same process waits some milliseconds at each of its steps.
package gentle

import (
	"context"
	"sync"
	"time"
)

type key struct{}

// An allowance is shared by all the goroutines of one computation.
type allowance struct {
	processors float64

	mu sync.Mutex
	// paid is when the work so far will have been paid for.
	paid time.Time
}

// With returns a context under which the callers of Rest together keep the given number of processors busy.
func With(ctx context.Context, processors float64) context.Context {
	return context.WithValue(ctx, key{}, &allowance{processors: processors})
}

// Rest waits until the work that began at the given time is paid for, and returns the context's error.
// Call it about every millisecond. It does not wait unless the context is from With.
func Rest(ctx context.Context, began time.Time) error {
	if a, limited := ctx.Value(key{}).(*allowance); limited {
		select {
		case <-time.After(time.Until(a.charge(began))):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (a *allowance) charge(began time.Time) time.Time {
	// A slice that took longer was kept off its processor, and a busy machine is slow enough already.
	const longestSlice = 2 * time.Millisecond
	a.mu.Lock()
	defer a.mu.Unlock()
	if began.After(a.paid) {
		a.paid = began
	}
	a.paid = a.paid.Add(time.Duration(float64(min(time.Since(began), longestSlice)) / a.processors))
	return a.paid
}
