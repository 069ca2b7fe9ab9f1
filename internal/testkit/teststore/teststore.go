// Package teststore runs a store's roles inside a test, on real directories and with no
// control loop. It is for tests above the data plane, and uses only the data plane's API.
package teststore

import (
	"context"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/internal/run/role"
	"github.com/kofn-io/kofn/internal/testkit"
	"github.com/kofn-io/kofn/internal/testkit/testport"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

const anyPort = "127.0.0.1:0"

// A Store stops when its test ends.
type Store struct {
	Index *index.Index
	// Etcd reaches the same index, at IndexAddress, for what the data plane's API does not offer.
	Etcd         *clientv3.Client
	IndexAddress string
	// Objects is a gateway, and Metrics its registry.
	Objects *object.Store
	Metrics *prometheus.Registry
	Nodes   []*Node
	Log     *slog.Logger

	t testing.TB
}

// Start runs an index, chunk nodes and a gateway, but no mover. Set KOFN_TEST_LOG to see their log.
func Start(t testing.TB, nodes int, classes ...index.Class) *Store {
	t.Helper()
	s := &Store{t: t, Log: slog.New(slog.DiscardHandler), Metrics: prometheus.NewRegistry()}
	if os.Getenv("KOFN_TEST_LOG") != "" {
		s.Log = slog.New(slog.NewTextHandler(os.Stderr, nil))
	}
	member := role.NewIndex()
	member.Dir, member.PeerListen, member.Quiet = t.TempDir(), anyPort, true
	s.IndexAddress, _ = s.run(member, anyPort)
	var err error
	s.Index, err = index.Dial(index.Options{Endpoints: []string{s.IndexAddress}})
	expect.NoError(t, err)
	s.Etcd, err = clientv3.New(clientv3.Config{Endpoints: []string{s.IndexAddress}, Logger: zap.NewNop()})
	expect.NoError(t, err)
	t.Cleanup(func() { _, _ = s.Index.Close(), s.Etcd.Close() })

	config := index.Config{Classes: classes, Threads: 64, Grace: 3 * time.Second}
	for range nodes {
		node := &Node{Dir: t.TempDir(), Address: testport.Free(t), store: s}
		node.Start()
		s.Nodes, config.Nodes = append(s.Nodes, node), append(config.Nodes, index.Node{Address: node.Address})
	}
	expect.Success(t, func() error { _, err := s.Index.Publish(t.Context(), config); return err })
	s.Objects = object.NewStore(object.Options{Index: s.Index, Logger: s.Log, Metrics: s.Metrics})
	t.Cleanup(s.Objects.Close)
	s.AwaitGateway()
	return s
}

// run returns once a role listens.
func (s *Store) run(r role.Role, listen string) (address string, stop func()) {
	s.t.Helper()
	*r.Base() = role.Common{Listen: listen, Admin: anyPort, Plaintext: true}
	ctx, cancel := context.WithCancel(context.Background())
	started, ended := make(chan role.Addresses, 1), make(chan error, 1)
	go func() { ended <- role.Run(ctx, r, s.Log, nil, func(at role.Addresses) { started <- at }) }()
	select {
	case at := <-started:
		address = at.Listen
	case err := <-ended:
		s.t.Fatalf("the %s did not start: %v", r.Command(), err)
	}
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			s.t.Errorf("the %s failed: %v", r.Command(), err)
		}
	})
	s.t.Cleanup(stop)
	return address, stop
}

// StartMover runs a new mover until stop is called.
func (s *Store) StartMover() (stop func()) {
	mover := role.NewMover()
	mover.Index.Endpoints, mover.Interval, mover.AuditEvery = []string{s.IndexAddress}, 50*time.Millisecond, time.Second
	_, stop = s.run(mover, "")
	return stop
}

// Config returns the active configuration.
func (s *Store) Config() *index.Config {
	s.t.Helper()
	config, err := s.Index.Config(s.t.Context())
	expect.NoError(s.t, err)
	return config
}

// AwaitGateway returns once the gateway uses the active configuration.
func (s *Store) AwaitGateway() {
	s.t.Helper()
	expect.Eventually(s.t, "the gateway has the configuration", func() bool { return s.Objects.Revision() == s.Config().Revision })
}

// A Node is a chunk node. Its address stays the same across restarts.
type Node struct {
	Dir, Address string
	// Stop ends the latest run.
	Stop func()

	store *Store
}

// Start runs a node that is stopped. Gateways take up to a second to reconnect.
func (n *Node) Start() {
	chunk := role.NewChunk()
	chunk.Dir, chunk.Depth = n.Dir, 4
	_, n.Stop = n.store.run(chunk, n.Address)
}

// Replace restarts the node with a copy of another volume, or if that is nil with an empty one.
func (n *Node) Replace(volume fs.FS) {
	n.Stop()
	if n.Dir = n.store.t.TempDir(); volume != nil {
		expect.NoError(n.store.t, os.CopyFS(n.Dir, volume))
	}
	n.Start()
}

// Chunks returns those on the node's volume.
func (n *Node) Chunks() []testkit.Chunk { return testkit.Chunks(n.Dir) }
