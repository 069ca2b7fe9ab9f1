package gather

import (
	"math"
	"testing"
)

func TestWait(t *testing.T) {
	for name, c := range map[string]struct {
		// One write in so many comes alone.
		alone        int
		commit, want float64
		bytes        int64
	}{
		"a crowd waits for the time of a commit": {alone: 8, commit: 0.008, bytes: 4096, want: 0.008},
		"a lone writer does not":                 {alone: 1, commit: 0.008, bytes: 4096},
		"nor does a large batch":                 {alone: 8, commit: 0.008, bytes: enough},
		"a stall is not waited for again":        {alone: 8, commit: 30, bytes: 4096, want: longest},
	} {
		var p Pacer
		for i := range 200 {
			p.Arrived(i%c.alone > 0)
			p.Committed(c.commit)
		}
		if got := p.Wait(c.bytes); math.Abs(got-c.want) > 1e-6 {
			t.Errorf("%s: the wait is %g s, want %g", name, got, c.want)
		}
		for range memory {
			p.Arrived(false)
		}
		if got := p.Wait(c.bytes); got != 0 {
			t.Errorf("%s: the wait is still %g s after the crowd has gone", name, got)
		}
	}
}
