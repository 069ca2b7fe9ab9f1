package buffer

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/kofn-io/kofn/test/expect"
)

func TestSlowStripesTakeTurnsOnlyWhileTheProcessorsAreBusy(t *testing.T) {
	const never = time.Hour
	for name, c := range map[string]struct {
		processors int
		busy       bool
		// The first stripe takes so long, and the second must wait so long.
		takes, want time.Duration
	}{
		"busy":               {2, true, 35 * time.Millisecond, 35 * time.Millisecond},
		"waiting for a disk": {2, false, never, glance},
		"busy with others":   {2, true, never, longestTurn},
		"more processors":    {4, true, never, 0},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				started, budget := time.Now(), NewBudget(256*mib)
				budget.slow = newTurnstile(func() (used time.Duration) {
					if c.busy {
						used = time.Since(started)
					}
					return used
				}, c.processors)
				first := expect.Value(budget.ReserveSlow(t.Context(), 8*mib))
				time.AfterFunc(c.takes, first.Release)
				expect.Value(budget.ReserveSlow(t.Context(), 8*mib)).Release()
				if waited := time.Since(started); waited != c.want {
					t.Errorf("the second stripe waited %v, want %v", waited, c.want)
				}
				time.Sleep(never)
			})
		})
	}
}
