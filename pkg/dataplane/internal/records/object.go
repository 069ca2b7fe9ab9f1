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
		o.Bucket, o.Key = splitKey(e.Key, x.keys.objects())
		o.Revision = e.Revision
	}
	return o, err
}

// A View is a key and its bucket at one moment.
type View struct {
	// Object is nil if the key has none.
	Object *Object
	// Revision is below that of any change which came after the moment.
	Revision int64

	bucket *Bucket
	key    string
	// mark is the revision of the key's mark. Where that was not read it is 0, which at worst costs a creation one try.
	mark int64
}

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
	v := View{Revision: revision, key: key, mark: found[2].Revision}
	if v.bucket, err = x.parseBucket(found[0]); err != nil {
		return View{}, err
	}
	if e := found[1]; e.Exists() {
		v.Object, err = x.parseObject(e)
	}
	return v, err
}

// A Decision says what a key should hold, given what it holds now. Nil stands
// for no object. It may be called more than once, and must not edit current.
type Decision func(current *Object) (next *Object, err error)

// Update atomically replaces the object at a key that the caller has looked at,
// however long ago. Chunks that the key held, and holds no more, become garbage.
// writer is the session that wrote the new chunks, or nil if there are none.
//
// The end of ctx stops the tries, but never one under way: that would make the outcome unknown.
func (x *Index) Update(ctx context.Context, view View, writer *Session, decide Decision) error {
	release, stale, err := x.turns.take(ctx, x.keys.object(view.bucket.Name, view.key))
	if err != nil {
		return err
	}
	defer release()
	for try := 0; ; try++ {
		if stale || try > 0 {
			if try > 1 { // Other processes want the key too.
				time.Sleep(rand.N(time.Millisecond << min(try, 7)))
			}
			if view, err = x.lookToChange(ctx, view.bucket.Name, view.key); err != nil {
				return err
			}
		}
		if err := x.tryUpdate(context.WithoutCancel(ctx), view, writer, decide); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

func (x *Index) tryUpdate(ctx context.Context, view View, writer *Session, decide Decision) error {
	next, err := decide(view.Object)
	if err != nil || next == nil && view.Object == nil {
		return err
	}
	conditions, ops, landed := x.replacement(ctx, view, next)
	if next != nil {
		return x.commit(ctx, writer, next.Extent.Slots, conditions, ops, landed)
	}
	if err = x.change(ctx, conditions, ops, landed); errors.Is(err, ErrFull) {
		err = x.change(ctx, conditions, x.erasure(view.Object), nil)
	}
	return err
}

// replacement returns the transaction that turns view into next.
func (x *Index) replacement(ctx context.Context, view View, next *Object) (conditions []engine.Condition, ops []engine.Op, landed func() bool) {
	key, value := x.keys.object(view.bucket.Name, view.key), ""
	if next == nil {
		ops = x.vacate(key)
	} else {
		value = encode(next)
		ops = append(ops, engine.Put(key, value))
	}
	landed = x.holds(ctx, key, value)
	if old := view.Object; old == nil {
		conditions = x.vacant(key, view.mark)
	} else {
		conditions = []engine.Condition{engine.Unchanged(key, old.Revision)}
		if next == nil || next.Version != old.Version {
			// The garbage record is proof of this change even after a later one.
			garbage := x.newGarbageKey()
			text := encode(&Garbage{Version: old.Version, Chunks: placed(old.Extent.Slots), Parts: len(old.Parts) > 0})
			ops, landed = append(ops, engine.Put(garbage, text)), x.holds(ctx, garbage, text)
		}
	}
	return append(conditions, engine.Unchanged(x.keys.bucket(view.bucket.Name), view.bucket.revision)), ops, landed
}

// erasure deletes an object from a full index, which takes no transaction that writes
// anything. Its chunks are left to the sweep, so a read of it that is under way may fail.
func (x *Index) erasure(o *Object) []engine.Op {
	return []engine.Op{engine.Delete(x.keys.object(o.Bucket, o.Key)), engine.Clear(x.keys.partsOf(o.Version))}
}

// Objects visits each object of the store.
func (x *Index) Objects(ctx context.Context, visit func(*Object) error) error {
	return walk(ctx, x.cursor(x.keys.objects()), x.parseObject, visit)
}
