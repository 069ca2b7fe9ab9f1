package etcd

import (
	"context"

	clientv3 "go.etcd.io/etcd/client/v3"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A snapshot is a revision, which etcd keeps until it compacts. With 0 it is the present.
type snapshot struct {
	client   *clientv3.Client
	revision int64
}

func (c cluster) Snapshot(ctx context.Context, key string) (engine.Snapshot, engine.Entry, error) {
	r, err := c.Get(ctx, []string{key})
	if err != nil {
		return nil, engine.Entry{}, err
	}
	return snapshot{c.client, r.Settled}, r.Entries[0], nil
}

func (c cluster) Scan(ctx context.Context, r engine.Range) engine.Stream {
	return snapshot{client: c.client}.Scan(ctx, r)
}

func (cluster) Finder() engine.Finder { return nil }

func (s snapshot) Scan(ctx context.Context, r engine.Range) engine.Stream {
	ctx, cancel := context.WithCancel(clientv3.WithRequireLeader(ctx))
	return &stream{cancel: cancel, open: func() (clientv3.GetStreamChan, error) {
		return s.client.GetStream(ctx, r.From, clientv3.WithRange(r.End), clientv3.WithRev(s.revision))
	}}
}

func (snapshot) Close() {}

// A stream does not page. etcd answers a limited range by counting every key to the range's
// end, so a page would cost the size of the bucket; a stream that is dropped early costs only what was read.
type stream struct {
	open    func() (clientv3.GetStreamChan, error)
	batches clientv3.GetStreamChan
	cancel  context.CancelFunc
}

func (s *stream) Next() (entries []engine.Entry, more bool, err error) {
	if s.batches == nil {
		if s.batches, err = s.open(); err != nil {
			return nil, false, translate(err)
		}
	}
	batch, more := <-s.batches
	if err := batch.Err(); err != nil {
		return nil, false, translate(err)
	}
	entries = make([]engine.Entry, len(batch.GetKvs()))
	for i, kv := range batch.GetKvs() {
		entries[i] = engine.Entry{Key: string(kv.Key), Value: kv.Value, Revision: kv.ModRevision}
	}
	return entries, more, nil
}

func (s *stream) Close() {
	s.cancel()
	if s.batches != nil {
		for range s.batches { // The client's goroutine ends only once its channel is drained.
		}
	}
}
