package records

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A BackupReader reads a backup once.
type BackupReader struct {
	// Contents counts the records that have been read so far.
	Contents
	frames    *frameReader
	versioned bool
}

// OpenBackup reads as far as the ID of the backup's store.
func OpenBackup(r io.Reader) (*BackupReader, error) {
	frames, taken, err := newFrameReader(bufio.NewReader(r))
	if err != nil {
		return nil, err
	}
	key, value, err := frames.next()
	if errors.Is(err, io.EOF) || err == nil && key != bare.config() {
		err = fmt.Errorf("%w: it does not begin with a configuration", errBadBackup)
	}
	if err != nil {
		return nil, err
	}
	config, err := decode[Config](value)
	if err != nil {
		return nil, fmt.Errorf("the backup's configuration: %w", err)
	}
	return &BackupReader{Contents: Contents{Store: config.Store, Taken: taken}, frames: frames, versioned: config.Versioned}, nil
}

func (b *BackupReader) each(visit func(key string, value []byte) error) error {
	for {
		key, value, err := b.frames.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			_, err = b.count(key, value)
		}
		if err == nil {
			err = visit(key, value)
		}
		if err != nil {
			return err
		}
	}
}

// Verify reads and checks the rest of the backup.
func (b *BackupReader) Verify() error { return b.each(func(string, []byte) error { return nil }) }

// Restore adds a backup's records to an index that its store has taken over. It replaces none, so it can be run again,
// but for a bucket of the same name that was made in the new index. Buckets come last, once the whole backup
// has passed its checks, so that no client sees one half full.
func (x *Index) Restore(ctx context.Context, b *BackupReader) error {
	config, err := x.Config(ctx)
	if err != nil {
		return err
	}
	if config.Store != b.Store || config.Hold == nil {
		return errors.New("the backup's store has not taken over the index")
	}
	if b.versioned && !config.Versioned {
		if err := x.amend(ctx, func(c *Config) { c.Versioned = true }); err != nil {
			return err
		}
	}
	var batch, buckets []engine.Op
	var size int
	flush := func() error {
		err := x.write(ctx, batch...)
		batch, size = nil, 0
		return err
	}
	if err := b.each(func(key string, value []byte) error {
		op := engine.Add(string(x.keys)+key, string(value))
		if name, ok := strings.CutPrefix(key, bare.buckets()); ok {
			buckets = append(buckets, op)
			return x.makeWayFor(ctx, name, value)
		}
		if batch, size = append(batch, op), size+2*len(key)+len(value); len(batch) < maxOps && size < maxRequestBytes/2 {
			return nil
		}
		return flush()
	}); err != nil {
		return err
	}
	for ops := range slices.Chunk(slices.Concat(batch, buckets, []engine.Op{engine.Put(x.keys.edited(), "")}), maxOps) {
		if err := x.write(ctx, ops...); err != nil {
			return err
		}
	}
	return nil
}

// makeWayFor removes another bucket of a backup's name, which would hide that one's settings and versions.
func (x *Index) makeWayFor(ctx context.Context, name string, stored []byte) error {
	wanted, err := decode[Bucket](stored)
	if err != nil {
		return err
	}
	found, err := x.Bucket(ctx, name)
	if errors.Is(err, ErrNoBucket) || err == nil && found.Version == wanted.Version {
		return nil
	} else if err != nil {
		return err
	}
	return x.change(ctx, []engine.Condition{engine.Unchanged(x.keys.bucket(name), found.revision)}, x.removal(name), nil)
}
