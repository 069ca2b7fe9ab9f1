// Package index connects to a store's index, which records what the store holds
// and which plan it runs. The index is etcd 3.7 or later.
//
// A program that embeds the data plane dials the index, publishes a
// configuration, and gives the connection to the object and mover packages.
// The records themselves are not part of this API, so that another database can
// come to hold them.
package index

import (
	"context"
	"fmt"

	"github.com/kofn-io/kofn/internal/index"
)

type (
	// Options says where an index is: its Endpoints, TLS and key Prefix.
	Options = index.Options
	// Config is the active plan, as Classes and Threads, and the Nodes that it runs on.
	Config = index.Config
	// A Node is a chunk node's Address and failure Domain. Its number is its place in Config.Nodes.
	Node = index.Node
	// A Class says how one storage class is written (N, K, Groups) and read (Policy, Fanout, HedgeDelay).
	Class = index.Class
)

// ErrNoConfig means that no configuration has been published.
var ErrNoConfig = index.ErrNoConfig

// An Index is a connection to a store's index. It is safe for concurrent use.
type Index index.Index

// Dial starts to connect, and does not wait for an answer.
func Dial(options Options) (*Index, error) {
	x, err := index.Dial(options)
	return (*Index)(x), err
}

// Config returns the active configuration.
func (x *Index) Config(ctx context.Context) (*Config, error) { return (*index.Index)(x).Config(ctx) }

// Publish makes a configuration the active one, and returns it as stored. Gateways
// follow it at once, and the mover brings stored data to its codes.
func (x *Index) Publish(ctx context.Context, next Config) (*Config, error) {
	for _, class := range next.Classes {
		if err := class.Code().Validate(); err != nil {
			return nil, fmt.Errorf("class %q: %w", class.Name, err)
		}
		if class.Groups < 1 || class.Groups > len(next.Nodes)/class.N {
			return nil, fmt.Errorf("class %q: %d groups of %d chunks do not fit on %d nodes", class.Name, class.Groups, class.N, len(next.Nodes))
		}
	}
	return (*index.Index)(x).Publish(ctx, next)
}

// Close ends the connection.
func (x *Index) Close() error { return (*index.Index)(x).Close() }
