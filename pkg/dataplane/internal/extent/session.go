package extent

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// sessionAge is how long a session takes new users. What a failed write leaves
// behind can be swept only once its session has ended, so sessions are short.
const sessionAge = time.Minute

// sessions shares one index session among the writes and pins of a process.
type sessions struct {
	index   *records.Index
	lock    chan struct{} // a mutex that can be waited for with a context
	current *sharedSession
}

// A sharedSession ends when it has been retired and its last user is done.
type sharedSession struct {
	*records.Session
	users  atomic.Int64 // counts the pool itself until it is retired
	expiry *time.Timer
}

func (s *sharedSession) release() {
	if s.users.Add(-1) == 0 {
		s.Close()
	}
}

// Session returns a session that lasts, as far as this process can help it, until release is called.
func (c *Cluster) Session(ctx context.Context) (session *records.Session, release func(), err error) {
	pool := &c.sessions
	select {
	case pool.lock <- struct{}{}:
		defer func() { <-pool.lock }()
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
	if pool.current != nil {
		select {
		case <-pool.current.Done():
			pool.current = nil // Its timer releases it.
		default:
		}
	}
	if pool.current == nil {
		fresh, err := pool.index.NewSession(ctx)
		if err != nil {
			return nil, nil, err
		}
		s := &sharedSession{Session: fresh}
		s.users.Store(1)
		s.expiry = time.AfterFunc(sessionAge, func() { pool.retire(s) })
		pool.current = s
	}
	s := pool.current
	s.users.Add(1)
	return s.Session, sync.OnceFunc(s.release), nil
}

func (pool *sessions) retire(s *sharedSession) {
	pool.lock <- struct{}{}
	if pool.current == s {
		pool.current = nil
	}
	<-pool.lock
	s.release()
}

func (pool *sessions) close() {
	pool.lock <- struct{}{}
	s := pool.current
	<-pool.lock
	if s != nil && s.expiry.Stop() {
		pool.retire(s)
	}
}

// Pin keeps what a version held at a revision from being collected until unpin
// is called. Most reads end well within the grace period and never touch the
// index; a pin is written only once a third of that period has passed.
func (c *Cluster) Pin(grace time.Duration, version records.Version, revision int64) (unpin func()) {
	ctx, cancel := context.WithCancel(context.Background())
	timer := time.AfterFunc(grace/3, func() {
		defer context.AfterFunc(c.life, cancel)()
		for ctx.Err() == nil {
			if err := c.holdPin(ctx, version, revision); err != nil && ctx.Err() == nil {
				c.Log.Warn("cannot pin a long read", "error", err)
				time.Sleep(probeEvery)
			}
		}
	})
	return func() {
		timer.Stop()
		cancel()
	}
}

// holdPin returns when ctx or the pin's session ends.
func (c *Cluster) holdPin(ctx context.Context, version records.Version, revision int64) error {
	session, release, err := c.Session(ctx)
	if err != nil {
		return err
	}
	defer release()
	unpin, err := c.Index.Pin(ctx, session, version, revision)
	if err != nil {
		return err
	}
	select {
	case <-session.Done():
		return records.ErrSessionEnded
	case <-ctx.Done():
		return unpin(c.life)
	}
}
