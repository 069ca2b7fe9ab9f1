// Package extent writes runs of bytes to chunk nodes and reads them back. It is
// the one read path and the one write path, shared by gateways and the mover.
//
// What always holds:
//   - A write that returns an extent has made it durable with a chunk to spare
//     (unless its code has none), and marks each chunk that it could not write.
//   - A read returns the right bytes or an error.
//   - Memory is reserved before it is used, and none that others wait for is held while waiting for a client.
package extent

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// ErrTooFewNodes means that too few chunk nodes are within reach for a read or a write.
var ErrTooFewNodes = errors.New("too few chunk nodes are available")

// Options sets up a Cluster.
type Options struct {
	Index *records.Index
	// TLS is for the chunk nodes, and nil for none.
	TLS *tls.Config
	// Memory bounds the bytes of stripes in hand. Zero means 256 MiB.
	Memory int64
	Logger *slog.Logger
}

// A Cluster is a store's chunk nodes, as its configuration describes them.
type Cluster struct {
	// Work sums the latencymodel.Work of all reads and writes.
	Work atomic.Int64

	Index  *records.Index
	Budget *buffer.Budget
	Log    *slog.Logger

	tls      *tls.Config
	fetcher  *fetcher
	sessions sessions
	state    atomic.Pointer[State]
	applyMu  sync.Mutex

	scratchWarning rate.Sometimes

	// life ends the goroutines of background.
	life       context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
}

// Open follows the index's configuration until Close.
func Open(options Options) *Cluster {
	c := &Cluster{
		Index: options.Index, Budget: buffer.NewBudget(cmp.Or(options.Memory, 256<<20)), Log: cmp.Or(options.Logger, slog.Default()),
		tls: options.TLS, fetcher: newFetcher(), sessions: sessions{index: options.Index, lock: make(chan struct{}, 1)},
		scratchWarning: rate.Sometimes{Interval: time.Minute},
	}
	c.life, c.stop = context.WithCancel(context.Background())
	c.background.Go(func() {
		var last string
		c.Index.WatchConfig(c.life, func(config *records.Config, err error) {
			if err == nil {
				err = c.apply(config)
			}
			if err != nil && !errors.Is(err, records.ErrNoConfig) && err.Error() != last {
				last = err.Error()
				c.Log.Warn("cannot follow the configuration", "error", err)
			}
		})
	})
	return c
}

// Close ends the cluster's session and connections. It leaves the index open.
func (c *Cluster) Close() {
	c.stop()
	c.background.Wait()
	c.sessions.close()
	if s := c.state.Load(); s != nil {
		for _, n := range s.Nodes {
			n.close()
		}
	}
}

// Current returns the state, or nil before the first configuration has arrived.
func (c *Cluster) Current() *State { return c.state.Load() }

// State returns the state, and asks the index if there is none yet.
func (c *Cluster) State(ctx context.Context) (*State, error) {
	if s := c.state.Load(); s != nil {
		return s, nil
	}
	return c.Refresh(ctx)
}

// Refresh returns a state that is at least as new as the call.
func (c *Cluster) Refresh(ctx context.Context) (*State, error) {
	config, err := c.Index.Config(ctx)
	if err == nil {
		err = c.apply(config)
	}
	if err != nil {
		return nil, err
	}
	return c.state.Load(), nil
}

// apply adopts a configuration, and keeps the connections that it still needs.
func (c *Cluster) apply(config *records.Config) error {
	c.applyMu.Lock()
	defer c.applyMu.Unlock()
	var known []*Node
	old := c.state.Load()
	if old != nil && old.Config.Store == config.Store {
		if old.Config.Epoch == config.Epoch && old.Config.Revision >= config.Revision {
			return nil
		}
		known = old.Nodes
	}
	nodes := make([]*Node, len(config.Nodes))
	for i, node := range config.Nodes {
		if i < len(known) && known[i].address == node.Address {
			nodes[i] = known[i]
			continue
		}
		var err error
		if nodes[i], err = c.dial(config.Store, i, node.Address); err != nil {
			closeOthers(nodes[:i], known)
			return err
		}
	}
	c.fetcher.setLimits(config.Threads, config.AgeLimit)
	c.state.Store(newState(config, nodes))
	if old != nil {
		closeOthers(old.Nodes, nodes)
	}
	return nil
}

func closeOthers(nodes, keep []*Node) {
	for _, n := range nodes {
		if !slices.Contains(keep, n) {
			n.close()
		}
	}
}
