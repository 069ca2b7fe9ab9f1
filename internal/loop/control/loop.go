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
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/loop/observe"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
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
	log   *slog.Logger
	links links
	// tunings holds each set's, by its name.
	tunings map[string]*tuning
	// migration is nil unless one is under way, or has failed lately.
	migration *migration

	// askingSince is when the present new nodes were first asked for their volumes.
	askingSince time.Time
	// routed holds, for each class, the revision from which its objects are routed as they are now.
	routed map[string]int64
	// moves holds how each class's re-encoding has gone so far.
	moves map[string]moveSoFar

	drained atomic.Pointer[[]pools.Node]
	// shown is a copy of the last step's objects, for the metrics.
	shown atomic.Pointer[Input]
}

// NewLoop returns a loop that connects at its first step.
func NewLoop(log *slog.Logger) *Loop {
	return &Loop{
		log: cmp.Or(log, slog.Default()), links: links{scraper: observe.NewScraper()},
		tunings: map[string]*tuning{}, routed: map[string]int64{}, moves: map[string]moveSoFar{},
	}
}

// Close ends the loop's connections and its planning.
func (l *Loop) Close() {
	for _, t := range l.tunings {
		t.planner.stop()
	}
	l.stopMigration()
	l.links.close()
	l.shown.Store(nil)
}

// Drained returns the nodes that, at the last step, the spec did not ask for and that held no chunk.
func (l *Loop) Drained() []pools.Node { return *cmp.Or(l.drained.Load(), new([]pools.Node)) }

// Step makes one pass, and edits the status of the input's resources in
// place, even if it fails. Call it on each change, and about every five seconds.
func (l *Loop) Step(ctx context.Context, in Input) ([]Event, error) {
	p := &pass{Input: in, now: time.Now(), timing: tuner.Paced(in.Pace), classes: translate.ByAge(in.Classes)}
	before := in.Store.Status.DeepCopy()
	in.Store.Status.WantedNodes = int32(len(pools.WantedBy(&in.Store.Spec)))
	err := l.step(ctx, p)
	if err != nil {
		p.sayUnreachable(err)
	}
	if err := errors.Join(l.declareKeys(ctx, p), l.declareBuckets(ctx, p)); err != nil && ctx.Err() == nil {
		l.log.Warn("cannot bring the keys and buckets up to date", "error", err)
	}
	l.migrate(ctx, p)
	p.stamp(before)
	if l.drained.Store(nil); err == nil {
		l.drained.Store(new(p.drained()))
	}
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
	// sets begins with that of all nodes.
	sets []*nodeSet
	// drainRefused says why the nodes that are leaving must stay, if they must.
	drainRefused string
	events       []Event
}

func (l *Loop) step(ctx context.Context, p *pass) (err error) {
	l.divide(p)
	if err := l.look(ctx, p); err != nil {
		return err
	}
	switch {
	case p.config == nil && p.awaitsVolumes:
		p.setStore(v1alpha1.ConditionReady, no("Starting", "Not all chunk nodes have said what volumes they have."))
		return nil
	case p.config == nil && p.sets[0].observer.Calibrating():
		p.setStore(v1alpha1.ConditionReady, no("Starting", "The chunk nodes are timing their disks, for the first plan."))
		return nil
	case slices.ContainsFunc(p.Nodes, p.leftOut):
		p.Nodes = slices.DeleteFunc(slices.Clone(p.Nodes), p.leftOut)
		p.sets = nil
		l.divide(p)
	}
	p.recordRepairs()
	p.drainRefused = p.refuseDrain()
	for _, s := range p.sets {
		l.restore(p, s)
		if s.in, err = p.tunerInput(s); err != nil {
			return err
		}
		l.tune(ctx, p, s)
	}

	// A gateway is ready once it has a configuration, so the first one waits for its classes.
	if p.config != nil || !p.planning() {
		if err := l.publish(ctx, p, p.configure()); err != nil {
			return err
		}
	}
	l.checkpoint(p)
	p.writeStore()
	p.writeNodes()
	p.writeGateways(p.sets[0].in)
	for _, class := range p.classes {
		p.writeProgress(class)
		l.forecastMove(p, class)
		p.writeClass(class, l.routed[class.Name])
		p.writeTiering(class)
	}
	p.writeSafety()
	return nil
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
