package gentle

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func TestWorkersShareTheAllowance(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		took := func(ctx context.Context) time.Duration {
			start := time.Now()
			var workers sync.WaitGroup
			for range 2 {
				workers.Go(func() {
					for range 100 {
						began := time.Now()
						time.Sleep(time.Millisecond)
						if err := Rest(ctx, began); err != nil {
							t.Error(err)
						}
					}
				})
			}
			workers.Wait()
			return time.Since(start)
		}
		if free, held := took(t.Context()), took(With(t.Context(), 0.25)); free != 100*time.Millisecond || held != 800*time.Millisecond {
			t.Errorf("200 ms of work on two goroutines took %v, and %v with a quarter of a processor", free, held)
		}
	})
}

func TestARestEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(With(t.Context(), 1e-6), time.Second)
		defer cancel()
		start := time.Now()
		if err := Rest(ctx, start.Add(-time.Millisecond)); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("the rest ended after %v with %v", time.Since(start), err)
		}
	})
}
