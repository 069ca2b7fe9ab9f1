// Package recovery brings back a store's index, from a backup or from the labels
// on its chunks, while the gateways, the mover and the control loop run.
//
// What always holds:
//   - The index is held from the same transaction that gives it the volumes'
//     store ID, so nothing is deleted until the user releases it.
//   - A hold cannot be released while a restore or rebuild is unfinished. Either
//     can be run again after it was cut short.
//   - No chunk is written or deleted, and no newer write of a client is replaced.
package recovery

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/chunk"
	"github.com/kofn-io/kofn/pkg/dataplane/index"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/mover"
)

// A Store is the way to a store's index and chunk nodes.
type Store struct {
	Index *index.Index
	// TLS is for the chunk nodes, and nil for none.
	TLS *tls.Config
}

func (s Store) records() *records.Index { return (*records.Index)(s.Index) }

// Check compares the index with the nodes, and changes nothing.
func (s Store) Check(ctx context.Context, deep bool) (*mover.Result, error) {
	m := mover.New(mover.Options{Index: s.Index, TLS: s.TLS, Logger: slog.New(slog.DiscardHandler)})
	defer m.Close()
	return m.Check(ctx, deep)
}

// config returns the configuration, from which the nodes' addresses come.
func (s Store) config(ctx context.Context) (*records.Config, error) {
	config, err := s.records().Config(ctx)
	if errors.Is(err, records.ErrNoConfig) {
		err = fmt.Errorf("%w: wait until the operator or kofn dev has published one", err)
	}
	return config, err
}

// namesChunks reports whether the index has an object or a part that is not empty.
func (s Store) namesChunks(ctx context.Context) (found bool, err error) {
	err = s.records().Holders(ctx, func(*records.Object) { found = true }, func(h records.Holder) error {
		if found = found || h.Label().Extent.Size > 0; found {
			return records.ErrStop
		}
		return nil
	})
	return found, err
}

// Restore takes over an index that holds no data, fills it from a backup, and leaves it held.
func (s Store) Restore(ctx context.Context, from io.Reader) (Contents, error) {
	backup, err := records.OpenBackup(from)
	if err != nil {
		return Contents{}, err
	}
	config, err := s.config(ctx)
	if err != nil {
		return Contents{}, err
	}
	inUse, err := s.namesChunks(ctx)
	if err != nil {
		return Contents{}, err
	}
	if resuming := config.Store == backup.Store && config.Hold != nil && config.Hold.Unfinished; inUse && !resuming {
		return Contents{}, errors.New("the index already holds objects, and a restore needs one that holds none")
	}
	volumes := s.identify(ctx, config)
	if !slices.ContainsFunc(volumes, func(v volume) bool { return v.belongsTo(backup.Store) }) {
		return Contents{}, fmt.Errorf("the backup is of store %s, and no chunk node has a volume of that store: %s", backup.Store, describe(volumes))
	}
	var takeOver string
	if !inUse {
		takeOver = backup.Store
	}
	err = s.underHold(ctx, newHold("restore", config), takeOver, func() error { return s.records().Restore(ctx, backup) })
	return describeBackup(backup.Contents), err
}

// dial connects to a node as the given store.
func (s Store) dial(config *records.Config, store string, node int) (*chunk.Client, error) {
	return chunk.Dial(config.Nodes[node].Address, chunk.Identity{Store: store, Node: node}, s.TLS)
}
