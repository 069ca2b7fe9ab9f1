// Package handover moves a live index from etcd to PostgreSQL. A Mirror copies it while it changes, and each
// process reaches etcd through a Follower, which changes over by itself.
//
// What always holds:
//   - One change in etcd decides. Before it etcd has every record, and after it the database has, and etcd takes no other.
//   - Each read of etcd is checked for that change, so none is stale.
//   - A key keeps its revision, so a condition that held in etcd holds in the database. New revisions are above all of etcd's.
//   - Leases pass over as they were when changes paused. One may end in etcd after that and live on in the database, so
//     whoever acts on the end of a lease must call Settle, and look again if the Follower has Left meanwhile.
package handover

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/postgres"
)

// ownKeys begins each key of this package's own, after the store's prefix.
const ownKeys = "m/"

const (
	// stateKey is touched by each pause, and at last holds the Destination.
	stateKey = ownKeys + "state"
	// pauseKey exists while changes must wait. It is leased, so a pause ends with the process that began it.
	pauseKey = ownKeys + "pause"
	// tickKey is touched to learn how far a watch has got, and in the database whose claim is the latest.
	tickKey = ownKeys + "tick"
	// IncomingKey is in a database that is being filled. Its revision says by which Mirror, and its value is withheld for a Destination's LastKey.
	IncomingKey = ownKeys + "incoming"

	pausePoll = 20 * time.Millisecond
)

// A Destination is where an index goes. It holds a password.
type Destination struct {
	URL       string `json:"url"`
	Authority string `json:"authority,omitempty"`
	// Store names the schema.
	Store string `json:"store,omitempty"`
	// LastKey is the key without which nobody uses an index. The database gets it only once etcd has given up.
	LastKey string `json:"lastKey"`
}

// A Follower is an engine: its source, or the database that this has handed over to.
type Follower struct {
	source    engine.Source
	prefix    string
	untrusted bool
	tagger    engine.Tagger
	// resumed is the revision of stateKey at which changes were last seen to be allowed.
	resumed atomic.Int64

	mu     sync.Mutex
	target atomic.Pointer[prefixed]
	// left is closed once target is set.
	left   chan struct{}
	closed bool
}

// Follow takes over a source whose keys have a prefix. If that is untrusted, its Destination may name nothing of this machine.
// The tagger is for the database, and is given keys without the prefix.
func Follow(source engine.Source, prefix string, untrusted bool, tagger engine.Tagger) *Follower {
	return &Follower{source: source, prefix: prefix, untrusted: untrusted, tagger: tagger, left: make(chan struct{})}
}

// Left reports whether the follower has changed over.
func (f *Follower) Left() bool { return f.target.Load() != nil }

// current is for the calls that need no check for a handover.
func (f *Follower) current() engine.Engine {
	if target := f.target.Load(); target != nil {
		return target
	}
	return f.source
}

// heed changes over if the state says so.
func (f *Follower) heed(ctx context.Context, state engine.Entry) error {
	if len(state.Value) == 0 || f.Left() {
		return nil
	}
	var to Destination
	if json.Unmarshal(state.Value, &to) != nil { // Its error might show the password.
		return fmt.Errorf("the index has moved, and its key %q does not say where to", state.Key)
	}
	database, err := f.dial(to)
	if err == nil {
		if err = activate(ctx, database, to.LastKey); err != nil || !f.adopt(database) {
			err = errors.Join(err, database.Close())
		}
	}
	if !f.Left() {
		return fmt.Errorf("the index has moved to PostgreSQL: %w", cmp.Or(err, net.ErrClosed))
	}
	return nil
}

func (f *Follower) dial(to Destination) (engine.Target, error) {
	return postgres.Dial(postgres.Login{URL: to.URL, Authority: to.Authority, Untrusted: f.untrusted}, to.Store, f.tagger)
}

func (f *Follower) adopt(database engine.Target) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed || f.Left() {
		return false
	}
	f.target.Store(&prefixed{database, keyPrefix(f.prefix)})
	close(f.left)
	return true
}

// activate gives a database its last key, unless somebody has.
func activate(ctx context.Context, database engine.Engine, lastKey string) error {
	for {
		r, err := database.Get(ctx, []string{IncomingKey})
		if err != nil || !r.Entries[0].Exists() {
			return err
		}
		incoming := r.Entries[0]
		if _, err := database.Apply(ctx, []engine.Condition{engine.Unchanged(IncomingKey, incoming.Revision)},
			[]engine.Op{engine.Put(lastKey, string(incoming.Value)), engine.Delete(IncomingKey), engine.Delete(tickKey)}); err != nil {
			return err
		}
	}
}

// check changes over if the source has handed over by now.
func (f *Follower) check(ctx context.Context) error {
	r, err := f.source.Get(ctx, []string{f.prefix + stateKey})
	if err != nil {
		return err
	}
	return f.heed(ctx, r.Entries[0])
}

// Get implements engine.Engine.
func (f *Follower) Get(ctx context.Context, keys []string) (engine.Reading, error) {
	if !f.Left() {
		r, err := f.source.Get(ctx, append(slices.Clip(keys), f.prefix+stateKey))
		if err == nil {
			err = f.heed(ctx, r.Entries[len(keys)])
		}
		if err != nil {
			return engine.Reading{}, err
		}
		if r.Entries = r.Entries[:len(keys)]; !f.Left() {
			return r, nil
		}
	}
	return f.target.Load().Get(ctx, keys)
}

// Apply implements engine.Engine. It waits out a pause.
func (f *Follower) Apply(ctx context.Context, conditions []engine.Condition, ops []engine.Op) (bool, error) {
	for !f.Left() {
		resumed := f.resumed.Load()
		applied, err := f.source.Apply(ctx, append(slices.Clip(conditions), engine.Unchanged(f.prefix+stateKey, resumed)), ops)
		if applied || err != nil {
			return applied, err
		}
		if paused, err := f.awaitResumption(ctx, resumed); err != nil || !paused {
			return false, err
		}
	}
	return f.target.Load().Apply(ctx, conditions, ops)
}

// awaitResumption reports whether there has been a pause since a revision, once that is over.
func (f *Follower) awaitResumption(ctx context.Context, since int64) (bool, error) {
	for {
		r, err := f.source.Get(ctx, []string{f.prefix + stateKey, f.prefix + pauseKey})
		if err != nil || r.Entries[0].Revision == since {
			return false, err
		}
		if err := f.heed(ctx, r.Entries[0]); err != nil || f.Left() {
			return true, err
		}
		if !r.Entries[1].Exists() {
			f.resumed.Store(r.Entries[0].Revision)
			return true, nil
		}
		select {
		case <-ctx.Done():
			return true, ctx.Err()
		case <-time.After(pausePoll):
		}
	}
}

// Snapshot implements engine.Engine.
func (f *Follower) Snapshot(ctx context.Context, key string) (engine.Snapshot, engine.Entry, error) {
	if !f.Left() {
		s, entry, err := f.source.Snapshot(ctx, key)
		if err != nil {
			return nil, entry, err
		}
		if err = f.check(ctx); err == nil && !f.Left() {
			return s, entry, nil
		}
		if s.Close(); err != nil {
			return nil, entry, err
		}
	}
	return f.target.Load().Snapshot(ctx, key)
}

// Scan implements engine.Engine.
func (f *Follower) Scan(ctx context.Context, r engine.Range) engine.Stream {
	if target := f.target.Load(); target != nil {
		return target.Scan(ctx, r)
	}
	return &stream{Stream: f.source.Scan(ctx, r), ctx: ctx, unchecked: f, scanned: r}
}

// A stream of the source is of one moment, so it is checked once.
type stream struct {
	engine.Stream
	ctx       context.Context
	unchecked *Follower
	scanned   engine.Range
}

func (s *stream) Next() ([]engine.Entry, bool, error) {
	entries, more, err := s.Stream.Next()
	f := s.unchecked
	if f == nil || err != nil {
		return entries, more, err
	}
	if err := f.check(s.ctx); err != nil {
		return nil, false, err
	}
	if s.unchecked = nil; !f.Left() {
		return entries, more, nil
	}
	s.Close()
	s.Stream = f.target.Load().Scan(s.ctx, s.scanned)
	return s.Stream.Next()
}

// Finder implements engine.Engine.
func (f *Follower) Finder() engine.Finder {
	if target := f.target.Load(); target != nil {
		return target
	}
	return nil
}

// Await implements engine.Engine.
func (f *Follower) Await(ctx context.Context, seen engine.Entry, settled int64) bool {
	return f.current().Await(ctx, seen, settled)
}

// Settle implements engine.Engine. It waits out a pause.
func (f *Follower) Settle(ctx context.Context) (int64, error) {
	for !f.Left() {
		r, err := f.source.Get(ctx, []string{f.prefix + stateKey})
		if resumed := f.resumed.Load(); err != nil || r.Entries[0].Revision == resumed {
			return r.Settled, err
		} else if _, err := f.awaitResumption(ctx, resumed); err != nil {
			return 0, err
		}
	}
	return f.target.Load().Settle(ctx)
}

// Timeline implements engine.Engine.
func (f *Follower) Timeline(ctx context.Context) (engine.Timeline, error) {
	return f.current().Timeline(ctx)
}

// Inspect implements engine.Engine.
func (f *Follower) Inspect(ctx context.Context) (*engine.Server, error) {
	return f.current().Inspect(ctx)
}

// Full implements engine.Engine.
func (f *Follower) Full(ctx context.Context) bool { return f.current().Full(ctx) }

// Close implements engine.Engine.
func (f *Follower) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	if target := f.target.Load(); target != nil {
		return errors.Join(target.Close(), f.source.Close())
	}
	return f.source.Close()
}
