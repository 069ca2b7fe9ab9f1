package records

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

func (x *Index) parseObject(e engine.Entry) (*Object, error) {
	o, err := decodeAt[Object](e)
	if err == nil {
		o.Bucket, o.Key = x.keys.splitObject(e.Key)
		o.Revision, o.readAt = e.Revision, e.Key
	}
	return o, err
}

// A View is a key and its bucket at one moment.
type View struct {
	// Object is the version that was asked for, or nil.
	Object *Object
	// Revision is below that of any change which came after the moment.
	Revision int64

	bucket  *Bucket
	key     string
	current *Object
	// mark is the revision of the key's mark. Where that was not read it is 0, which at worst costs a creation one try.
	mark int64
}

// Versioning returns the bucket's.
func (v View) Versioning() Versioning { return v.bucket.Versioning }

// Look reads a key.
func (x *Index) Look(ctx context.Context, bucket, key string) (View, error) {
	return x.look(ctx, key, x.keys.bucket(bucket), x.keys.object(bucket, key))
}

// LookToAdd is Look and CheckRoom in one call.
func (x *Index) LookToAdd(ctx context.Context, bucket, key string) (View, error) {
	object := x.keys.object(bucket, key)
	return x.look(ctx, key, x.keys.bucket(bucket), object, x.mark(object), x.keys.full())
}

func (x *Index) lookToChange(ctx context.Context, bucket, key string) (View, error) {
	object := x.keys.object(bucket, key)
	return x.look(ctx, key, x.keys.bucket(bucket), object, x.mark(object))
}

func (x *Index) look(ctx context.Context, key string, keys ...string) (View, error) {
	found, revision, err := x.lookup(ctx, keys...)
	if found[3].Exists() {
		err = ErrFull
	}
	if err != nil {
		return View{}, err
	}
	return x.view(key, found, revision)
}

// view takes a bucket, an object and its mark.
func (x *Index) view(key string, found [4]engine.Entry, revision int64) (v View, err error) {
	v = View{Revision: revision, key: key, mark: found[2].Revision}
	if v.bucket, err = x.parseBucket(found[0]); err != nil {
		return View{}, err
	}
	if e := found[1]; e.Exists() {
		v.current, err = x.parseObject(e)
	}
	v.Object = v.current
	return v, err
}

// A Decision returns a key's new version, given its current object or nil. It may be called more than once, and must not edit current.
type Decision func(current *Object) (next *Object, err error)

// NewMarker returns the version that deletes a key. It is Archived afterwards if the bucket has kept it.
func NewMarker() *Object { return &Object{Version: NewVersion(), Modified: Now(), Marker: true} }

// Update atomically adds a version to a key that the caller has looked at, however long ago. The chunks of a version
// that it replaces become garbage. writer is the session that wrote the new chunks, or nil if there are none.
//
// The end of ctx stops the tries, but never one under way: that would make the outcome unknown.
func (x *Index) Update(ctx context.Context, view View, writer *Session, decide Decision) error {
	bucket, key := view.bucket.Name, view.key
	return x.inTurn(ctx, bucket, key, func(stale bool) (err error) {
		if stale {
			if view, err = x.lookToChange(ctx, bucket, key); err != nil {
				return err
			}
		}
		next, err := decide(view.current)
		if err != nil {
			return err
		}
		ctx, t := context.WithoutCancel(ctx), x.begin(view)
		if err := t.add(ctx, next); err != nil {
			return err
		}
		return t.commit(ctx, writer, next.Extent.Slots)
	})
}

// inTurn tries a change of a key until nothing has got there first. stale says that something may have since the call.
func (x *Index) inTurn(ctx context.Context, bucket, key string, change func(stale bool) error) error {
	release, stale, err := x.turns.take(ctx, x.keys.object(bucket, key))
	if err != nil {
		return err
	}
	defer release()
	for try := 0; ; try++ {
		if try > 1 { // Other processes want the key too.
			time.Sleep(rand.N(time.Millisecond << min(try, 7)))
		}
		if err := change(stale || try > 0); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// Objects visits each version of the store, and each delete marker.
func (x *Index) Objects(ctx context.Context, visit func(*Object) error) error {
	var damage Damage
	for _, prefix := range []string{x.keys.objects(), x.keys.archives()} {
		if err := damage.Absorb(x.versions(ctx, x.cursor(prefix), visit)); err != nil {
			return err
		}
	}
	return damage.Err()
}

func (x *Index) versions(ctx context.Context, c *cursor, visit func(*Object) error) error {
	return walk(ctx, c, x.parseObject, func(o *Object) error {
		if x.keys.isCopy(o.readAt, o) {
			return nil
		}
		return visit(o)
	})
}
