// Package control is the one control loop of the operator and of kofn dev. Each
// step looks at the store, asks the tuner what follows, publishes that to the
// index, and only then says so in status.
//
// What always holds:
//   - A step takes a few seconds at most. The planner runs on a goroutine of its own.
//   - Status names a plan only once the index holds it, and Converged is true only
//     once the mover has counted against it.
//   - No node that holds chunks, and no class that holds objects, leaves the configuration.
//   - A step in which nothing happened leaves status as it was, but for a heartbeat.
package control

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/simulator"
	"github.com/kofn-io/kofn/pkg/tuner"
)

const (
	// callTimeout bounds the look at the store, and then the publishing.
	callTimeout = 4 * time.Second
	// editPatience is how long a step waits for the plan of an edit, to spare it the wait for the next step.
	editPatience = 2 * time.Second
	// Status is written at least this often, to show that the loop still runs: with readers, and without.
	heartbeat, idleHeartbeat = 30 * time.Second, time.Minute
)

// A Loop tunes one store. Step and Close must not be called at once; its other methods may be at any time.
type Loop struct {
	log      *slog.Logger
	links    links
	observer observe.Observer
	planner  background
	// migration is nil unless one is under way, or has failed lately.
	migration *migration

	state    tuner.State
	restored bool
	// routed holds, for each class, the revision from which its objects are routed as they are now.
	routed map[string]int64
	// moves holds how each class's re-encoding has gone so far.
	moves map[string]moveSoFar

	drained atomic.Bool
	// shown is a copy of the last step's objects, for the metrics.
	shown atomic.Pointer[Input]
}

// NewLoop returns a loop that connects at its first step.
func NewLoop(log *slog.Logger) *Loop {
	return &Loop{log: cmp.Or(log, slog.Default()), links: links{scraper: observe.NewScraper()}, routed: map[string]int64{}, moves: map[string]moveSoFar{}}
}

// Close ends the loop's connections and its planning.
func (l *Loop) Close() {
	l.planner.stop()
	l.stopMigration()
	l.links.close()
	l.shown.Store(nil)
}

// Drained reports whether, at the last step, there were nodes beyond spec.nodes and they held no chunk.
func (l *Loop) Drained() bool { return l.drained.Load() }

// Step makes one pass, and edits the status of the input's resources in
// place, even if it fails. Call it on each change, and about every five seconds.
func (l *Loop) Step(ctx context.Context, in Input) ([]Event, error) {
	p := &pass{Input: in, now: time.Now(), timing: tuner.Paced(in.Pace), classes: translate.ByAge(in.Classes)}
	before := in.Store.Status.DeepCopy()
	err := l.step(ctx, p)
	if err != nil {
		p.sayUnreachable(err)
	}
	if err := errors.Join(l.declareKeys(ctx, p), l.declareBuckets(ctx, p)); err != nil && ctx.Err() == nil {
		l.log.Warn("cannot bring the keys and buckets up to date", "error", err)
	}
	l.migrate(ctx, p)
	p.stamp(before)
	l.drained.Store(err == nil && p.drained())
	l.show(in)
	return p.events, err
}

// A pass is one step's knowledge.
type pass struct {
	Input
	now    time.Time
	timing tuner.Timing
	// classes holds the input's, oldest first.
	classes []*v1alpha1.CodedStorageClass
	view
	// drainRefused says why the nodes beyond spec.nodes must stay, if they must.
	drainRefused string
	tuned        tuner.Output
	events       []Event
}

func (l *Loop) step(ctx context.Context, p *pass) error {
	if want := int(p.Store.Spec.Nodes); len(p.Nodes) < want {
		return fmt.Errorf("the store has %d of its %d chunk nodes", len(p.Nodes), want)
	}
	if err := l.look(ctx, p); err != nil {
		return err
	}
	if p.config == nil && l.observer.Calibrating() {
		p.setStore(v1alpha1.ConditionReady, no("Starting", "The chunk nodes are timing their disks, for the first plan."))
		return nil
	}
	l.restore(p)
	p.recordRepairs()
	in, err := l.tunerInput(p)
	if err != nil {
		return err
	}
	l.tune(ctx, p, in)

	// A gateway is ready once it has a configuration, so the first one waits for its classes.
	if p.config != nil || !p.tuned.Planning {
		if err := l.publish(ctx, p, p.configure(in.Declared)); err != nil {
			return err
		}
	}
	l.state = p.tuned.State
	if checkpoint, err := json.Marshal(l.state); err != nil {
		l.log.Error("the tuner's state cannot be saved", "error", err)
	} else {
		p.Store.Status.Checkpoint = string(checkpoint)
	}
	p.writeStore()
	p.writeNodes(&l.observer)
	p.writeMeasurements(in)
	for _, class := range p.classes {
		p.writeProgress(class)
		l.forecastMove(p, class)
		p.writeClass(class, in.Classes[class.Name], l.routed[class.Name])
		p.writeTiering(class)
	}
	p.writeSafety(in)
	return nil
}

// restore takes up the checkpoint at the first step. Where that and the index disagree, the index is right.
func (l *Loop) restore(p *pass) {
	if checkpoint := p.Store.Status.Checkpoint; !l.restored && checkpoint != "" {
		if err := json.Unmarshal([]byte(checkpoint), &l.state); err != nil {
			l.log.Warn("ignoring the checkpoint in the store's status", "error", err)
		}
	}
	l.state, l.restored = l.state.Adopt(p.runningPlan()), true
}

func (l *Loop) tunerInput(p *pass) (tuner.Input, error) {
	problem, err := p.problem()
	if err != nil {
		return tuner.Input{}, err
	}
	in := tuner.Input{
		Now: p.now, Timing: p.timing, Declared: problem, Classes: map[string]tuner.Class{},
		Disks: l.observer.Disks(problem.Disk.Bandwidth), Gateways: l.observer.Gateways(), Readers: l.observer.Readers(),
		Paused: p.Store.Paused(), MovesWait: p.nextMove().After(p.now), Explain: translate.Explain, Repairs: translate.Repairs(&p.Store.Status, problem.Nodes, p.now),
	}
	in.Disks.Free, in.Disks.Down = p.room(problem.Nodes)
	depth := float64(max(problem.Depth, 1))
	in.Disks.Utilization, in.Disks.Chores = in.Disks.Utilization/depth, in.Disks.Chores/depth
	for _, node := range p.Nodes {
		in.Slowdowns = append(in.Slowdowns, cmp.Or(l.observer.Slowdown(node.Admin), 1))
	}
	for _, class := range problem.Classes {
		c := tuner.Class{
			Recommend: recommends(p.class(class.Name)), Counted: p.counted(), Heat: p.heat(p.class(class.Name)),
			Traffic: l.observer.Traffic(class.Name), Latency: l.observer.Latency(class.Name, class.SLO, l.state.Changed),
		}
		if sample := l.state.Sample; sample != nil && sample.Class == class.Name {
			c.Sample = l.observer.SampleLatency(class.Name, class.SLO, l.state.Changed)
		}
		if p.report != nil {
			r := p.report.Classes[class.Name]
			c.Stored, c.Pending = r.Total.Bytes, r.Pending.Bytes
			for _, band := range r.Sizes {
				if band.Extents > 0 {
					c.Sizes = append(c.Sizes, simulator.Size{Bytes: band.Bytes / band.Extents, Weight: float64(band.Extents)})
				}
			}
		}
		in.Classes[class.Name] = c
	}
	return in, nil
}

// tune steps the tuner, and once more if that brings the answer to an edit within reach.
func (l *Loop) tune(ctx context.Context, p *pass, in tuner.Input) {
	in.Answer = l.planner.answer(ctx, 0)
	p.tuned = tuner.Step(l.state, in)
	if l.planner.pursue(p.tuned.Question, p.SharesProcessors && in.Readers > 0, l.log) && p.tuned.Planning {
		l.state = p.tuned.State // Nothing has been decided yet, and the question must not be asked twice.
		if in.Answer = l.planner.answer(ctx, editPatience); in.Answer != nil {
			in.Now = time.Now()
			p.tuned = tuner.Step(l.state, in)
		}
	}
}

func (l *Loop) publish(ctx context.Context, p *pass, next index.Config) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	config, err := l.links.index.Publish(ctx, next)
	if err != nil {
		return fmt.Errorf("publishing the plan: %w", err)
	}
	for _, class := range config.Classes {
		// Revisions start again in an index that was restored.
		if since, known := l.routed[class.Name]; !known || since > config.Revision || p.config == nil || !sameRoutes(p.config.Class(class.Name), &class) {
			l.routed[class.Name] = config.Revision
		}
	}
	p.config = config
	return nil
}
