package handover

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

const (
	// Keys are written in batches, of which several go at once.
	batchKeys, writers = 100, 4
	stepTimeout        = time.Minute
)

// ErrSuperseded means that another Mirror has taken the database over, or has finished.
var ErrSuperseded = errors.New("another migration of this index has taken over")

// A Mirror brings a database into line with etcd. It repeats no change that fails, since the first might arrive late. So after
// any error it must be closed. The next keeps this one's changes out, and compares all keys, but writes only those that differ.
type Mirror struct {
	from     *Follower
	to       Destination
	database engine.Target
	// target is the database, with etcd's prefix.
	target *prefixed
	wanted func(key string) bool
	// claim holds while this mirror may write.
	claim    engine.Condition
	timeline engine.Timeline

	changes  changes
	stop     context.CancelFunc
	watching sync.WaitGroup
}

// Mirror claims a database that holds no index, or a part of one. It leaves out the keys for which skip is true, and the last key.
// owner returns an error if a last key that an earlier mirror has withheld is that of another index.
func (f *Follower) Mirror(ctx context.Context, to Destination, skip func(key string) bool, owner func(withheld []byte) error) (*Mirror, error) {
	database, err := f.dial(to)
	if err != nil {
		return nil, err
	}
	m := &Mirror{from: f, to: to, database: database, target: &prefixed{database, keyPrefix(f.prefix)}, changes: changes{keys: map[string]bool{}}}
	m.wanted = func(key string) bool {
		return key != f.prefix+to.LastKey && !strings.HasPrefix(key, f.prefix+ownKeys) && !skip(key)
	}
	watch, stop := context.WithCancel(ctx)
	m.stop = stop
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	began, err := m.begin(ctx, owner)
	if err != nil {
		return nil, errors.Join(err, m.Close())
	}
	m.watching.Go(func() { m.changes.gather(watch, f.source, f.prefix, began, m.wanted) })
	return m, nil
}

// begin returns the source's revision.
func (m *Mirror) begin(ctx context.Context, owner func([]byte) error) (_ int64, err error) {
	if m.timeline, err = m.database.Timeline(ctx); err != nil {
		return 0, err
	}
	last, incoming := m.from.prefix+m.to.LastKey, m.from.prefix+IncomingKey
	there, err := m.target.Get(ctx, []string{last, incoming})
	if err != nil {
		return 0, err
	}
	here, err := m.read(ctx, []string{last})
	if err != nil {
		return 0, err
	}
	// What an earlier mirror has withheld stays, since that one may yet hand over.
	withheld := here.Entries[0].Value
	if earlier := there.Entries[1]; there.Entries[0].Exists() {
		return 0, errors.New("the database already holds an index; give another database, or drop that schema")
	} else if earlier.Exists() {
		withheld = earlier.Value
	}
	if err := owner(withheld); err != nil {
		return 0, err
	}
	// No etcd will count to 2^40 in the meantime, and each mirror comes to the same number.
	if err := m.database.SkipTo(ctx, (here.Settled>>40+2)<<40); err != nil {
		return 0, err
	}
	m.claim = engine.Unchanged(incoming, there.Entries[1].Revision)
	return here.Settled, m.withhold(ctx, withheld, engine.Unchanged(last, 0))
}

// withhold renews the claim.
func (m *Mirror) withhold(ctx context.Context, value []byte, also ...engine.Condition) error {
	// The token tells this mirror's claim from one that follows it at once.
	token := engine.Put(m.from.prefix+tickKey, rand.Text())
	if applied, err := m.target.Apply(ctx, append(also, m.claim), []engine.Op{engine.Put(m.claim.Key, string(value)), token}); !applied {
		return cmp.Or(err, ErrSuperseded)
	}
	r, err := m.target.Get(ctx, []string{m.claim.Key, token.Key})
	if err != nil || !r.Entries[0].Exists() || string(r.Entries[1].Value) != token.Value {
		return cmp.Or(err, ErrSuperseded)
	}
	m.claim.Revision = r.Entries[0].Revision
	return nil
}

// Close ends the watch, and the connection to the database.
func (m *Mirror) Close() error {
	m.stop()
	m.watching.Wait()
	return m.database.Close()
}

// Timeline is the database's, as it was when the mirror began.
func (m *Mirror) Timeline() engine.Timeline { return m.timeline }

// read returns keys of the source, as they were before any handover.
func (m *Mirror) read(ctx context.Context, keys []string) (engine.Reading, error) {
	r, err := m.from.Get(ctx, keys)
	if m.from.Left() {
		return r, ErrSuperseded
	}
	return r, err
}

// Write changes the database alone.
func (m *Mirror) Write(ctx context.Context, ops []engine.Op) error {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(writers)
	for batch := range slices.Chunk(ops, batchKeys) {
		group.Go(func() error {
			if applied, err := m.target.Apply(ctx, []engine.Condition{m.claim}, batch); !applied {
				return cmp.Or(err, ErrSuperseded)
			}
			return nil
		})
	}
	return group.Wait()
}

// touch changes the source, and returns the revision that this gave to the first key.
func (m *Mirror) touch(ctx context.Context, ops ...engine.Op) (int64, error) {
	if _, err := m.from.Apply(ctx, nil, ops); err != nil {
		return 0, err
	}
	r, err := m.read(ctx, []string{ops[0].Key})
	if err != nil {
		return 0, err
	}
	return r.Entries[0].Revision, nil
}

// catchUp copies the keys that have changed, at least up to a revision, and reads them back. It returns them in order.
func (m *Mirror) catchUp(ctx context.Context, revision int64) ([]string, error) {
	changed, err := m.changes.take(ctx, revision)
	if err != nil {
		return nil, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(writers)
	for keys := range slices.Chunk(changed, batchKeys) {
		group.Go(func() error { return m.copyKeys(ctx, keys) })
	}
	return changed, group.Wait()
}

func (m *Mirror) copyKeys(ctx context.Context, keys []string) error {
	here, err := m.read(ctx, keys)
	if err != nil {
		return err
	}
	ops := make([]engine.Op, len(keys))
	for i, e := range here.Entries {
		ops[i] = engine.Import(e)
	}
	if err := m.Write(ctx, ops); err != nil {
		return err
	}
	there, err := m.target.Get(ctx, keys)
	for i, e := range there.Entries {
		if !same(e, here.Entries[i]) {
			return fmt.Errorf("the database's copy of the key %q does not read back", e.Key)
		}
	}
	return err
}
