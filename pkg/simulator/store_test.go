package simulator_test

import (
	"math"
	"testing"

	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
	"github.com/kofn-io/kofn/pkg/simulator"
)

var mebibyte = []simulator.Size{{Bytes: 1 << 20, Weight: 1}}

// oneDisk takes a second over a read, and so two over a write, which is too large to share its turn.
func oneDisk(class simulator.Class) simulator.Config {
	class.N, class.K, class.Sizes, class.WriteSizes = 1, 1, mebibyte, []simulator.Size{{Bytes: 2 << 20, Weight: 1}}
	return simulator.Config{Nodes: 1, Disk: latencymodel.Disk{Setup: latencymodel.Constant(1)}, Classes: []simulator.Class{class}, Requests: 200_000}
}

// With few reads, no write is passed over often enough to get a turn out of order, and Cobham's formula is exact.
func TestWritesWaitBehindReadsAsInTheory(t *testing.T) {
	const reads, writes = 0.05, 0.25
	result := run(t, oneDisk(simulator.Class{Rate: reads, WriteRate: writes}))
	residual := (reads*1 + writes*4) / 2
	near(t, "reads", result.Classes[0].Mean.Value, 1+residual/(1-reads), 0.01)
	near(t, "writes", result.Writes[0].Mean.Value, 2+residual/((1-reads)*(1-reads-2*writes)), 0.02)
	near(t, "utilization", result.Utilization, reads+2*writes, 0.01)
}

// Each turn takes all that wait, so it is followed by another unless none arrives meanwhile.
// Where most writes find company, the disk also rests for as long as a turn before each.
func TestSmallWritesShareTheirTurnsAsInTheory(t *testing.T) {
	const turn = 0.016
	for _, c := range []struct{ rate, rest float64 }{{10, 0}, {100, turn}} {
		config := oneDisk(simulator.Class{Rate: c.rate / 10_000, WriteRate: c.rate})
		config.Disk.Setup, config.Requests, config.Classes[0].WriteSizes[0].Bytes = latencymodel.Constant(turn/2), 20, 4<<10
		result, turns := run(t, config), math.Exp(c.rate*turn)
		cycle := turns*(turn+c.rest) + 1/c.rate
		busy, resting := turns*turn/cycle, turns*c.rest/cycle
		near(t, "utilization", result.Utilization, busy, 0.01)
		near(t, "writes", result.Writes[0].Mean.Value, turn+c.rest+busy*turn/2-resting*c.rest/2, 0.01)
	}
}

func TestAWriteCostsEveryDiskOfEveryGroup(t *testing.T) {
	config := oneDisk(simulator.Class{Rate: 0.001, WriteRate: 0.1})
	config.Nodes, config.Requests, config.Classes[0].WriteSizes[0].Bytes = 12, 2000, 4<<20
	config.Classes[0].N, config.Classes[0].K, config.Classes[0].Groups = 4, 2, 2
	near(t, "utilization", run(t, config).Utilization, (0.1*8*2+0.001*4)/12, 0.02)
}

func TestADeepDiskIsErlangsQueueUntilItsBandwidthIsFull(t *testing.T) {
	config := oneDisk(simulator.Class{Rate: 1})
	config.Disk.Setup, config.Depth = latencymodel.Exponential{Rate: 1}, 2
	result := run(t, config)
	near(t, "M/M/2", result.Classes[0].Mean.Value, 4.0/3, 0.02)
	near(t, "utilization", result.Utilization, 0.5, 0.01)

	config.Disk, config.Depth = latencymodel.Disk{Setup: latencymodel.Constant(0), Bandwidth: 2 << 20}, 32
	result = run(t, config)
	near(t, "M/D/1", result.Classes[0].Mean.Value, 0.75, 0.02)
	near(t, "utilization of the bandwidth", result.Utilization, 0.5, 0.01)
}

func TestCachedReadsTakeNoTurnAndPayTheGateway(t *testing.T) {
	config := oneDisk(simulator.Class{Rate: 0.5, Cached: 0.6})
	config.Path = latencymodel.Disk{Setup: latencymodel.Constant(0.01), Bandwidth: 100 * float64(latencymodel.Work(1, 1<<20))}
	result := run(t, config)
	near(t, "utilization", result.Utilization, 0.2, 0.02)
	near(t, "median", result.Classes[0].Quantile(0.5).Value, 0.02, 0.02)
}

func TestColdReadsAreThoseThatMissTheCache(t *testing.T) {
	for cached, want := range map[float64]float64{0: 0.8 + 0.2*4, 0.7: 0.1 + 0.2*4, 0.9: 0.1 * 4} {
		config := oneDisk(simulator.Class{Rate: 0.5, Cached: cached, Cold: simulator.Tier{N: 4, K: 4, Share: 0.2}})
		config.Nodes, config.Disk = 4, latencymodel.Disk{Setup: latencymodel.Constant(1)}
		near(t, "fetches from disk for each read", run(t, config).Utilization*4/0.5, want, 0.03)
	}
}

func TestARangeReadsOnlyWhatItCovers(t *testing.T) {
	for bytes, disks := range map[int64]float64{4 << 10: 1, 1 << 20: 3, 4 << 20: 8} {
		config := oneDisk(simulator.Class{Rate: 0.01})
		config.Nodes, config.Requests = 10, 1000
		config.Classes[0].N, config.Classes[0].K, config.Classes[0].Strategy = 10, 8, scheduler.Strategy{Policy: scheduler.SEDPTNR, Fanout: 8}
		config.Classes[0].Sizes = []simulator.Size{{Bytes: bytes, Of: 1 << 30, Weight: 1}}
		if got := float64(run(t, config).Fetches) / 1100; math.Abs(got-disks) > 0.01 {
			t.Errorf("a range of %d bytes takes %v fetches, not %v", bytes, got, disks)
		}
	}
}

func TestOnlyTinyObjectsAreLeftToTheHedge(t *testing.T) {
	for bytes, disks := range map[int64]float64{16 << 10: 1, 17 << 10: 5} {
		config := oneDisk(simulator.Class{Rate: 0.01, HedgeTiny: true})
		config.Nodes, config.Requests = 6, 1000
		config.Classes[0].N, config.Classes[0].K, config.Classes[0].Strategy = 6, 4, scheduler.Strategy{Policy: scheduler.SEDPTWCR, Fanout: 5}
		config.Classes[0].Sizes = []simulator.Size{{Bytes: bytes, Weight: 1}}
		near(t, "fetches for a read", float64(run(t, config).Fetches)/1100, disks, 0.01)
	}
}
