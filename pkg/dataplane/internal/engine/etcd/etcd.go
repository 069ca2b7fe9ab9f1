// Package etcd is the index's engine on etcd 3.7 or later. Each call is one transaction, or one stream.
package etcd

import (
	"context"
	"crypto/tls"
	"errors"
	"slices"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/client/v3/concurrency"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	_ "google.golang.org/grpc/health" // It registers the client of healthCheckConfig.
	"google.golang.org/grpc/status"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// MaxRequestBytes is the default limit of etcd.
const MaxRequestBytes = 1536 << 10

type cluster struct {
	client *clientv3.Client
	prefix string
}

// Dial starts to connect to members, given as host:port. A nil config means no TLS.
// All keys must have the prefix, which may be all that etcd lets this client read.
func Dial(endpoints []string, config *tls.Config, prefix string) (engine.Source, error) {
	client, err := clientv3.New(clientv3.Config{
		Endpoints:            endpoints,
		TLS:                  config,
		Logger:               zap.NewNop(),
		DialKeepAliveTime:    10 * time.Second,
		DialKeepAliveTimeout: 5 * time.Second,
		MaxCallSendMsgSize:   MaxRequestBytes,
		DialOptions: []grpc.DialOption{
			grpc.WithNoProxy(),
			// A member that says that it does not serve, as one does while it defragments, is sent no calls.
			grpc.WithDisableServiceConfig(),
			grpc.WithDefaultServiceConfig(`{"loadBalancingPolicy": "round_robin", "healthCheckConfig": {"serviceName": ""}}`),
			// A small window keeps a stream's server from reading far past what the caller wants.
			grpc.WithStaticStreamWindowSize(64 << 10),
			grpc.WithStaticConnWindowSize(4 << 20),
			grpc.WithConnectParams(grpc.ConnectParams{
				Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 2 * time.Second},
				MinConnectTimeout: 5 * time.Second,
			}),
		},
	})
	if err != nil {
		return nil, err
	}
	return cluster{client, prefix}, nil
}

func (c cluster) Close() error {
	if err := c.client.Close(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}

func (c cluster) Get(ctx context.Context, keys []string) (engine.Reading, error) {
	gets := make([]clientv3.Op, len(keys))
	for i, key := range keys {
		gets[i] = clientv3.OpGet(key)
	}
	r, err := c.client.Txn(clientv3.WithRequireLeader(ctx)).Then(gets...).Commit()
	if err != nil {
		return engine.Reading{}, err
	}
	entries := make([]engine.Entry, len(keys))
	for i, key := range keys {
		entries[i].Key = key
		if found := r.Responses[i].GetResponseRange().GetKvs(); len(found) > 0 {
			entries[i].Value, entries[i].Revision = found[0].Value, found[0].ModRevision
		}
	}
	return engine.Reading{Entries: entries, Settled: r.Header.Revision}, nil
}

// Settle is any read, since etcd numbers changes in order and shows only those that a majority has.
func (c cluster) Settle(ctx context.Context) (int64, error) {
	r, err := c.Get(ctx, []string{c.prefix})
	return r.Settled, err
}

func (c cluster) Await(ctx context.Context, seen engine.Entry, settled int64) bool {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	defer cancel()
	update := <-c.client.Watch(ctx, seen.Key, clientv3.WithRev(settled+1))
	return len(update.Events) > 0
}

func (c cluster) Watch(ctx context.Context, prefix string, after int64, changed func([]string, int64)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for update := range c.client.Watch(ctx, prefix, clientv3.WithPrefix(), clientv3.WithRev(after+1)) {
		if err := update.Err(); err != nil {
			return err
		}
		keys := make([]string, len(update.Events))
		for i, event := range update.Events {
			keys[i], after = string(event.Kv.Key), event.Kv.ModRevision
		}
		changed(keys, after)
	}
	return ctx.Err()
}

func (c cluster) Apply(ctx context.Context, conditions []engine.Condition, ops []engine.Op) (bool, error) {
	compares, steps := make([]clientv3.Cmp, len(conditions)), make([]clientv3.Op, len(ops))
	for i, condition := range conditions {
		compares[i] = compare(condition)
	}
	for i, op := range ops {
		steps[i] = step(op)
	}
	r, err := c.client.Txn(clientv3.WithRequireLeader(ctx)).If(compares...).Then(steps...).Commit()
	return err == nil && r.Succeeded, translate(err)
}

func compare(c engine.Condition) clientv3.Cmp {
	compare := clientv3.Compare(clientv3.ModRevision(c.Key), "=", c.Revision)
	if c.Prefix {
		return compare.WithPrefix()
	}
	return compare
}

func step(op engine.Op) clientv3.Op {
	switch op.Action {
	case engine.ActionAdd:
		return clientv3.OpTxn([]clientv3.Cmp{compare(engine.Unchanged(op.Key, 0))}, []clientv3.Op{clientv3.OpPut(op.Key, op.Value)}, nil)
	case engine.ActionDelete:
		return clientv3.OpDelete(op.Key)
	case engine.ActionClear:
		return clientv3.OpDelete(op.Key, clientv3.WithPrefix())
	default:
		return clientv3.OpPut(op.Key, op.Value, clientv3.WithLease(clientv3.LeaseID(op.Lease)))
	}
}

func translate(err error) error {
	switch {
	case errors.Is(err, rpctypes.ErrNoSpace):
		return engine.ErrFull
	case errors.Is(err, rpctypes.ErrLeaseNotFound):
		return engine.ErrNoLease
	case status.Code(err) == codes.Unimplemented:
		return engine.ErrTooOld
	case errors.Is(err, rpctypes.ErrCompacted):
		return errors.New("the snapshot was read too slowly, and etcd has compacted it away")
	default:
		return err
	}
}

// Timeline never changes, since only a member that has every commit can lead.
func (cluster) Timeline(context.Context) (engine.Timeline, error) {
	return engine.Timeline{Synchronous: true}, nil
}

// Inspect tries a stream, which is all that an older etcd lacks.
func (c cluster) Inspect(ctx context.Context) (*engine.Server, error) {
	s := c.Scan(ctx, engine.Range{From: c.prefix, End: c.prefix + "\x00"})
	defer s.Close()
	_, _, err := s.Next()
	return nil, err
}

func (c cluster) Full(ctx context.Context) bool {
	r, err := c.client.AlarmList(ctx)
	return err == nil && slices.ContainsFunc(r.Alarms, func(a *etcdserverpb.AlarmMember) bool { return a.Alarm == etcdserverpb.AlarmType_NOSPACE })
}

func (c cluster) Leased(ctx context.Context, prefix string) (puts []engine.Op, err error) {
	r, err := c.client.Get(clientv3.WithRequireLeader(ctx), prefix, clientv3.WithPrefix())
	if err != nil {
		return nil, err
	}
	for _, kv := range r.Kvs {
		if kv.Lease != 0 {
			puts = append(puts, engine.Op{Action: engine.ActionPut, Key: string(kv.Key), Value: string(kv.Value), Lease: kv.Lease, Revision: kv.ModRevision})
		}
	}
	return puts, nil
}

type lease struct{ *concurrency.Session }

func (c cluster) Grant(ctx context.Context, ttl time.Duration) (engine.Lease, error) {
	grant, err := c.client.Grant(ctx, int64(ttl.Seconds()))
	if err != nil {
		return nil, translate(err)
	}
	session, err := concurrency.NewSession(c.client, concurrency.WithLease(grant.ID), concurrency.WithTTL(int(ttl.Seconds())))
	if err != nil {
		return nil, translate(err)
	}
	return lease{session}, nil
}

func (l lease) ID() int64 { return int64(l.Lease()) }
func (l lease) Abandon()  { l.Orphan() }

func (l lease) Revoke(ctx context.Context) error {
	l.Orphan()
	_, err := l.Client().Revoke(ctx, l.Lease())
	return translate(err)
}
