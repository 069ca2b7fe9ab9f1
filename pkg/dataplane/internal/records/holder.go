package records

import (
	"cmp"
	"context"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

// A Ref names a record that holds an extent: an object written in one piece, or a part.
type Ref struct {
	Bucket, Key string
	// Order is the object's, and is zero for a part.
	Version, Order Version
	// Part is 0 for an object written in one piece.
	Part int
}

// A Holder is a record that holds an extent, as the mover sees it.
type Holder struct {
	object *Object
	part   *Part
}

// Ref returns the holder's name.
func (h Holder) Ref() Ref {
	if p := h.part; p != nil {
		return Ref{Bucket: p.Bucket, Key: p.Key, Version: p.Version, Part: p.Number}
	}
	return h.object.Ref(0)
}

// Ref returns the name of one of the object's parts, or with 0 its own.
func (o *Object) Ref(part int) Ref {
	ref := Ref{Bucket: o.Bucket, Key: o.Key, Version: o.Version, Part: part}
	if part == 0 {
		ref.Order = o.Order
	}
	return ref
}

// Label returns what the holder's chunks should say, and its extent with the slots.
func (h Holder) Label() Label {
	if p := h.part; p != nil {
		return Label{Bucket: p.Bucket, Key: p.Key, Version: p.Version, Part: p.Number, Class: p.Class, Modified: p.Modified, Checksum: p.Checksum, Extent: p.Extent, Named: p.Named}
	}
	o := h.object
	return Label{
		Bucket: o.Bucket, Key: o.Key, Version: o.Version, Class: o.Class, Modified: o.Modified,
		Attributes: o.Attributes, Checksum: o.Checksum, Extent: o.Extent, Named: o.Named, Order: o.Order,
	}
}

// Revision returns that of the record's last change.
func (h Holder) Revision() int64 {
	if h.part != nil {
		return h.part.revision
	}
	return h.object.Revision
}

// Holder returns a holder as it is now, or ErrNoObject if that version is gone.
func (x *Index) Holder(ctx context.Context, ref Ref) (Holder, error) {
	if ref.Part != 0 {
		part, err := x.part(ctx, ref.Version, ref.Part)
		return Holder{part: part}, err
	}
	// Repair must not depend on the bucket's record.
	found, _, err := x.lookup(ctx, x.keys.archived(ref.Bucket, ref.Key, cmp.Or(ref.Order, ref.Version)), x.keys.object(ref.Bucket, ref.Key))
	if err != nil {
		return Holder{}, err
	}
	for _, e := range found {
		if !e.Exists() {
			continue
		}
		if object, err := x.parseObject(e); err != nil || object.Version == ref.Version {
			return Holder{object: object}, err
		}
	}
	return Holder{}, ErrNoObject
}

// Position returns where the holder comes in a walk of them all.
func (h Holder) Position() string {
	if p := h.part; p != nil {
		return bare.part(p.Version, p.Number)
	}
	o := h.object
	if o.Archived() {
		return bare.archived(o.Bucket, o.Key, o.order())
	}
	return bare.object(o.Bucket, o.Key)
}

// A Span is the positions from From up to, and without, End. An empty End is no bound.
type Span struct{ From, End string }

// Holders visits each holder. It reads no snapshot, but it visits every holder
// that exists from its start to its end, and one that is archived meanwhile perhaps twice. multipart, unless nil, is told of the
// objects that hold no extent themselves. It goes on past a record that does not decode.
func (x *Index) Holders(ctx context.Context, multipart func(*Object), visit func(Holder) error) error {
	return x.HoldersIn(ctx, Span{}, multipart, visit)
}

// HoldersIn is Holders for a span.
func (x *Index) HoldersIn(ctx context.Context, span Span, multipart func(*Object), visit func(Holder) error) error {
	within := func(prefix string) *cursor {
		c := x.cursor(prefix)
		if c.seek(string(x.keys) + span.From); span.End != "" {
			c.rest.End = min(c.rest.End, string(x.keys)+span.End)
		}
		return c
	}
	version := func(o *Object) error {
		switch {
		case o.Marker:
		case len(o.Parts) == 0:
			return visit(Holder{object: o})
		case multipart != nil:
			multipart(o)
		}
		return nil
	}
	var damage Damage
	err := damage.Absorb(x.versions(ctx, within(x.keys.objects()), version))
	if err == nil {
		err = damage.Absorb(walk(ctx, within(x.keys.parts()), parsePart, func(p *Part) error { return visit(Holder{part: p}) }))
	}
	if err == nil {
		err = damage.Absorb(x.versions(ctx, within(x.keys.archives()), version))
	}
	return cmp.Or(err, damage.Err())
}

// Swap gives a holder another extent of the same bytes, or returns ErrChanged.
// Nothing else in the record changes. The chunks that it drops become garbage.
func (x *Index) Swap(ctx context.Context, h Holder, writer *Session, next Extent) error {
	label := h.Label()
	var key string
	var puts []engine.Op
	if h.part != nil {
		p := *h.part
		p.Extent, key = next, x.keys.part(p.Version, p.Number)
		puts = []engine.Op{engine.Put(key, encode(&p))}
	} else {
		o := *h.object
		o.Extent, key = next, o.readAt
		puts = x.store(&o)
	}
	ops := append(x.discard(label.Version, without(label.Extent.Slots, next.Slots)), puts...)
	return x.commit(ctx, writer, without(next.Slots, label.Extent.Slots), []engine.Condition{engine.Unchanged(key, h.Revision())}, ops, x.holds(ctx, key, puts[0].Value))
}

// without returns the slots whose chunks are not among the others.
func without(slots, others []Slot) []Slot {
	return slices.DeleteFunc(slices.Clone(slots), func(slot Slot) bool {
		return slices.ContainsFunc(others, func(s Slot) bool { return s.Node == slot.Node && s.ID == slot.ID })
	})
}
