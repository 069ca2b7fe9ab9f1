package control

import (
	"math"
	"testing"

	"github.com/kofn-io/kofn/pkg/planner"
)

func TestASplitGetsNoCreditForParityThatOnlyItNeeds(t *testing.T) {
	for _, c := range []struct {
		n            int
		cold, saving float64
	}{{3, 0.9, 0.3}, {4, 0.8, 0.2}, {4, 0.1, 0}} {
		split := planner.Code{N: c.n, K: 1, Groups: 1, Cold: planner.Tier{N: 4, K: 2, Groups: 1}}
		if single, got := saving(split, c.cold); single.String() != "1+2" || math.Abs(got-c.saving) > 1e-9 {
			t.Errorf("%v with %v cold saves %v over %v, want %v over 1+2", split, c.cold, got, single, c.saving)
		}
	}
}
