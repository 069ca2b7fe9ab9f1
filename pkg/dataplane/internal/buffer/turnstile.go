package buffer

import (
	"context"
	"runtime"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// A turn ends after a glance in which the process was nearly idle, and after longestTurn in any case.
	glance      = 10 * time.Millisecond
	longestTurn = 200 * time.Millisecond
)

// A turnstile keeps work that is in no hurry from filling the processors, for Go has no
// priorities. It gives one turn at a time for every two of them. Work that only waits for disks needs no turn.
type turnstile struct {
	turns *semaphore.Weighted
	// The process is idle if used grows by less than idle in a glance.
	used func() time.Duration
	idle time.Duration
}

func newTurnstile(used func() time.Duration, processors int) *turnstile {
	turns := max(processors/2, 1)
	return &turnstile{turns: semaphore.NewWeighted(int64(turns)), used: used, idle: time.Duration(turns) * glance / 8}
}

// enter waits for a turn. leave ends it, if it has not ended by itself.
func (t *turnstile) enter(ctx context.Context) (leave func(), err error) {
	if err := acquire(ctx, t.turns, 1, bulkWait); err != nil {
		return nil, err
	}
	left := make(chan struct{})
	go func() {
		defer t.turns.Release(1)
		for range longestTurn / glance {
			before := t.used()
			select {
			case <-left:
				return
			case <-time.After(glance):
				if t.used()-before < t.idle {
					return
				}
			}
		}
	}()
	return sync.OnceFunc(func() { close(left) }), nil
}

// Processors returns how many the process may use at once.
func Processors() int { return min(runtime.GOMAXPROCS(0), runtime.NumCPU()) }

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only for a bad argument.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
