package simulator

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/kofn-io/kofn/pkg/internal/gentle"
	"github.com/kofn-io/kofn/pkg/latencymodel"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// world is one replication.
type world struct {
	config *Config
	now    float64
	agenda agenda
	// Arrivals have a random stream of their own, so that two plans run with one
	// seed meet the same traffic and can be compared with less noise.
	traffic, random *rand.Rand

	sources  []source
	classes  []classState
	gateways []gateway
	disks    []disk
	requests pool[request]
	writes   pool[write]
	tasks    pool[task]
	followUp []int32 // requests whose next stripe is due
	placed   []int   // scratch space for a write's nodes

	writeDisk latencymodel.Disk

	arrived int // reads so far, warm-up included
	batches batchRange
	closed  bool // the last request has arrived
	totals  totals
	err     error
}

// batchRange is the batches from first up to, but not including, end.
type batchRange struct{ first, end int }

func newWorld(config *Config, replication int, histograms []latencies, batches batchRange) *world {
	seeds := rand.New(rand.NewPCG(config.Seed, uint64(replication)))
	w := &world{
		config:  config,
		traffic: rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64())),
		random:  rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64())),
		disks:   newDisks(config),
		sources: newSources(config),
		batches: batches,
		totals:  totals{busy: make([]float64, config.Nodes), overloads: make([]int, len(config.Classes))},
	}
	if w.writeDisk = config.Writes; w.writeDisk.Setup == nil && config.hasDisk() {
		w.writeDisk = config.Disk.Writes()
	}
	for range max(config.Gateways, 1) {
		w.gateways = append(w.gateways, gateway{wakeAt: math.Inf(1), scheduler: scheduler.New(scheduler.Config{
			Threads: config.Threads, AgeLimit: config.AgeLimit, RandomOrder: config.RandomOrder, Seed: seeds.Uint64(),
		})})
	}
	for i := range config.Classes {
		w.classes = append(w.classes, newClassState(config, &config.Classes[i], histograms[i]))
	}
	for i := range w.sources {
		w.awaitArrival(int32(i))
	}
	return w
}

// run handles events until the last request has arrived and the system has drained.
func (w *world) run(ctx context.Context, progress *progress) error {
	const checkEvery = 1 << 12 // About a millisecond.
	reported, rested := 0, time.Now()
	for events := 0; len(w.agenda) > 0 && w.err == nil; events++ {
		if events%checkEvery == 0 {
			if err := gentle.Rest(ctx, rested); err != nil {
				return err
			}
			progress.advance(w.arrived - reported)
			reported, rested = w.arrived, time.Now()
		}
		e := w.agenda.pop()
		w.now = e.at
		switch e.kind {
		case arrival:
			w.arrive(e.index)
		case finish:
			w.finish(e.index, e.version)
		case cancelling:
			w.cancel(e.index, e.version)
		case deadline:
			w.tick(e.index)
		case gathered:
			w.queueBatch(int(e.index), w.disks[e.index].packings[0].level)
		}
		for len(w.followUp) > 0 {
			last := len(w.followUp) - 1
			next := w.followUp[last]
			w.followUp = w.followUp[:last]
			w.submit(next)
		}
	}
	return w.err
}

// close ends the arrivals, and with them the period over which load is measured.
func (w *world) close() {
	w.closed = true
	w.totals.duration = w.now
	for node := range w.disks {
		w.totals.busy[node], w.totals.asleep = w.busyTime(node), w.totals.asleep+w.asleepTime(node)
	}
	for i := range w.classes {
		if w.classes[i].backlog.overloaded() {
			w.totals.overloads[i] = 1
		}
	}
}
