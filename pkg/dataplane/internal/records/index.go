// Package records is the record of what a store holds and where: buckets, objects,
// uploads, the active configuration, and chunks that wait to be deleted. It keeps
// them in any engine.Engine. The small part that programs outside kofn may rely on
// is pkg/dataplane/index.
//
// What always holds:
//   - Every change is one transaction and every read is linearizable.
//   - A change that drops a reference to chunks records them as garbage in the
//     same transaction, unless the index is full.
//   - A record can name a new chunk only while the session that wrote the chunk
//     is alive. A chunk of a dead session that no record names can therefore
//     never be needed, whatever any clock says.
//   - No new chunk is named on a node whose drain has been declared done.
package records

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/etcd"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/handover"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/postgres"
)

// Errors of the index.
var (
	ErrNoBucket       = errors.New("no such bucket")
	ErrBucketExists   = errors.New("the bucket already exists")
	ErrBucketNotEmpty = errors.New("the bucket is not empty")
	ErrNoObject       = errors.New("no such object")
	ErrNoUpload       = errors.New("no such upload")
	ErrNoConfig       = errors.New("the store has no configuration yet")
	// ErrChanged means that a record is not as the caller last read it, and was left alone.
	ErrChanged = errors.New("the record has changed")
	// ErrSessionEnded means that the writer's session expired, and nothing was changed.
	ErrSessionEnded = engine.ErrNoLease
	// ErrUnavailable means that the index did not answer. A change may or may not have been made.
	ErrUnavailable = errors.New("the index is unavailable")
	// ErrFull means that the index has no room. If it reached its quota with this change, that may have been made.
	ErrFull = engine.ErrFull
	// ErrNewerVersion means that a record is in a format that this binary does not know.
	ErrNewerVersion = engine.ErrNewerVersion
)

// MayHaveChanged reports whether a change that ended with err may have been made all the same.
func MayHaveChanged(err error) bool {
	return errors.Is(err, ErrUnavailable) || errors.Is(err, ErrFull) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// DefaultPrefix is that of a store which has an etcd to itself.
const DefaultPrefix = "/kofn/"

// Options says where an index is.
type Options struct {
	// Endpoints are the members, as host:port.
	Endpoints []string
	// TLS is nil for none.
	TLS *tls.Config
	// Prefix lets stores share an etcd or a database. Empty means "/kofn/".
	Prefix string
	// Database is a PostgreSQL database, in place of Endpoints and TLS. Its Untrusted also holds for one that etcd leads to.
	Database Database
}

// A Database says how to reach PostgreSQL.
type Database = postgres.Login

// An Index is a connection to a store's index. It is safe for concurrent use.
type Index struct {
	engine engine.Engine
	// follower is the same engine, or nil if the index was dialled in PostgreSQL.
	follower *handover.Follower
	keys     keyspace
	lookups  lookups
	turns    *turns
	fence    atomic.Pointer[fence]
	*lifetime
}

// A lifetime is apart so that an Index stays comparable, as it was released.
type lifetime struct {
	// open lasts until close is called.
	open  context.Context
	close context.CancelFunc
}

// Dial starts to connect, and does not wait for an answer.
func Dial(options Options) (*Index, error) {
	if options.Database.URL != "" {
		if len(options.Endpoints) > 0 {
			return nil, errors.New("an index has either endpoints or a URL")
		}
		e, err := postgres.Dial(options.Database, schemaName(options.Prefix), tagsOf)
		if err != nil {
			return nil, err
		}
		return newIndex(e, ""), nil // The store has a schema to itself.
	}
	prefix := cmp.Or(options.Prefix, DefaultPrefix)
	e, err := etcd.Dial(options.Endpoints, options.TLS, prefix)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	follower := handover.Follow(e, prefix, options.Database.Untrusted, tagsOf)
	x := newIndex(follower, keyspace(prefix))
	x.follower = follower
	return x, nil
}

func schemaName(prefix string) string {
	if prefix == DefaultPrefix {
		return ""
	}
	return prefix
}

func newIndex(e engine.Engine, keys keyspace) *Index {
	x := &Index{engine: e, keys: keys, turns: &turns{keys: map[string]*turn{}}, lifetime: new(lifetime)}
	x.open, x.close = context.WithCancel(context.Background())
	x.fence.Store(&fence{})
	return x
}

// Close ends the connection.
func (x *Index) Close() error {
	x.close()
	return x.engine.Close()
}

// Revision returns a number that rises with each change to the index. No record that is written later will have it, or a lower one.
func (x *Index) Revision(ctx context.Context) (int64, error) { return insist(ctx, x.engine.Settle) }

// Inspect returns the settings of an index in PostgreSQL, and the room that it takes. It is nil for etcd.
func (x *Index) Inspect(ctx context.Context) (*engine.Server, error) {
	return insist(ctx, x.engine.Inspect)
}
