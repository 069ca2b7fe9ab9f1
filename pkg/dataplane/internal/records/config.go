package records

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine/handover"
)

// Config is the active plan and the nodes that it runs on. It lives in the index,
// so the store keeps serving when whoever wrote it is down.
type Config struct {
	// Store is set when the first configuration is published, and only TakeOver changes it.
	// Chunk nodes answer only to the store that first used their volume.
	Store   string  `cbor:"1,keyasint"`
	Nodes   []Node  `cbor:"2,keyasint"`
	Classes []Class `cbor:"3,keyasint"`
	// Threads is L for each gateway, and AgeLimit the age from which a read is served in order of arrival.
	Threads  int           `cbor:"4,keyasint"`
	AgeLimit time.Duration `cbor:"5,keyasint"`
	// Grace is how long replaced chunks are kept for reads under way. Zero means a minute.
	Grace time.Duration `cbor:"6,keyasint"`
	// RepairAfter is how long a node may be down before its chunks are rebuilt elsewhere. Zero means ten minutes.
	RepairAfter time.Duration `cbor:"7,keyasint"`
	// UploadExpiry is how long a multipart upload may stay open. Zero means a week.
	UploadExpiry time.Duration `cbor:"8,keyasint"`
	// MoveRate bounds re-encoding and rebalancing, in bytes of object a second. A move that keeps some chunks counts for less. Zero means no bound.
	MoveRate int64 `cbor:"9,keyasint"`
	// Paused stops re-encoding, rebalancing, lifecycle rules and the sweep of orphans. Repair goes on.
	Paused bool `cbor:"10,keyasint"`

	// Windows are when re-encoding and rebalancing may begin. None means always.
	Windows []Window `cbor:"15,keyasint,omitempty"`

	// Setup and Bandwidth are the disks' mean time to start a read and their bytes a second.
	// Gateways weigh each node's outstanding work by them.
	Setup     time.Duration `cbor:"12,keyasint"`
	Bandwidth float64       `cbor:"13,keyasint"`

	// NodesMoved says that some node has changed its domain, as pods on network volumes do. Objects then stay on
	// their nodes for as long as they survive their class's DomainFailures there, and no node is short of chunks.
	NodesMoved bool `cbor:"16,keyasint,omitempty"`

	// NoPublic blocks all public access to all buckets.
	NoPublic bool `cbor:"14,keyasint,omitempty"`

	// Versioned is set for good when the first bucket gets versioning.
	Versioned bool `cbor:"22,keyasint,omitempty"`
	// Hold is nil unless the index is being recovered.
	Hold *Hold `cbor:"20,keyasint,omitempty"`
	// Epoch changes with Store and Hold. Revisions of different epochs cannot be compared.
	Epoch Version `cbor:"21,keyasint"`

	// Layout rises with each change to where data belongs: the nodes, and the classes' codes.
	Layout int64 `cbor:"11,keyasint"`
	// Revision is that of the record's last change.
	Revision int64 `cbor:"-"`
}

// A Node is a chunk node. Its number is its place in Config.Nodes.
type Node struct {
	Address string `cbor:"1,keyasint"`
	// Domain is its failure domain. A node with none is a domain of its own.
	Domain string `cbor:"2,keyasint,omitempty"`
	// Draining keeps new chunks off the node, and has the mover empty it.
	Draining bool `cbor:"3,keyasint,omitempty"`
	// Name is for whoever publishes the configuration, and Pool for classes to choose by.
	Name string `cbor:"4,keyasint,omitempty"`
	Pool string `cbor:"5,keyasint,omitempty"`
	// Weight is the node's capacity, in any unit. It gets chunks in proportion, unless some node has none.
	Weight int64 `cbor:"6,keyasint,omitempty"`
}

// RetiredNode returns what keeps the place of a node that has gone, so that the others keep their numbers.
// An earlier release takes it for a draining node that is down.
func RetiredNode() Node { return Node{Address: ":0", Draining: true} }

// Retired reports whether the node is [RetiredNode].
func (n Node) Retired() bool { return n == RetiredNode() }

// Takes reports whether the node is given chunks of a class that is limited to some pools, or to none.
func (n Node) Takes(pools []string) bool {
	return !n.Draining && (len(pools) == 0 || slices.Contains(pools, n.Pool))
}

// Class returns the class of the given name, or nil.
func (c *Config) Class(name string) *Class {
	if i := slices.IndexFunc(c.Classes, func(class Class) bool { return class.Name == name }); i >= 0 {
		return &c.Classes[i]
	}
	return nil
}

// GracePeriod returns Grace or its default.
func (c *Config) GracePeriod() time.Duration { return cmp.Or(c.Grace, time.Minute) }

func sameLayout(a, b *Config) bool {
	sameNode := func(a, b Node) bool {
		return a.Domain == b.Domain && a.Draining == b.Draining && a.Name == b.Name && a.Pool == b.Pool && a.Weight == b.Weight
	}
	return slices.EqualFunc(a.Nodes, b.Nodes, sameNode) && a.NodesMoved == b.NodesMoved &&
		slices.EqualFunc(a.Classes, b.Classes, func(a, b Class) bool {
			return a.Name == b.Name && a.Code() == b.Code() && a.Groups == b.Groups && a.CopiesUpTo == b.CopiesUpTo && a.Sample == b.Sample &&
				slices.Equal(a.Pools, b.Pools) && a.DomainFailures == b.DomainFailures &&
				a.Tiering.N == b.Tiering.N && a.Tiering.K == b.Tiering.K && a.Tiering.Groups == b.Tiering.Groups
		})
}

func parseConfig(e engine.Entry) (*Config, error) {
	if !e.Exists() {
		return nil, ErrNoConfig
	}
	c, err := decodeAt[Config](e)
	if err == nil {
		c.Revision = e.Revision
	}
	return c, err
}

// Config returns the active configuration.
func (x *Index) Config(ctx context.Context) (*Config, error) {
	entry, err := x.get(ctx, x.keys.config())
	if err != nil {
		return nil, err
	}
	return parseConfig(entry)
}

// Publish makes a configuration active and returns it as stored. It sets Store,
// Versioned, Hold, Epoch and Layout itself. It writes nothing if nothing changes.
func (x *Index) Publish(ctx context.Context, next Config) (*Config, error) {
	for {
		old, err := x.Config(ctx)
		if errors.Is(err, ErrNoConfig) {
			old, err = &Config{Store: NewVersion().String(), Epoch: NewVersion()}, nil
		}
		if err != nil {
			return nil, err
		}
		config := next
		config.Store, config.Hold, config.Epoch, config.Layout = old.Store, old.Hold, old.Epoch, old.Layout
		config.Versioned = old.Versioned
		if old.Revision == 0 || !sameLayout(old, &config) {
			config.Layout++
		}
		key, value := x.keys.config(), encode(&config)
		if value == encode(old) {
			return old, nil
		}
		incoming := string(x.keys) + handover.IncomingKey
		err = x.change(ctx, []engine.Condition{engine.Unchanged(key, old.Revision), engine.Unchanged(incoming, 0)}, []engine.Op{engine.Put(key, value)}, x.holds(ctx, key, value))
		if err == nil {
			return x.Config(ctx)
		}
		if !errors.Is(err, ErrChanged) {
			return nil, err
		}
		if found, err := x.get(ctx, incoming); err != nil || found.Exists() {
			return nil, cmp.Or(err, errIncoming)
		}
	}
}

// recheckEvery bounds how stale a configuration can be when a watch dies silently.
const recheckEvery = 15 * time.Second

// WatchConfig calls apply with the configuration, or with the reason that it cannot be
// had, at once and after each change, until ctx ends. It may repeat a configuration.
func (x *Index) WatchConfig(ctx context.Context, apply func(*Config, error)) {
	for ctx.Err() == nil {
		r, err := x.read(ctx, x.keys.config())
		if ctx.Err() != nil {
			return
		}
		wait, cancel := context.WithTimeout(ctx, recheckEvery)
		var changed bool
		if err == nil {
			apply(parseConfig(r.Entries[0]))
			changed = x.engine.Await(wait, r.Entries[0], r.Settled)
		} else {
			apply(nil, err)
		}
		if !changed {
			select {
			case <-wait.Done():
			case <-time.After(retryPause):
			}
		}
		cancel()
	}
}
