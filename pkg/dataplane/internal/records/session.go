package records

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"strconv"
	"sync/atomic"
	"time"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/concurrency"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
)

// sessionTTL is how many seconds a silent writer's session lasts.
const sessionTTL = 15

// A Session is a writer's lease. Its ID is in each chunk that the writer makes,
// and those chunks are safe from the sweep for as long as it lasts.
type Session struct {
	index  *Index
	id     uint64
	lease  *concurrency.Session
	writes atomic.Uint64
}

// NewSession starts a session, which renews itself until it is closed.
func (x *Index) NewSession(ctx context.Context) (*Session, error) {
	var random [16]byte
	rand.Read(random[:])
	s := &Session{index: x, id: binary.BigEndian.Uint64(random[:])}
	s.writes.Store(binary.BigEndian.Uint64(random[8:]))
	err := retry(ctx, func() error {
		s.id++ // An earlier attempt that arrives late must not revive this session once it has ended.
		limited, cancel := context.WithTimeout(ctx, attemptTimeout)
		defer cancel()
		grant, err := x.client.Grant(limited, sessionTTL)
		if err == nil {
			_, err = x.client.Put(limited, x.keys.session(s.id), "", clientv3.WithLease(grant.ID))
		}
		if err == nil {
			s.lease, err = concurrency.NewSession(x.client, concurrency.WithLease(grant.ID), concurrency.WithTTL(sessionTTL))
		}
		return classify(ctx, err)
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// NewWrite returns the ID of shard 0 of a new write.
func (s *Session) NewWrite() chunk.ID { return chunk.NewID(s.id, s.writes.Add(1), 0) }

// Done is closed when the session is known to have ended.
func (s *Session) Done() <-chan struct{} { return s.lease.Done() }

// Close ends the session. If the index does not answer, the session expires by itself.
func (s *Session) Close() {
	s.lease.Orphan()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_, _ = s.index.client.Revoke(ctx, s.lease.Lease())
}

// alive holds for as long as the session's chunks may be recorded.
func (s *Session) alive() clientv3.Cmp {
	return clientv3.Compare(clientv3.ModRevision(s.index.keys.session(s.id)), ">", 0)
}

// check returns ErrSessionEnded if the session is why a change was refused.
func (s *Session) check(ctx context.Context) error {
	r, err := s.index.read(ctx, clientv3.OpGet(s.index.keys.session(s.id)))
	if err == nil && first(r, 0) == nil {
		s.lease.Orphan()
		return ErrSessionEnded
	}
	return err
}

// Sessions returns the IDs of the sessions that are alive.
func (x *Index) Sessions(ctx context.Context) (map[uint64]bool, error) {
	r, err := x.read(ctx, clientv3.OpGet(x.keys.sessions(), clientv3.WithPrefix()))
	if err != nil {
		return nil, err
	}
	alive := map[uint64]bool{}
	for _, kv := range r.Responses[0].GetResponseRange().GetKvs() {
		id, err := strconv.ParseUint(string(kv.Key[len(x.keys.sessions()):]), 16, 64)
		if err != nil {
			return nil, err
		}
		alive[id] = true
	}
	return alive, nil
}

// Lead tries to take the mover's lease, which the session then holds until it ends.
func (s *Session) Lead(ctx context.Context) (bool, error) {
	x := s.index
	key, value := x.keys.mover(), strconv.FormatUint(s.id, 16)
	mine := x.holds(ctx, key, value)
	err := x.change(ctx, []clientv3.Cmp{unchanged(key, 0)}, []clientv3.Op{clientv3.OpPut(key, value, clientv3.WithLease(s.lease.Lease()))}, mine)
	if errors.Is(err, ErrChanged) {
		return mine(), nil
	}
	return err == nil, err
}
