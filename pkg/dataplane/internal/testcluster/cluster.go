// Package testcluster runs a whole data plane inside a test: a real etcd, real
// chunk nodes on loopback whose disks are in memory, gateways and a mover.
package testcluster

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/testetcd"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
	"github.com/kofn-io/kofn/pkg/dataplane/object"
	"github.com/kofn-io/kofn/test/expect"
)

// Options describes a cluster. The zero value is six nodes with a default class "hot" at (6,4).
type Options struct {
	Nodes   int
	Classes []records.Class
	// IndexURL is that of a PostgreSQL to use in place of etcd.
	IndexURL string
	// NoMover leaves the mover for the test to start.
	NoMover bool
	// NoPacks makes each chunk a file, for a test that names files or counts syncs.
	NoPacks bool
	// DiskDepth is how many operations a disk takes at once. Zero means 4.
	DiskDepth int
	// Day is that of lifecycle rules, or zero for a real one.
	Day time.Duration
}

// Class returns a class at code (n,k) in one group that asks for all n chunks. One named "hot" is the default.
func Class(name string, n, k int) records.Class {
	return records.Class{Name: name, Default: name == "hot", N: n, K: k, Groups: 1, Policy: "SEDPT-WCR", GroupChoice: "Uniform", Fanout: n}
}

// A Cluster stops when its test ends.
type Cluster struct {
	Index *records.Index
	// Etcd reaches the same index past its records, unless it has a URL.
	Etcd     *clientv3.Client
	StopEtcd func()
	// Store is a gateway, and Metrics its registry.
	Store   *object.Store
	Metrics *prometheus.Registry
	// Mover is there to Check with, whether or not one is running.
	Mover *mover.Mover
	Nodes []*Node
	Log   *slog.Logger

	t       testing.TB
	options Options
	mu      sync.Mutex
	config  records.Config
	stores  []*object.Store
}

// Start returns a cluster that is ready to serve. Set KOFN_TEST_LOG to see its log.
func Start(t testing.TB, options Options) *Cluster {
	t.Helper()
	if options.Nodes == 0 {
		options.Nodes = 6
	}
	if options.Classes == nil {
		options.Classes = []records.Class{Class("hot", 6, 4)}
	}
	c := &Cluster{t: t, options: options, Log: slog.New(slog.DiscardHandler), Metrics: prometheus.NewRegistry()}
	if os.Getenv("KOFN_TEST_LOG") != "" {
		c.Log = slog.New(slog.NewTextHandler(os.Stderr, nil))
	}
	at := records.Options{Database: records.Database{URL: options.IndexURL}}
	if options.IndexURL == "" {
		address, stop, err := testetcd.Start(t.TempDir())
		expect.NoError(t, err)
		c.StopEtcd = sync.OnceFunc(stop)
		t.Cleanup(c.StopEtcd)
		at.Endpoints = []string{address}
		c.Etcd = expect.Value(clientv3.New(clientv3.Config{Endpoints: at.Endpoints, Logger: zap.NewNop()}))
		t.Cleanup(func() { _ = c.Etcd.Close() })
	}
	c.Index = expect.Value(records.Dial(at))
	t.Cleanup(func() { expect.NoError(c.t, c.Index.Close()) })

	c.config = records.Config{Classes: slices.Clone(options.Classes), Threads: 64, Grace: 3 * time.Second}
	c.AddNodes(options.Nodes)
	c.Store = c.NewStore(object.Options{Metrics: c.Metrics})
	c.Mover = c.newMover(nil)
	if !options.NoMover {
		c.StartMover()
	}
	return c
}

// Public returns the index as the data plane's packages take it.
func (c *Cluster) Public() *index.Index { return (*index.Index)(c.Index) }

// NewStore returns another gateway. The options need no index or logger.
func (c *Cluster) NewStore(options object.Options) *object.Store {
	options.Index, options.Logger = c.Public(), c.Log
	store := object.NewStore(options)
	c.t.Cleanup(store.Close)
	c.mu.Lock()
	c.stores = append(c.stores, store)
	c.mu.Unlock()
	expect.Eventually(c.t, "the gateway has a configuration", func() bool { return store.Revision() > 0 })
	return store
}

func (c *Cluster) newMover(metrics prometheus.Registerer) *mover.Mover {
	m := mover.New(mover.Options{Index: c.Public(), Interval: 50 * time.Millisecond, AuditEvery: time.Second, Day: c.options.Day, Logger: c.Log, Metrics: metrics})
	c.t.Cleanup(m.Close)
	return m
}

// StartMover runs a new mover until stop is called.
func (c *Cluster) StartMover() (stop func()) { return c.StartMoverWith(nil) }

// StartMoverWith is StartMover for one that has metrics.
func (c *Cluster) StartMoverWith(metrics prometheus.Registerer) (stop func()) {
	m := c.newMover(metrics)
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { m.Run(ctx) })
	stop = func() { cancel(); running.Wait() }
	c.t.Cleanup(stop)
	return stop
}

// Configure edits the configuration, and returns it once every gateway uses it.
func (c *Cluster) Configure(edit func(*records.Config)) *records.Config {
	c.t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	edit(&c.config)
	config, err := c.Index.Publish(context.Background(), c.config)
	expect.NoError(c.t, err)
	expect.Eventually(c.t, "the gateways have the configuration", func() bool {
		return !slices.ContainsFunc(c.stores, func(s *object.Store) bool { return s.Revision() < config.Revision })
	})
	return config
}

// SetCode changes a class's code, and does not wait for the data to move.
func (c *Cluster) SetCode(class string, n, k, groups int) {
	c.t.Helper()
	c.Configure(func(config *records.Config) {
		cl := config.Class(class)
		cl.N, cl.K, cl.Groups, cl.Fanout = n, k, groups, n
	})
}

// AddNodes starts more chunk nodes and adds them to the configuration.
func (c *Cluster) AddNodes(count int) {
	c.t.Helper()
	c.Configure(func(config *records.Config) {
		for range count {
			n := newNode(c)
			c.Nodes = append(c.Nodes, n)
			config.Nodes = append(config.Nodes, records.Node{Address: n.Address()})
		}
	})
}

// WaitForReport returns the mover's report once it is for the active layout and satisfies done.
func (c *Cluster) WaitForReport(what string, done func(*records.Report) bool) *records.Report {
	c.t.Helper()
	var report *records.Report
	expect.Eventually(c.t, what, func() bool {
		config, err := c.Index.Config(context.Background())
		expect.NoError(c.t, err)
		report, err = c.Index.Report(context.Background())
		expect.NoError(c.t, err)
		return report != nil && report.Layout == config.Layout && done(report)
	})
	return report
}

// WaitConverged returns once the mover reports all data at its class's code.
func (c *Cluster) WaitConverged() *records.Report {
	c.t.Helper()
	return c.WaitForReport("all data is at its class's code", func(r *records.Report) bool {
		for _, class := range r.Classes {
			if class.Pending.Extents != 0 {
				return false
			}
		}
		return true
	})
}

// WaitClean returns once a deep check finds nothing missing, and the disks hold only what records name.
func (c *Cluster) WaitClean() {
	c.t.Helper()
	for _, deep := range []bool{false, true} {
		expect.Eventually(c.t, "the store is clean", func() bool {
			result, err := c.Mover.Check(context.Background(), deep)
			// A scan of the disks leaves out a rotten chunk, of which its node may not know until the deep check.
			if onDisks := int64(c.Chunks()); err == nil && result.Clean() && (onDisks == result.Chunks || !deep && onDisks < result.Chunks) {
				return true
			}
			time.Sleep(200 * time.Millisecond)
			return false
		})
	}
}

// Chunks counts those on all disks.
func (c *Cluster) Chunks() (count int) {
	for _, n := range c.Nodes {
		count += len(n.Chunks())
	}
	return count
}
