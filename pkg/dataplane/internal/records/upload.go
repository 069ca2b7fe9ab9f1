package records

import (
	"context"
	"errors"
	"strings"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/engine"
)

func (x *Index) parseUpload(e engine.Entry) (*Upload, error) {
	if !e.Exists() {
		return nil, ErrNoUpload
	}
	u, err := decodeAt[Upload](e)
	if err == nil {
		u.Bucket, u.Key = splitKey(e.Key, x.keys.uploads())
		u.Key, u.Revision = strings.TrimSuffix(u.Key, "\x00"+u.Version.String()), e.Revision
	}
	return u, err
}

func parsePart(e engine.Entry) (*Part, error) {
	p, err := decodeAt[Part](e)
	if err == nil {
		p.revision = e.Revision
	}
	return p, err
}

func (x *Index) uploadKey(u *Upload) string { return x.keys.upload(u.Bucket, u.Key, u.Version) }

// CreateUpload records an upload, unless it is there already.
func (x *Index) CreateUpload(ctx context.Context, u *Upload) error {
	key, value := x.uploadKey(u), encode(u)
	for {
		r, err := x.read(ctx, x.keys.bucket(u.Bucket), key, x.mark(key))
		if err != nil {
			return err
		}
		b, err := x.parseBucket(r.Entries[0])
		if err != nil || r.Entries[1].Exists() {
			return err
		}
		conditions := append(x.vacant(key, r.Entries[2].Revision), engine.Unchanged(x.keys.bucket(b.Name), b.revision))
		if err := x.change(ctx, conditions, []engine.Op{engine.Put(key, value)}, x.holds(ctx, key, value)); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}

// Upload returns an upload in progress.
func (x *Index) Upload(ctx context.Context, bucket, key string, version Version) (*Upload, error) {
	r, err := x.read(ctx, x.keys.bucket(bucket), x.keys.upload(bucket, key, version))
	if err != nil {
		return nil, err
	}
	b, err := x.parseBucket(r.Entries[0])
	if err != nil {
		return nil, err
	}
	u, err := x.parseUpload(r.Entries[1])
	if err == nil {
		u.Versioning = b.Versioning
	}
	return u, err
}

// Uploads visits each upload in progress.
func (x *Index) Uploads(ctx context.Context, visit func(*Upload) error) error {
	return walk(ctx, x.cursor(x.keys.uploads()), x.parseUpload, visit)
}

// AbortUpload ends an upload that was read from the index, and makes its parts garbage.
func (x *Index) AbortUpload(ctx context.Context, u *Upload) error {
	key, garbage, text := x.uploadKey(u), x.newGarbageKey(), encode(&Garbage{Version: u.Version, Parts: true})
	ops := append(x.vacate(key), engine.Delete(x.tallyKey(u.Version)), engine.Put(garbage, text))
	err := x.change(ctx, []engine.Condition{engine.Unchanged(key, u.Revision)}, ops, x.holds(ctx, garbage, text))
	if errors.Is(err, ErrChanged) {
		return ErrNoUpload
	}
	return err
}

// A part's record also changes when the mover moves it. Each PutPart touches the
// upload's tally, so that completing an upload can tell the two apart.
func (x *Index) tallyKey(version Version) string { return x.keys.tallies() + version.String() }

// PutPart adds or replaces a part of an upload that was read from the index.
func (x *Index) PutPart(ctx context.Context, u *Upload, writer *Session, part *Part) error {
	upload, key, value := x.uploadKey(u), x.keys.part(u.Version, part.Number), encode(part)
	var old Part
	for {
		conditions := []engine.Condition{engine.Unchanged(upload, u.Revision), engine.Unchanged(key, old.revision)}
		ops := append(x.discard(u.Version, old.Extent.Slots), engine.Put(key, value), engine.Put(x.tallyKey(u.Version), ""))
		if err := x.commit(ctx, writer, part.Extent.Slots, conditions, ops, x.holds(ctx, key, value)); !errors.Is(err, ErrChanged) {
			return err
		}
		if _, err := x.Upload(ctx, u.Bucket, u.Key, u.Version); err != nil {
			return err
		}
		current, err := x.part(ctx, u.Version, part.Number)
		if errors.Is(err, ErrNoObject) { // Only an upload that has just ended loses a part.
			return ErrNoUpload
		}
		if err != nil {
			return err
		}
		old = *current
	}
}

// part returns a part of an upload or of an object, or ErrNoObject.
func (x *Index) part(ctx context.Context, version Version, number int) (*Part, error) {
	entry, err := x.get(ctx, x.keys.part(version, number))
	if err != nil {
		return nil, err
	}
	if !entry.Exists() {
		return nil, ErrNoObject
	}
	return parsePart(entry)
}

// Parts visits the parts of a version whose number is above after, in order.
func (x *Index) Parts(ctx context.Context, version Version, after int, visit func(*Part) error) error {
	c := x.cursor(x.keys.partsOf(version))
	c.seek(x.keys.part(version, min(max(after, 0), maxPartNumber)) + "\x00")
	return walk(ctx, c, parsePart, visit)
}

// maxPartNumber is the most that fits in a key.
const maxPartNumber = 99999

// CompleteUpload atomically turns an upload into the object that build makes of
// its parts, given what the key holds now. build may be called more than once.
// Parts that the object leaves out become garbage.
func (x *Index) CompleteUpload(ctx context.Context, u *Upload, build func(parts []*Part, current *Object) (*Object, error)) error {
	upload, tally := x.uploadKey(u), x.tallyKey(u.Version)
	for {
		r, err := x.read(ctx, upload, tally)
		if err != nil {
			return err
		}
		if !r.Entries[0].Exists() {
			return ErrNoUpload
		}
		var parts []*Part
		if err := x.Parts(ctx, u.Version, 0, func(p *Part) error { parts = append(parts, p); return nil }); err != nil {
			return err
		}
		view, err := x.lookToChange(ctx, u.Bucket, u.Key)
		if err != nil {
			return err
		}
		next, err := build(parts, view.Object)
		if err != nil {
			return err
		}
		t := x.begin(view)
		if err := t.add(ctx, next); err != nil {
			return err
		}
		t.conditions = append(t.conditions, engine.Unchanged(upload, u.Revision), engine.Unchanged(tally, r.Entries[1].Revision))
		t.do(append(x.vacate(upload), engine.Delete(tally))...)
		if len(next.Parts) < len(parts) {
			leftOut := Garbage{Version: u.Version, Parts: true}
			for _, p := range next.Parts {
				leftOut.Keep = append(leftOut.Keep, p.Number)
			}
			t.do(engine.Put(x.newGarbageKey(), encode(&leftOut)))
		}
		if err := t.commit(ctx, nil, nil); !errors.Is(err, ErrChanged) {
			return err
		}
	}
}
