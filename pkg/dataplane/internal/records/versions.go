package records

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A key's current object is at its key, in any bucket, so that reads and listings cost the same in all. Its other versions,
// and all its delete markers, are in its archive, the newest first. So a key whose newest version is a marker has no object.
//
// A version never leaves the archive but to be deleted. One that becomes current again is copied to its key,
// and from then on both records are written together. Thus a walk that reads the archives after the keys misses no chunk.

// Versioning is a bucket's state. It never returns to Unversioned.
type Versioning uint8

// With VersioningEnabled each write adds a named version. Otherwise it replaces the key's null version.
const (
	Unversioned Versioning = iota
	VersioningEnabled
	VersioningSuspended
)

// A place is where a version's record is.
type place uint8

const (
	atKey place = iota
	inArchive
	inBoth
)

// NullVersion is the ID of the one version of a key that is not named.
const NullVersion = "null"

// A nullPointer says where in its key's archive the null version is.
type nullPointer struct {
	Order Version `cbor:"1,keyasint"`
}

// order is the version's place among those of its key.
func (o *Object) order() Version { return cmp.Or(o.Order, o.Version) }

// ID returns what clients call the version.
func (o *Object) ID() string {
	if !o.Named {
		return NullVersion
	}
	return o.order().String()
}

// Precedes reports whether a version is listed before another of its key, because it is newer.
func (o *Object) Precedes(other *Object) bool {
	a, b := o.order(), other.order()
	return bytes.Compare(a[:], b[:]) > 0
}

// Follow has a version sort as newer than another of its key, if it does not already.
func (o *Object) Follow(older *Object) {
	if !o.Precedes(older) {
		o.Order = older.order().after()
	}
}

// Archived reports whether the version has a record in its key's archive.
func (o *Object) Archived() bool { return o.Place != atKey }

// isCopy reports whether a version that was read from a key of the index is the copy of one in the archive.
func (k keyspace) isCopy(readAt string, o *Object) bool {
	return o.Archived() && strings.HasPrefix(readAt, k.objects())
}

// after returns a version that has never been used, and that sorts just after v.
func (v Version) after() (next Version) {
	binary.BigEndian.PutUint64(next[:], binary.BigEndian.Uint64(v[:])+1<<8)
	rand.Read(next[7:])
	return next
}

// LookAt reads the version of a key that has an ID, which may be a delete marker. With no ID it reads the key's object.
func (x *Index) LookAt(ctx context.Context, bucket, key, id string) (View, error) {
	if id == "" {
		return x.lookToChange(ctx, bucket, key)
	}
	object, other := x.keys.object(bucket, key), x.keys.null(bucket, key)
	if id != NullVersion {
		order, _ := ParseVersion(id) // No version has the zero order.
		other = x.keys.archived(bucket, key, order)
	}
	for previous := int64(0); ; {
		found, revision, err := x.lookup(ctx, x.keys.bucket(bucket), object, x.mark(object), other)
		if err != nil {
			return View{}, err
		}
		v, err := x.view(key, found, revision)
		if err != nil || v.current != nil && v.current.ID() == id {
			return v, err
		}
		v.Object = nil
		switch e := found[3]; {
		case !e.Exists():
		case id != NullVersion:
			v.Object, err = x.parseObject(e)
		default:
			if v.Object, err = x.follow(ctx, bucket, key, e); v.Object == nil && err == nil && e.Revision != previous {
				previous = e.Revision // It has just been replaced or deleted.
				continue
			}
		}
		if v.Object != nil && v.Object.ID() != id {
			v.Object = nil
		}
		return v, err
	}
}

// follow returns the version that a null pointer leads to, or nil.
func (x *Index) follow(ctx context.Context, bucket, key string, pointer engine.Entry) (*Object, error) {
	if !pointer.Exists() {
		return nil, nil
	}
	p, err := decodeAt[nullPointer](pointer)
	if err != nil {
		return nil, err
	}
	e, err := x.get(ctx, x.keys.archived(bucket, key, p.Order))
	if err != nil || !e.Exists() {
		return nil, err
	}
	return x.parseObject(e)
}

// Archive visits the versions in a key's archive, from the newest.
func (x *Index) Archive(ctx context.Context, bucket, key string, visit func(*Object) error) error {
	c := x.cursor(x.keys.archive(bucket, key))
	c.rest.Expect = 2
	return c.each(ctx, func(e engine.Entry) error { // To pass over a damaged one would bring back an older.
		o, err := x.parseObject(e)
		if err != nil {
			return err
		}
		return visit(o)
	})
}

// newestArchived passes over some versions. It returns nil if there is no other.
func (x *Index) newestArchived(ctx context.Context, v View, except []*Object) (newest *Object, err error) {
	if v.bucket.Versioning == Unversioned {
		return nil, nil
	}
	err = x.Archive(ctx, v.bucket.Name, v.key, func(o *Object) error {
		if slices.ContainsFunc(except, o.is) {
			return nil
		}
		newest = o
		return ErrStop
	})
	return newest, err
}

func (o *Object) is(other *Object) bool { return other != nil && o.Version == other.Version }

// Marker returns the delete marker that is why a key was found to have no object, or nil.
func (x *Index) Marker(ctx context.Context, v View) (*Object, error) {
	newest, err := x.newestArchived(ctx, v, nil)
	if newest == nil || !newest.Marker {
		return nil, err
	}
	return newest, nil
}

// A Revise says what should become of a version: an edited copy of it, or nil to delete it for good. latest says
// whether it is the newest of its key. It may be called more than once, and must not edit found.
type Revise func(found *Object, latest bool) (next *Object, err error)

// UpdateVersion atomically edits or deletes the version that LookAt finds, or returns ErrNoObject. Once
// the newest version is deleted the next is current. The end of ctx counts as it does for Update.
func (x *Index) UpdateVersion(ctx context.Context, bucket, key, id string, revise Revise) error {
	return x.inTurn(ctx, bucket, key, func(bool) error {
		v, err := x.LookAt(ctx, bucket, key, id)
		if err != nil || v.Object == nil {
			return cmp.Or(err, ErrNoObject)
		}
		t, newest := x.begin(v), v.current
		if t.rely(v.Object); newest == nil {
			if newest, err = x.newestArchived(ctx, v, nil); err != nil {
				return err
			}
			t.rely(newest)
		}
		next, err := revise(v.Object, v.Object.is(newest))
		switch {
		case err != nil:
		case next != nil:
			t.put(next)
		default:
			t.drop(v.Object)
			err = t.arrange(ctx, nil)
		}
		if err != nil {
			return err
		}
		return t.commit(context.WithoutCancel(ctx), nil, nil)
	})
}

// SetClass gives a version's parts another class, before the version itself is given it. The movers then re-encode them.
func (x *Index) SetClass(ctx context.Context, o *Object, class string) error {
	for _, size := range o.Parts {
		for err := ErrChanged; err != nil; {
			var p *Part
			if p, err = x.part(ctx, o.Version, size.Number); err == nil && p.Class != class {
				key := x.keys.part(p.Version, p.Number)
				p.Class = class
				err = x.change(ctx, []engine.Condition{engine.Unchanged(key, p.revision)}, []engine.Op{engine.Put(key, encode(p))}, nil)
			}
			if err != nil && !errors.Is(err, ErrChanged) {
				return err
			}
		}
	}
	return nil
}
