// Package records is the record of what a store holds and where: buckets, objects,
// uploads, the active configuration, and chunks that wait to be deleted. It keeps
// them in etcd 3.7 or later; no etcd type appears in its API. The small part
// that programs outside kofn may rely on is pkg/dataplane/index.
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
	"time"

	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	_ "google.golang.org/grpc/health" // It registers the client of healthCheckConfig.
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
	ErrSessionEnded = errors.New("the writer's session has ended")
	// ErrUnavailable means that the index did not answer. A change may or may not have been made.
	ErrUnavailable = errors.New("the index is unavailable")
	// ErrFull means that the index has no room. If it reached its quota with this change, that may have been made.
	ErrFull = errors.New("the index is full")
	// ErrNewerVersion means that a record is in a format that this binary does not know.
	ErrNewerVersion = errors.New("written by a newer version of kofn")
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
	// Prefix lets stores share an etcd. Empty means "/kofn/".
	Prefix string
}

// An Index is a connection to a store's index. It is safe for concurrent use.
type Index struct {
	client  *clientv3.Client
	keys    keyspace
	lookups lookups
	turns   *turns
	fence   atomic.Pointer[fence]
}

// Dial starts to connect, and does not wait for an answer.
func Dial(options Options) (*Index, error) {
	client, err := clientv3.New(clientv3.Config{
		Endpoints:            options.Endpoints,
		TLS:                  options.TLS,
		Logger:               zap.NewNop(),
		DialKeepAliveTime:    10 * time.Second,
		DialKeepAliveTimeout: 5 * time.Second,
		MaxCallSendMsgSize:   maxRequestBytes,
		DialOptions: []grpc.DialOption{
			grpc.WithNoProxy(),
			// A member that says that it does not serve, as one does while it defragments, is sent no calls.
			grpc.WithDisableServiceConfig(),
			grpc.WithDefaultServiceConfig(`{"loadBalancingPolicy": "round_robin", "healthCheckConfig": {"serviceName": ""}}`),
			// A small window keeps a cursor's server from reading far past what the caller wants.
			grpc.WithStaticStreamWindowSize(64 << 10),
			grpc.WithStaticConnWindowSize(4 << 20),
			grpc.WithConnectParams(grpc.ConnectParams{
				Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 2 * time.Second},
				MinConnectTimeout: 5 * time.Second,
			}),
		},
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	x := &Index{client: client, keys: keyspace(cmp.Or(options.Prefix, DefaultPrefix)), turns: &turns{keys: map[string]*turn{}}}
	x.fence.Store(&fence{})
	return x, nil
}

// Close ends the connection.
func (x *Index) Close() error {
	if err := x.client.Close(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

// Revision returns a number that rises with each change to the index.
func (x *Index) Revision(ctx context.Context) (int64, error) {
	r, err := x.read(ctx, clientv3.OpGet(x.keys.config(), clientv3.WithCountOnly()))
	if err != nil {
		return 0, err
	}
	return r.Header.Revision, nil
}

const (
	// attemptTimeout outlasts an election, and lets another member be tried when one hangs.
	attemptTimeout = 4 * time.Second
	attempts       = 4
	retryPause     = 100 * time.Millisecond

	// maxRequestBytes is the default limit of etcd, which the largest record stays far below.
	maxRequestBytes = 1536 << 10
)

// attempt sends a transaction once.
func (x *Index) attempt(ctx context.Context, conditions []clientv3.Cmp, then []clientv3.Op) (*clientv3.TxnResponse, error) {
	limited, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), attemptTimeout)
	defer cancel()
	r, err := x.client.Txn(limited).If(conditions...).Then(then...).Commit()
	return r, classify(ctx, err)
}

func classify(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, rpctypes.ErrNoSpace):
		return ErrFull
	case errors.Is(err, rpctypes.ErrLeaseNotFound):
		return ErrSessionEnded
	default:
		// The cause is text: a time-out of ours must not pass for the caller's own.
		return fmt.Errorf("%w: %s", ErrUnavailable, err.Error())
	}
}

// retry calls try until the index answers, a few times at most.
func retry(ctx context.Context, try func() error) error {
	for i := 1; ; i++ {
		err := try()
		if !errors.Is(err, ErrUnavailable) || i == attempts {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Duration(i*i) * retryPause):
		}
	}
}

// read runs gets at one revision, or other operations that are safe to repeat.
func (x *Index) read(ctx context.Context, ops ...clientv3.Op) (r *clientv3.TxnResponse, err error) {
	err = retry(ctx, func() error {
		r, err = x.attempt(ctx, nil, ops)
		return err
	})
	return r, err
}

// change applies ops if the conditions hold, and else returns ErrChanged. The ops
// must falsify a condition for good, which makes the transaction safe to send again. If it
// was sent again and then refused, the first one may have been applied: landed,
// unless nil, looks for proof of that, and without proof the outcome is unknown.
func (x *Index) change(ctx context.Context, conditions []clientv3.Cmp, ops []clientv3.Op, landed func() bool) error {
	var unknown error
	var applied bool
	err := retry(ctx, func() error {
		r, err := x.attempt(ctx, conditions, ops)
		if MayHaveChanged(err) {
			unknown = err
		}
		applied = err == nil && r.Succeeded
		return err
	})
	switch {
	case applied, unknown != nil && landed != nil && landed():
		return nil
	case unknown != nil:
		return unknown
	case err != nil:
		return err
	default:
		return ErrChanged
	}
}

// holds returns a check for change that looks for a value under a key.
func (x *Index) holds(ctx context.Context, key, value string) func() bool {
	return func() bool {
		r, err := x.read(ctx, clientv3.OpGet(key))
		return err == nil && string(first(r, 0).GetValue()) == value
	}
}

// unchanged holds while a key is at a revision. Revision 0 stands for no key.
func unchanged(key string, revision int64) clientv3.Cmp {
	return clientv3.Compare(clientv3.ModRevision(key), "=", revision)
}
