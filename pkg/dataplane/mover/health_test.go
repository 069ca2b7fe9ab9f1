package mover

import (
	"testing"
	"time"
)

func TestANodeThatComesAndGoesIsGivenUp(t *testing.T) {
	for _, c := range []struct {
		down, up int // minutes
		goneAt   int
	}{{down: 1000, goneAt: 10}, {down: 4, up: 4, goneAt: 25}, {down: 9, up: 60}, {down: 1, up: 10}} {
		var before nodeHealth
		goneAt := 0
		for minute := 0; minute < 1000 && goneAt == 0; minute++ {
			now := nodeHealth{up: minute%(c.down+c.up) >= c.down, polled: time.Unix(int64(60*minute), 0)}
			if minute > 0 {
				now.follow(before, 10*time.Minute)
			}
			if before = now; now.gone {
				goneAt = minute
			}
		}
		if goneAt != c.goneAt {
			t.Errorf("%+v: gone at minute %d", c, goneAt)
		}
	}
}
