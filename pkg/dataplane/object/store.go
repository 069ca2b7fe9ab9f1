// Package object is a store's buckets and objects: what S3 does, without S3's wire format.
//
// What always holds:
//   - Operations on a key are linearizable, through any number of Stores.
//   - A write commits only after its chunks are durable and its body has been
//     verified. One that fails leaves the key as it was.
//   - An open object stays readable, whatever happens to its key.
//
// The example of [github.com/kofn-io/kofn/pkg/dataplane/index] shows it in use.
package object

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// Errors of a Store.
var (
	ErrNoBucket         = records.ErrNoBucket
	ErrBucketExists     = records.ErrBucketExists
	ErrBucketNotEmpty   = records.ErrBucketNotEmpty
	ErrNoObject         = records.ErrNoObject
	ErrNoUpload         = records.ErrNoUpload
	ErrNoAccessKey      = records.ErrNoAccessKey
	ErrSettingsTooLarge = records.ErrSettingsTooLarge
	// ErrNoClass means that no storage class takes the object.
	ErrNoClass = errors.New("no such storage class")
	// ErrUnavailable means that the index or too many chunk nodes are out of reach.
	// A write that ends with it may still have been committed.
	ErrUnavailable = errors.New("the store is unavailable")
	// ErrBusy means that the memory budget is spent.
	ErrBusy = buffer.ErrExhausted
	// ErrFull means that the disks or the index have no room.
	ErrFull = errors.New("the store is full")
)

// explain adds the error that callers test for.
func explain(err error) error {
	is := func(kinds ...error) bool {
		return slices.ContainsFunc(kinds, func(kind error) bool { return errors.Is(err, kind) })
	}
	switch {
	case err == nil, is(ErrUnavailable, ErrFull):
		return err
	case is(records.ErrUnavailable, records.ErrNoConfig, records.ErrSessionEnded, records.ErrNodeDrained, extent.ErrTooFewNodes):
		return fmt.Errorf("%w: %w", ErrUnavailable, err)
	case is(records.ErrFull, chunk.ErrFull):
		return fmt.Errorf("%w: %w", ErrFull, err)
	default:
		return err
	}
}

// Options sets up a Store.
type Options struct {
	Index *index.Index
	// TLS is for the chunk nodes, and nil for none.
	TLS *tls.Config
	// Memory bounds the bytes of objects in hand. Zero means 256 MiB. What waits for a slow client is kept in $TMPDIR.
	Memory  int64
	Logger  *slog.Logger
	Metrics prometheus.Registerer
}

// A Store is one gateway's access to the objects. It is safe for concurrent use.
type Store struct {
	index    *records.Index
	cluster  *extent.Cluster
	metrics  *metrics
	admitted *admitted
	reads    *readLog
}

// NewStore returns at once, and follows the index's configuration until Close.
func NewStore(options Options) *Store {
	cluster := extent.Open(extent.Options{Index: (*records.Index)(options.Index), TLS: options.TLS, Memory: options.Memory, Logger: options.Logger})
	s := &Store{admitted: new(admitted), reads: newReadLog(cluster.Index), index: cluster.Index, cluster: cluster}
	s.metrics = newMetrics(options.Metrics, s)
	return s
}

// Close ends the store's connections to the chunk nodes. It leaves the index open.
func (s *Store) Close() {
	s.reads.close()
	s.cluster.Close()
}

// Revision returns that of the configuration in use, or 0 before there is one.
func (s *Store) Revision() int64 {
	if state := s.cluster.Current(); state != nil {
		return state.Config.Revision
	}
	return 0
}

// Reserve counts memory that the caller is about to use toward the store's budget. It gives way to short
// reads and writes, and returns ErrBusy after a minute or two. The caller must release it before it waits for a client.
func (s *Store) Reserve(ctx context.Context, bytes int64) (release func(), err error) {
	hold, err := s.cluster.Budget.ReserveBulk(ctx, max(bytes, 0))
	return hold.Release, err
}
