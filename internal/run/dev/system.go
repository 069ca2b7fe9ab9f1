// Package dev runs a whole store on one machine, from the YAML that a cluster
// would take. It starts the same roles as the operator and calls the same control
// loop; it differs in that roles are goroutines or child processes, and that
// status is kept in a file.
//
// It deletes no data but that of a CodedBucket which says so: a node that leaves the store keeps its directory.
package dev

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kofn-io/kofn/internal/input/manifest"
	"github.com/kofn-io/kofn/internal/loop/control"
	"github.com/kofn-io/kofn/internal/loop/pools"
	"github.com/kofn-io/kofn/internal/loop/translate"
	"github.com/kofn-io/kofn/internal/run/role"
)

// Options sets up a System.
type Options struct {
	// Dir holds the nodes' directories, and the index unless IndexDir is set, or IndexURL names a PostgreSQL database.
	Dir, IndexDir, IndexURL string
	Listen, Admin           string
	// Processes runs each role as a child process.
	Processes bool
	Plaintext bool
	Profiling bool
	// Chunk, Gateway and Mover hold the settings that the YAML has no field for.
	Chunk   *role.Chunk
	Gateway *role.Gateway
	Mover   *role.Mover
	// Pace is how many times faster than in production the tuner's clock runs.
	Pace   float64
	Logger *slog.Logger
	// OnEvent, unless nil, is told of each of the control loop's events.
	OnEvent func(control.Event)
}

// A System is a running store.
type System struct {
	options Options
	home    *home
	tls     *tls.Config
	loop    *control.Loop
	admin   net.Listener

	// index is nil if a database holds it.
	index, gateway *worker
	access         role.IndexAccess
	chunks, movers group

	status  atomic.Pointer[Status]
	applied chan application
	cancel  context.CancelFunc
	done    sync.WaitGroup
	closers []func()
}

type application struct {
	set    *manifest.Set
	result chan error
}

const loopback = "127.0.0.1:0"

// Start returns once every role listens. The store is ready soon afterwards.
func Start(ctx context.Context, options Options, set *manifest.Set) (_ *System, err error) {
	s := &System{options: options, applied: make(chan application)}
	life, cancel := context.WithCancel(context.WithoutCancel(ctx))
	s.cancel = cancel
	defer func() {
		if err != nil {
			s.Close()
		}
	}()
	if err := checkOneStore(set); err != nil {
		return nil, err
	}
	if !options.Processes {
		shareProcess()
	}
	if s.home, err = openHome(options.Dir); err != nil {
		return nil, err
	}
	s.closers = append(s.closers, s.home.close)
	previous, err := s.home.loadStatus()
	if err != nil {
		return nil, err
	}
	status, err := previous.apply(set)
	if err != nil {
		return nil, err
	}
	if err := s.home.discardKeys(previous.Keys, status.Keys); err != nil {
		return nil, err
	}
	s.status.Store(status)
	if err := s.home.chooseIndex(ctx, options.IndexURL); err != nil {
		return nil, err
	}
	if !options.Plaintext {
		if s.tls, err = s.home.ensureCertificates(); err != nil {
			return nil, err
		}
	}
	if s.admin, err = new(net.ListenConfig).Listen(ctx, "tcp", options.Admin); err != nil {
		return nil, fmt.Errorf("--admin: %w", err)
	}
	s.closers = append(s.closers, func() { _ = s.admin.Close() }) // The admin server may have closed it already.
	if err := s.startRoles(ctx, status); err != nil {
		return nil, err
	}
	s.loop = control.NewLoop(options.Logger)
	s.closers = append(s.closers, s.loop.Close, role.ServeAdmin(s.admin, s.adminHandler()))
	if err := s.home.saveEndpoints(s.Endpoints()); err != nil {
		return nil, err
	}
	s.done.Go(func() { s.reconcile(life) })
	return s, nil
}

// Close stops the roles, gateway first and index last.
func (s *System) Close() {
	s.cancel()
	s.done.Wait()
	for _, stop := range slices.Backward(s.closers) {
		stop()
	}
	s.closers = nil
}

func (s *System) common(listen string) role.Common {
	c := role.Common{Listen: listen, Admin: loopback, Plaintext: s.options.Plaintext, Profiling: s.options.Profiling}
	if !c.Plaintext {
		c.TLSDir = s.home.tlsDir()
	}
	return c
}

func (s *System) startRoles(ctx context.Context, status *Status) (err error) {
	start := func(name string, r role.Role) (*worker, error) {
		w, err := startWorker(ctx, name, r, s.options)
		if err == nil {
			s.closers = append(s.closers, w.stop)
		}
		return w, err
	}
	if s.options.IndexURL != "" {
		s.access.URLFile = s.home.indexURLFile()
	} else {
		member := role.NewIndex()
		member.Common, member.PeerListen, member.Quiet = s.common(loopback), loopback, true
		member.Dir = cmp.Or(s.options.IndexDir, filepath.Join(s.options.Dir, "index"))
		if s.index, err = start("index", member); err != nil {
			return err
		}
		s.access.Endpoints = []string{s.index.addresses().Listen}
	}

	s.closers = append(s.closers, s.chunks.stop, s.movers.stop)
	if err := s.resize(ctx, status); err != nil {
		return err
	}

	gateway := *cmp.Or(s.options.Gateway, role.NewGateway())
	gateway.Common, gateway.Index = s.common(s.options.Listen), s.access
	if gateway.CredentialsDir, err = s.home.ensureCredentials(); err != nil {
		return err
	}
	s.gateway, err = start("gateway", &gateway)
	return err
}

func (s *System) chunkRole(status *Status, node pools.Node) *role.Chunk {
	c := *cmp.Or(s.options.Chunk, role.NewChunk())
	c.Common, c.Dir = s.common(loopback), filepath.Join(s.options.Dir, chunkName(node))
	disk := pools.Find(pools.All(&status.Store.Spec), node.Pool).Disk
	if c.Disk, c.Emulate = string(disk.Preset), disk.Emulate; disk.Emulate {
		c.ReadTime, c.Bandwidth = translate.DiskFigures(disk)
	}
	return &c
}

func chunkName(node pools.Node) string { return "chunk-" + node.String() }

// resize starts and stops chunk nodes and movers until there are those that the status has.
func (s *System) resize(ctx context.Context, status *Status) error {
	nodes, chunks, movers := status.nodes(), []string(nil), []string{"mover"}
	for _, node := range nodes {
		chunks = append(chunks, chunkName(node))
	}
	for len(movers) < int(status.Store.Spec.Movers) {
		movers = append(movers, "mover-"+strconv.Itoa(len(movers)))
	}
	if err := s.chunks.keep(ctx, chunks, s.options, func(i int) role.Role { return s.chunkRole(status, nodes[i]) }); err != nil {
		return err
	}
	return s.movers.keep(ctx, movers, s.options, s.moverRole)
}

func (s *System) moverRole(int) role.Role {
	mover := new(*cmp.Or(s.options.Mover, role.NewMover()))
	mover.Common, mover.Index, mover.Interval, mover.AuditEvery = s.common(""), s.access, 250*time.Millisecond, 30*time.Second
	return mover
}

// Apply makes a new manifest the store's spec. If it is refused, the old one stays.
func (s *System) Apply(ctx context.Context, set *manifest.Set) error {
	a := application{set: set, result: make(chan error, 1)}
	select {
	case s.applied <- a:
		return <-a.result
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Status returns the store with its classes, buckets and keys. The caller must not edit them.
func (s *System) Status() *Status { return s.status.Load() }

func (s *System) workers() []*worker {
	return slices.DeleteFunc(slices.Concat([]*worker{s.index, s.gateway}, s.movers.list(), s.chunks.list()), func(w *worker) bool { return w == nil })
}

func checkOneStore(set *manifest.Set) error {
	if len(set.Stores) != 1 {
		return InputError{fmt.Errorf("kofn dev runs one CodedStore, and the file has %d", len(set.Stores))}
	}
	if nodes := len(pools.WantedBy(&set.Stores[0].Spec)); nodes > maxNodes {
		return InputError{fmt.Errorf("spec.nodes: kofn dev runs at most %d nodes, not %d", maxNodes, nodes)}
	}
	if len(set.Classes) == 0 {
		return InputError{errors.New("the file has no CodedStorageClass, so the store could hold nothing")}
	}
	return nil
}

const maxNodes = 128

// An InputError is a fault in the user's file.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }
