package progress

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestOnlySlowTasksAreShown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		quick := Start(&out, "Planning")
		time.Sleep(time.Second)
		quick.Stop()

		slow := Start(&out, "Simulating")
		time.Sleep(6 * time.Second)
		slow.Set(1, 4)
		slow.SetPhase("tails")
		time.Sleep(5 * time.Second)
		slow.Stop()
		if want := "Simulating, 5s so far\nSimulating: tails [#####...............] 25%, 30s left\n"; out.String() != want {
			t.Errorf("got %q, want %q", out.String(), want)
		}
	})
}
