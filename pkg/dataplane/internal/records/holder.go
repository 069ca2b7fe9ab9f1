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
	Version     Version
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
	l := h.Label()
	return Ref{Bucket: l.Bucket, Key: l.Key, Version: l.Version, Part: l.Part}
}

// Label returns what the holder's chunks should say, and its extent with the slots.
func (h Holder) Label() Label {
	if p := h.part; p != nil {
		return Label{Bucket: p.Bucket, Key: p.Key, Version: p.Version, Part: p.Number, Class: p.Class, Modified: p.Modified, Checksum: p.Checksum, Extent: p.Extent}
	}
	o := h.object
	return Label{Bucket: o.Bucket, Key: o.Key, Version: o.Version, Class: o.Class, Modified: o.Modified, Attributes: o.Attributes, Checksum: o.Checksum, Extent: o.Extent}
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
		part, err := x.Part(ctx, ref.Version, ref.Part)
		return Holder{part: part}, err
	}
	found, _, err := x.lookup(ctx, x.keys.object(ref.Bucket, ref.Key)) // Repair must not depend on the bucket's record.
	if err != nil || !found[0].Exists() {
		return Holder{}, cmp.Or(err, ErrNoObject)
	}
	object, err := x.parseObject(found[0])
	if err == nil && object.Version != ref.Version {
		err = ErrNoObject
	}
	return Holder{object: object}, err
}

// Position returns where the holder comes in a walk of them all.
func (h Holder) Position() string {
	if p := h.part; p != nil {
		return bare.part(p.Version, p.Number)
	}
	return bare.object(h.object.Bucket, h.object.Key)
}

// A Span is the positions from From up to, and without, End. An empty End is no bound.
type Span struct{ From, End string }

// Holders visits each holder. It reads no snapshot, but it visits every record
// that exists from its start to its end. multipart, unless nil, is told of the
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
	err := walk(ctx, within(x.keys.objects()), x.parseObject, func(o *Object) error {
		if len(o.Parts) == 0 {
			return visit(Holder{object: o})
		}
		if multipart != nil {
			multipart(o)
		}
		return nil
	})
	var damage Damage
	if err := damage.Absorb(err); err != nil {
		return err
	}
	err = walk(ctx, within(x.keys.parts()), parsePart, func(p *Part) error { return visit(Holder{part: p}) })
	return cmp.Or(damage.Absorb(err), damage.Err())
}

// Swap gives a holder another extent of the same bytes, or returns ErrChanged.
// Nothing else in the record changes. The chunks that it drops become garbage.
func (x *Index) Swap(ctx context.Context, h Holder, writer *Session, next Extent) error {
	label := h.Label()
	var key, value string
	if h.part != nil {
		p := *h.part
		p.Extent = next
		key, value = x.keys.part(p.Version, p.Number), encode(&p)
	} else {
		o := *h.object
		o.Extent = next
		key, value = x.keys.object(o.Bucket, o.Key), encode(&o)
	}
	ops := append(x.discard(label.Version, without(label.Extent.Slots, next.Slots)), engine.Put(key, value))
	return x.commit(ctx, writer, without(next.Slots, label.Extent.Slots), []engine.Condition{engine.Unchanged(key, h.Revision())}, ops, x.holds(ctx, key, value))
}

// without returns the slots whose chunks are not among the others.
func without(slots, others []Slot) []Slot {
	return slices.DeleteFunc(slices.Clone(slots), func(slot Slot) bool {
		return slices.ContainsFunc(others, func(s Slot) bool { return s.Node == slot.Node && s.ID == slot.ID })
	})
}
