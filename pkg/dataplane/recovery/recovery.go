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

// newHold returns an unfinished hold that dates from the present one, if there is one.
func newHold(reason string, config *records.Config) records.Hold {
	hold := records.Hold{Reason: reason, Since: records.Now(), Unfinished: true}
	if config.Hold != nil {
		hold.Since = config.Hold.Since
	}
	return hold
}

// underHold does work between the start of a hold and the note that it may be
// released. takeOver is the store that takes the index over, or "" for none.
func (s Store) underHold(ctx context.Context, hold records.Hold, takeOver string, work func() error) (err error) {
	if takeOver == "" {
		err = s.records().SetHold(ctx, &hold)
	} else {
		err = s.records().TakeOver(ctx, takeOver, hold)
	}
	if err != nil {
		return err
	}
	if err = work(); err == nil {
		hold.Unfinished = false
		err = s.records().SetHold(ctx, &hold)
	}
	if err != nil {
		return fmt.Errorf("the %s is unfinished, and nothing will be deleted; run it again: %w", hold.Reason, err)
	}
	return nil
}

// Hold holds an index that was put back in time by other means, such as a snapshot of its volumes.
func (s Store) Hold(ctx context.Context) error {
	config, err := s.config(ctx)
	if err != nil || config.Hold != nil {
		return err
	}
	return s.records().SetHold(ctx, &records.Hold{Reason: "manual recovery", Since: records.Now()})
}

// ErrWouldDelete means that a hold was kept because its release would delete data.
var ErrWouldDelete = errors.New("a release would delete data")

// Release lifts the hold, and reports whether there was one. Unless discard is
// set, it does so only if all nodes answer, the index names all their chunks, and no upload is open.
func (s Store) Release(ctx context.Context, discard bool) (held bool, err error) {
	config, err := s.config(ctx)
	if err != nil || config.Hold == nil {
		return false, err
	}
	if config.Hold.Unfinished {
		return true, fmt.Errorf("the %s is unfinished: run it again, or run a rebuild, to its end", config.Hold.Reason)
	}
	if !discard {
		result, err := s.Check(ctx, false)
		if err != nil {
			return true, err
		}
		var uploads int
		if err := s.records().Uploads(ctx, func(*records.Upload) error { uploads++; return nil }); err != nil {
			return true, err
		}
		if result.Orphans > 0 || uploads > 0 || len(result.DownNodes) > 0 {
			return true, fmt.Errorf("%w: %d chunks are not in the index, %d open uploads would expire, and %d nodes could not be asked",
				ErrWouldDelete, result.Orphans, uploads, len(result.DownNodes))
		}
	}
	return true, s.records().SetHold(ctx, nil)
}

// dial connects to a node as the given store.
func (s Store) dial(config *records.Config, store string, node int) (*chunk.Client, error) {
	return chunk.Dial(config.Nodes[node].Address, chunk.Identity{Store: store, Node: node}, s.TLS)
}
