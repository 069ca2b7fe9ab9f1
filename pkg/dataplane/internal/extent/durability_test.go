package extent

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/kofn-io/kofn/pkg/dataplane/codec"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/planner"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/test/expect"
)

// Objects are placed as the gateways place them, and disks fail at random and are rebuilt, far more often than real ones.
func TestThePlannersRisksAgreeWithAMonteCarloRun(t *testing.T) {
	const failureRate, year = 0.1, 365 * 86400
	for _, c := range []struct {
		disks, hosts, objects int
		code                  planner.Code
		// out is the share of the time for which a disk is being rebuilt.
		out float64
	}{
		{12, 12, 200, planner.Code{N: 12, K: 10, Groups: 1}, 0.01},
		{24, 24, 1000, planner.Code{N: 11, K: 8, Groups: 1}, 0.015},
		{24, 4, 1000, planner.Code{N: 8, K: 6, Groups: 1}, 0.01},
		{30, 3, 3000, planner.Code{N: 3, K: 1, Groups: 1}, 0.01},
		{60, 60, 100, planner.Code{N: 6, K: 4, Groups: 1}, 0.01},
		{16, 4, 500, planner.Code{N: 4, K: 3, Groups: 2}, 0.03},
	} {
		t.Run(fmt.Sprintf("%v on %d disks in %d hosts", c.code, c.disks, c.hosts), func(t *testing.T) {
			t.Parallel()
			domains := make([]string, c.disks)
			for disk := range domains {
				domains[disk] = fmt.Sprint(disk % c.hosts)
			}
			forecast := expect.Value(planner.Assess(planner.Problem{
				Nodes: c.disks, Domains: domains, Disk: expect.Value(latencymodel.Preset("hdd")),
				Repair: planner.Repair{FailureRate: failureRate, Time: c.out / failureRate * year},
				Classes: []planner.Class{{
					Rate: 1, Sizes: []simulator.Size{{Bytes: 1 << 20, Weight: 1}}, StoredBytes: int64(c.objects) << 20, SLO: planner.SLO{Latency: 1},
				}},
			}, []planner.Code{c.code})).Classes[0]

			state, extents := stateOf(domains), make([]records.Extent, c.objects)
			for i := range extents {
				home := expect.Value(state.Placer(records.Version{}, i, c.code.Groups, nil).Home(c.code.N))
				extents[i] = Blank(1, codec.Code{N: c.code.N, K: c.code.K}, home)
			}
			one, some := lossesPerFailure(extents, c.disks, c.out, c.code.ToleratesFailures())
			for name, risks := range map[string][2]float64{"a given object": {forecast.ObjectRisk, one}, "any object": {forecast.AnyRisk, some}} {
				counted := -math.Expm1(-risks[1] * failureRate * float64(c.disks))
				if t.Logf("%s: forecast %.3g a year, and counted %.3g: %.2f×", name, risks[0], counted, risks[0]/counted); !(risks[0] <= 2*counted && counted <= 2*risks[0]) {
					t.Errorf("%s is off by more than twice", name)
				}
			}
		})
	}
}

// lossesPerFailure runs failures until 400 have lost something. It returns how often one loses a given
// object, and any. Time is in a disk's mean lives. What is lost comes back with its disks, so that the run can go on.
func lossesPerFailure(extents []records.Extent, disks int, rebuild float64, tolerance int) (one, some float64) {
	random, backAt := rand.New(rand.NewPCG(1, 2)), make([]float64, disks)
	var now, failures float64
	for ; some < 400; failures++ {
		now += random.ExpFloat64() / float64(disks)
		failed := random.IntN(disks)
		if backAt[failed] > now {
			continue
		}
		backAt[failed] = now + rebuild
		if out := slices.DeleteFunc(slices.Clone(backAt), func(at float64) bool { return at <= now }); len(out) <= tolerance {
			continue
		}
		lost := 0.0
		for i := range extents {
			e := &extents[i]
			up := func(slot int) bool { return backAt[e.Slots[slot].Node] <= now }
			if e.Tolerance(up) < 0 && e.Tolerance(func(slot int) bool { return up(slot) || e.Slots[slot].Node == failed }) >= 0 {
				lost++
			}
		}
		one, some = one+lost/float64(len(extents)), some+min(lost, 1)
	}
	return one / failures, some / failures
}
