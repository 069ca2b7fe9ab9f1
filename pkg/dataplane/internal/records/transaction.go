package records

import (
	"context"
	"errors"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A transaction changes the versions of one key.
//
// It holds only while the key is as its view saw it. A key with no object is vouched for by its mark, which every change
// that leaves it so touches. So no newer version can have come into the archive since the view was read.
type transaction struct {
	x          *Index
	view       View
	conditions []engine.Condition
	ops        []engine.Op
	dropped    []*Object
	// proof is a put whose value shows that the transaction was applied.
	proof engine.Op
}

func (x *Index) begin(v View) *transaction {
	t := &transaction{x: x, view: v, conditions: []engine.Condition{engine.Unchanged(x.keys.bucket(v.bucket.Name), v.bucket.revision)}}
	if t.rely(v.current); v.current == nil {
		t.conditions = append(t.conditions, x.vacant(t.key(), v.mark)...)
	}
	return t
}

func (t *transaction) key() string { return t.x.keys.object(t.view.bucket.Name, t.view.key) }

// rely requires that a version, unless it is nil, is still as it was read.
func (t *transaction) rely(o *Object) {
	if o == nil {
		return
	}
	if c := engine.Unchanged(o.readAt, o.Revision); !slices.Contains(t.conditions, c) {
		t.conditions = append(t.conditions, c)
	}
}

// do replaces any earlier operation on the same key.
func (t *transaction) do(ops ...engine.Op) {
	for _, op := range ops {
		t.ops = append(slices.DeleteFunc(t.ops, func(other engine.Op) bool { return other.Key == op.Key }), op)
	}
}

// store returns the operations that write a version wherever it belongs. The first is for the version itself.
func (x *Index) store(o *Object) (ops []engine.Op) {
	value := encode(o)
	if o.Place != inArchive {
		ops = append(ops, engine.Put(x.keys.object(o.Bucket, o.Key), value))
	}
	if o.Archived() {
		ops = append(ops, engine.Put(x.keys.archived(o.Bucket, o.Key, o.order()), value))
	}
	if o.Archived() && !o.Named {
		ops = append(ops, engine.Put(x.keys.null(o.Bucket, o.Key), encode(&nullPointer{o.order()})))
	}
	return ops
}

func (t *transaction) put(o *Object) {
	o.Bucket, o.Key = t.view.bucket.Name, t.view.key
	ops := t.x.store(o)
	if t.do(ops...); len(t.dropped) == 0 {
		t.proof = ops[0]
	}
}

// drop deletes a version, and makes its data garbage. That record is proof of this change even after a later one.
func (t *transaction) drop(o *Object) {
	t.rely(o)
	for _, op := range t.x.store(o) {
		t.do(engine.Delete(op.Key))
	}
	t.dropped = append(t.dropped, o)
	t.proof = engine.Put(t.x.newGarbageKey(), encode(&Garbage{Version: o.Version, Chunks: placed(o.Extent.Slots), Parts: len(o.Parts) > 0}))
	t.do(t.proof)
}

// add gives the key a new version, and sets its name and its order. In a bucket that was never versioned, a delete marker only deletes.
func (t *transaction) add(ctx context.Context, o *Object) error {
	bucket, current := t.view.bucket, t.view.current
	if o.Place, o.Superseded = atKey, 0; !o.Recovered {
		o.Named, o.Order = bucket.Versioning == VersioningEnabled, Version{}
	}
	switch {
	case o.Named:
	case current != nil && !current.Named:
		t.drop(current)
	case bucket.Versioning != Unversioned:
		pointer, err := t.x.get(ctx, t.x.keys.null(bucket.Name, t.view.key))
		if err != nil {
			return err
		}
		if null, err := t.x.follow(ctx, bucket.Name, t.view.key, pointer); err != nil {
			return err
		} else if null != nil {
			t.drop(null)
		}
	}
	if o.Marker && bucket.Versioning == Unversioned {
		return nil
	}
	return t.arrange(ctx, o)
}

// arrange places a version that is added, unless that is nil, and makes the newest that is left the current one.
func (t *transaction) arrange(ctx context.Context, added *Object) (err error) {
	newest := t.view.current
	isCurrent := newest != nil && !slices.ContainsFunc(t.dropped, newest.is)
	if !isCurrent {
		if newest, err = t.x.newestArchived(ctx, t.view, t.dropped); err != nil {
			return err
		}
		t.rely(newest)
	}
	outdated := added != nil && newest != nil && !added.Precedes(newest)
	if outdated && !added.Recovered { // Its write began earlier than the other's, or by a slower clock.
		added.Follow(newest)
		outdated = false
	}
	move := func(to place, superseded Timestamp) {
		moved := *newest
		moved.Place, moved.Superseded = to, superseded
		t.put(&moved)
	}
	switch leads := added != nil && !outdated; {
	case leads && isCurrent:
		t.do(engine.Delete(t.key()))
		move(inArchive, Now())
	case !leads && !isCurrent && newest != nil && !newest.Marker:
		move(inBoth, 0)
	}
	if added != nil {
		if added.Marker || outdated {
			added.Place, added.Superseded = inArchive, Now()
		}
		t.put(added)
	}
	return nil
}

// commit takes the new chunks, and the session that wrote them.
func (t *transaction) commit(ctx context.Context, writer *Session, chunks []Slot) error {
	if len(t.ops) == 0 {
		return nil
	}
	erasure, filled := t.erasure(), t.view.current != nil
	if at := slices.IndexFunc(t.ops, func(op engine.Op) bool { return op.Key == t.key() }); at >= 0 {
		filled = t.ops[at].Action == engine.ActionPut
	}
	if !filled {
		t.do(engine.Put(t.x.mark(t.key()), ""))
	}
	err := t.x.commit(ctx, writer, chunks, t.conditions, t.ops, t.x.holds(ctx, t.proof.Key, t.proof.Value))
	if errors.Is(err, ErrFull) && erasure != nil {
		err = t.x.change(ctx, t.conditions, erasure, nil)
	}
	return err
}

// erasure returns nil unless the transaction only deletes versions. Then it does so in a full index, which takes no
// transaction that writes anything. The chunks are left to the sweep, so a read that is under way may fail.
func (t *transaction) erasure() (ops []engine.Op) {
	for _, op := range t.ops {
		if op.Action == engine.ActionDelete {
			ops = append(ops, op)
		} else if op != t.proof || len(t.dropped) == 0 {
			return nil
		}
	}
	for _, o := range t.dropped {
		ops = append(ops, engine.Clear(t.x.keys.partsOf(o.Version)))
	}
	return ops
}
