package records

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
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
