// Package index connects to a store's index, which records what the store holds
// and which plan it runs. The index is etcd 3.7 or later, or PostgreSQL 15 or later.
//
// A program that embeds the data plane dials the index, publishes a
// configuration, and gives the connection to the object and mover packages.
// The records themselves are not part of this API.
package index

import (
	"context"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

type (
	// Options says where an index is: etcd's Endpoints and TLS or a Database, and the store's Prefix.
	Options = records.Options
	// A Database is PostgreSQL's URL, and perhaps the Authority of its certificate, in PEM. Reread, if set, gives both
	// afresh for each connection. An Untrusted URL may name no file or socket.
	Database = records.Database
)

var (
	// ErrNoConfig means that no configuration has been published.
	ErrNoConfig = records.ErrNoConfig
	// ErrUnavailable means that the index did not answer. A change may or may not have been made.
	ErrUnavailable = records.ErrUnavailable
	// ErrFull means that the index has no room.
	ErrFull = records.ErrFull
)

// FullKey is a key that whoever runs the etcd of a store with the default prefix sets when it is nearly
// at its quota. While the key exists, clients can add nothing, and repair and deletion go on.
const FullKey = records.DefaultPrefix + records.FullKey

// An Index is a connection to a store's index. It is safe for concurrent use.
type Index records.Index

// Dial starts to connect, and does not wait for an answer.
func Dial(options Options) (*Index, error) {
	x, err := records.Dial(options)
	return (*Index)(x), err
}

// Config returns the active configuration.
func (x *Index) Config(ctx context.Context) (*Config, error) {
	return describe((*records.Index)(x).Config(ctx))
}

// Publish makes a configuration the active one, and returns it as stored. Gateways
// follow it at once, and the mover brings stored data to its codes.
func (x *Index) Publish(ctx context.Context, next Config) (*Config, error) {
	if err := next.validate(); err != nil {
		return nil, err
	}
	return describe((*records.Index)(x).Publish(ctx, next.record()))
}

// Close ends the connection.
func (x *Index) Close() error { return (*records.Index)(x).Close() }
