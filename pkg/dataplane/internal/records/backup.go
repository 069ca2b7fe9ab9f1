package records

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/scratch"
)

// Contents describes a backup.
type Contents struct {
	Store                     string
	Taken                     Timestamp
	Buckets, Objects, Uploads int64
}

// count checks a record of a backup, and counts it. For an upload, or an object in parts, it returns which parts that owns.
func (c *Contents) count(key string, value []byte) (owner *partOwner, err error) {
	switch {
	case strings.HasPrefix(key, bare.buckets()):
		c.Buckets++
		_, err = decode[Bucket](value)
	case strings.HasPrefix(key, bare.settings()):
		_, err = decode[Settings](value)
	case strings.HasPrefix(key, bare.nulls()):
		_, err = decode[nullPointer](value)
	case strings.HasPrefix(key, bare.objects()), strings.HasPrefix(key, bare.archives()):
		var o *Object
		if o, err = decode[Object](value); err != nil || o.Marker || bare.isCopy(key, o) {
			break
		}
		if c.Objects++; len(o.Parts) > 0 {
			owner = &partOwner{o.Version, o.Parts}
		}
	case strings.HasPrefix(key, bare.uploads()):
		c.Uploads++
		var u *Upload
		if u, err = decode[Upload](value); err == nil {
			owner = &partOwner{version: u.Version}
		}
	case strings.HasPrefix(key, bare.parts()):
		_, err = decode[Part](value)
	default:
		err = errors.New("no such record belongs in a backup")
	}
	return owner, explainBadKey(key, err)
}

func explainBadKey(key string, err error) error {
	if err != nil {
		return fmt.Errorf("key %q of the backup: %w", key, err)
	}
	return nil
}

// Backup writes the buckets, their settings, versions and uploads as they were at one moment. Garbage and access keys are left out.
//
// etcd keeps that moment for only some minutes, and PostgreSQL cannot vacuum past it. So the records are first copied as they
// are to a scratch file, and neither decoding them nor a slow w counts against that time.
func (x *Index) Backup(ctx context.Context, w io.Writer) (Contents, error) {
	contents, raw := Contents{Taken: Now()}, scratch.NewSpool(1)
	defer raw.Close()
	config, err := x.spool(ctx, raw, &contents)
	if err != nil {
		return contents, err
	}

	// Records are written as they are stored, so that fields which this binary does not know survive.
	out, parts := newFrameWriter(w, contents.Taken), partJoin{scratch.NewGroups()}
	defer parts.Close()
	if err := out.write(bare.config(), config); err != nil {
		return contents, err
	}
	write := func(key string, value []byte) error {
		owner, err := contents.count(key, value)
		if owner != nil {
			err = parts.addOwner(owner)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		return out.write(key, value)
	}
	if err := raw.Drain(0, func(key []byte) error {
		value, err := raw.Take(0)
		switch {
		case err != nil:
			return err
		case strings.HasPrefix(string(key), bare.parts()):
			return cmp.Or(ctx.Err(), explainBadKey(string(key), parts.addPart(value)))
		default:
			return write(string(key), value)
		}
	}); err != nil {
		return contents, err
	}
	if err := parts.owned(write); err != nil {
		return contents, err
	}
	return contents, out.close()
}

// spool copies the keys and values of a backup in turn, and notes their store. It returns the configuration of the same moment.
func (x *Index) spool(ctx context.Context, raw *scratch.Spool, contents *Contents) ([]byte, error) {
	snapshot, entry, err := x.snapshot(ctx, x.keys.config())
	if err != nil {
		return nil, err
	}
	defer snapshot.Close()
	config, err := parseConfig(entry)
	if err != nil {
		return nil, err
	}
	contents.Store = config.Store
	for _, prefix := range []string{x.keys.buckets(), x.keys.settings(), x.keys.objects(), x.keys.archives(), x.keys.nulls(), x.keys.uploads(), x.keys.parts()} {
		c := &cursor{source: snapshot, rest: engine.Prefix(prefix)}
		if err := c.each(ctx, func(e engine.Entry) error {
			return errors.Join(raw.Add(0, []byte(e.Key[len(x.keys):])), raw.Add(0, e.Value))
		}); err != nil {
			return nil, err
		}
	}
	return entry.Value, nil
}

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
