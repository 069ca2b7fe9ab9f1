package mover

import (
	"context"
	"errors"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

var (
	errFewWitnesses = errors.New("half of the nodes or more have not answered, so the index cannot be told from an older copy of it")
	errHeld         = errors.New("the index has been held")
)

// A historian holds an index that has gone back in time, before anything is deleted on its word.
type historian struct {
	*Mover

	mu     sync.Mutex
	latest testimony
}

// A testimony is what is known of one store's stamps. A recovery gives the index to another.
type testimony struct {
	store string
	// stamp is the highest that a node has, or that this historian has made.
	stamp int64
	// enough says that most nodes have answered. The first may have been down while the lost changes were made.
	enough bool
}

func (h *historian) testimony() testimony {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.latest
}

// on returns nothing for another store.
func (t testimony) on(store string) testimony {
	if t.store != store {
		return testimony{store: store}
	}
	return t
}

func (h *historian) hear(t testimony) {
	h.mu.Lock()
	defer h.mu.Unlock()
	known := h.latest.on(t.store)
	h.latest = testimony{t.store, max(known.stamp, t.stamp), known.enough || t.enough}
}

// poll shows the nodes the latest stamp, and hears theirs.
func (h *historian) poll(ctx context.Context, nodes *health) {
	state := h.cluster.Current()
	t := h.testimony().on(state.Config.Store)
	nodes.poll(ctx, state, t.stamp)
	var up, down int
	for i, node := range nodes.snapshot() {
		if t.stamp = max(t.stamp, node.stats.Stamp); node.up {
			up++
		} else if !state.Config.Nodes[i].Retired() {
			down++
		}
	}
	t.enough = up > down
	h.hear(t)
}

// check returns the index's history if it has no break. Otherwise it holds the index.
func (h *historian) check(ctx context.Context) (*records.History, error) {
	for {
		before := h.testimony()
		history, err := h.index.History(ctx)
		if err != nil {
			return nil, err
		}
		witnessed := before.on(history.Config.Store)
		reason := history.Break(witnessed.stamp)
		if reason == "" && !witnessed.enough {
			return nil, errFewWitnesses
		} else if reason == "" {
			return history, nil
		}
		if err := h.index.HoldAfterBreak(ctx, history, witnessed.stamp); err == nil && history.Config.Hold == nil {
			h.log.Error("the index may have lost changes, and is now held", "after", reason)
		} else if err != nil && !errors.Is(err, records.ErrChanged) {
			return nil, err
		}
	}
}

// vouch returns nil if what has been read of the index in an epoch can be acted on.
func (h *historian) vouch(ctx context.Context, epoch records.Version) error {
	history, err := h.check(ctx)
	if err == nil && history.Config.Epoch != epoch {
		return errHeld
	}
	return err
}

// step stamps the index. The nodes get the stamp with their next poll.
func (h *historian) step(ctx context.Context) error {
	history, err := h.check(ctx)
	if err != nil {
		return err
	}
	stamp, err := h.index.Advance(ctx, history)
	if err == nil {
		h.hear(testimony{store: history.Config.Store, stamp: stamp})
	} else if errors.Is(err, records.ErrChanged) {
		return nil
	}
	return err
}
