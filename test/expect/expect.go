// Package expect ends a test when an error comes, or when a state does not. It imports
// nothing of kofn's, and lies outside internal/, so that the tests of every floor can use it.
package expect

import (
	"context"
	"fmt"
	"testing"
	"time"
)

// Patience is far beyond what any wait needs on any machine.
const Patience = 5 * time.Minute

// NoError ends the test if err is not nil.
func NoError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Value returns a result, and panics with its error if it has one.
func Value[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Retry returns try's last error if it has not succeeded in time. Any goroutine may call it.
func Retry(ctx context.Context, try func() error) error {
	for start := time.Now(); ; {
		err := try()
		waited := time.Since(start)
		if err == nil || ctx.Err() != nil || waited > Patience {
			return err
		}
		time.Sleep(min(10*time.Millisecond+waited/20, time.Second))
	}
}

// Success ends the test with try's last error unless it succeeds in time.
func Success(t testing.TB, try func() error) {
	t.Helper()
	NoError(t, Retry(t.Context(), try))
}

// Eventually ends the test unless done returns true in time.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	Success(t, func() error {
		if !done() {
			return fmt.Errorf("gave up waiting until %s", what)
		}
		return nil
	})
}
