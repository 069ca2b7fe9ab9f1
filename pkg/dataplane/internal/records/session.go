package records

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// sessionTTL is how long a silent writer's session lasts.
const sessionTTL = 15 * time.Second

// followsMigrations is the value of a session's key. That of a release which cannot is empty.
const followsMigrations = "1"

// A Session is a writer's lease. Its ID is in each chunk that the writer makes,
// and those chunks are safe from the sweep for as long as it lasts.
type Session struct {
	index *Index
	id    uint64
	lease engine.Lease
	// revision is that of the session's key, which is written once.
	revision int64
	writes   atomic.Uint64
}

// NewSession starts a session, which renews itself until it is closed.
func (x *Index) NewSession(ctx context.Context) (*Session, error) {
	var random [16]byte
	rand.Read(random[:])
	s := &Session{index: x, id: binary.BigEndian.Uint64(random[:])}
	s.writes.Store(binary.BigEndian.Uint64(random[8:]))
	return insist(ctx, func(ctx context.Context) (*Session, error) {
		s.id++ // An earlier attempt that arrives late must not revive this session once it has ended.
		lease, err := x.engine.Grant(ctx, sessionTTL)
		if err != nil {
			return nil, err
		}
		key := x.keys.session(s.id)
		var r engine.Reading
		if _, err = x.engine.Apply(ctx, nil, []engine.Op{engine.PutLeased(key, followsMigrations, lease)}); err == nil {
			r, err = x.engine.Get(ctx, []string{key})
		}
		if err != nil || !r.Entries[0].Exists() {
			lease.Abandon()
			return nil, cmp.Or(err, ErrSessionEnded)
		}
		s.lease, s.revision = lease, r.Entries[0].Revision
		return s, nil
	})
}

// ID returns the number that no other session has.
func (s *Session) ID() uint64 { return s.id }

// NewWrite returns the ID of shard 0 of a new write.
func (s *Session) NewWrite() chunk.ID { return chunk.NewID(s.id, s.writes.Add(1), 0) }

// Done is closed when the session is known to have ended.
func (s *Session) Done() <-chan struct{} { return s.lease.Done() }

// Close ends the session. If the index does not answer, the session expires by itself.
func (s *Session) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = s.lease.Revoke(ctx)
}

// alive holds for as long as the session's chunks may be recorded.
func (s *Session) alive() engine.Condition {
	return engine.Unchanged(s.index.keys.session(s.id), s.revision)
}

// check returns ErrSessionEnded if the session is why a change was refused.
func (s *Session) check(ctx context.Context) error {
	entry, err := s.index.get(ctx, s.index.keys.session(s.id))
	if err == nil && entry.Revision != s.revision {
		s.lease.Abandon()
		return ErrSessionEnded
	}
	return err
}

// Sessions returns the IDs of the sessions that are alive. One that began before the call, and is not among them, has ended for good.
func (x *Index) Sessions(ctx context.Context) (map[uint64]bool, error) {
	alive, migrated := map[uint64]bool{}, x.migrated()
	if err := x.cursor(x.keys.sessions()).each(ctx, func(e engine.Entry) error {
		id, err := strconv.ParseUint(e.Key[len(x.keys.sessions()):], 16, 64)
		alive[id] = true
		return err
	}); err != nil {
		return nil, err
	}
	if err := x.settle(ctx); err != nil || migrated == x.migrated() {
		return alive, err
	}
	return x.Sessions(ctx) // One that ended in etcd during the pause may live on.
}

// Lead tries to make the session the leader of the movers, which it then is until it ends.
func (s *Session) Lead(ctx context.Context) (bool, error) {
	x := s.index
	key, value := x.keys.mover(), strconv.FormatUint(s.id, 16)
	mine := x.holds(ctx, key, value)
	err := x.change(ctx, []engine.Condition{engine.Unchanged(key, 0)}, []engine.Op{engine.PutLeased(key, value, s.lease)}, mine)
	if errors.Is(err, ErrChanged) {
		return mine(), nil
	}
	return err == nil, err
}

// announce puts a value while a session is alive. It writes nothing if nothing changes.
func (x *Index) announce(ctx context.Context, s *Session, put engine.Op) error {
	if x.holds(ctx, put.Key, put.Value)() {
		return nil
	}
	applied, err := x.apply(ctx, []engine.Condition{s.alive()}, []engine.Op{put})
	if err == nil && !applied {
		return s.check(ctx)
	}
	if errors.Is(err, ErrFull) { // No word is better than one that has ceased to be true.
		return errors.Join(err, x.write(ctx, engine.Delete(put.Key)))
	}
	return err
}
