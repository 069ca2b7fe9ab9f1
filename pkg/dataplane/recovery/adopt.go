package recovery

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// errOvertaken means that a client changed a key during its recovery. The client's word stands.
var errOvertaken = errors.New("a client has changed the key")

// recoverKey goes through the versions of a key, from the newest, until one is its object.
func (r *rebuild) recoverKey(ctx context.Context, key name, versions []*find) error {
	view, err := r.records().Look(ctx, key.bucket, key.key)
	if errors.Is(err, records.ErrNoBucket) {
		if err = r.ensureBucket(ctx, key.bucket); err == nil {
			view, err = r.records().Look(ctx, key.bucket, key.key)
		}
	}
	if err != nil {
		return err
	}
	if view.Versioning() != records.Unversioned || slices.ContainsFunc(versions, (*find).named) {
		return r.recoverVersions(ctx, key, view, versions)
	}
	current := view.Object
	for i, f := range versions {
		var settled bool
		switch {
		case current != nil && f.version == current.Version:
			settled, err = true, r.relocateObject(ctx, current, f)
		case current != nil && f.written <= current.Modified, r.inFlight(f):
		case !f.multipart() && r.dropped[f.version]: // It was deleted or replaced since the index came back.
			settled = current == nil
		case len(f.pieces) == 0:
			if i == 0 {
				r.count(&r.result.Incomplete)
			}
		case f.multipart():
			settled, err = r.adoptUpload(ctx, key, current, f)
		default:
			settled, err = true, r.adoptObject(ctx, view, f)
		}
		if errors.Is(err, errOvertaken) || errors.Is(err, records.ErrNoUpload) {
			return nil
		}
		if settled || err != nil {
			return err
		}
	}
	return nil
}

// inFlight reports whether all of a version's chunks are from writers that are
// still running. They record their own writes, or have been refused.
func (r *rebuild) inFlight(f *find) bool {
	return !slices.ContainsFunc(f.codings, func(c *coding) bool {
		return slices.ContainsFunc(c.chunks, func(p records.Placed) bool { return !r.live[p.ID.Session()] })
	})
}

func sameVersion(a, b *records.Object) bool {
	return a == nil && b == nil || a != nil && b != nil && a.Version == b.Version
}

func (r *rebuild) adoptObject(ctx context.Context, view records.View, f *find) error {
	err := r.records().Update(ctx, view, nil, func(current *records.Object) (*records.Object, error) {
		if !sameVersion(current, view.Object) {
			return nil, errOvertaken
		}
		return f.recovered(f.pieces[0].Object()), nil
	})
	if err == nil {
		r.count(&r.result.Objects)
	}
	return err
}

// relocateObject points the records of an object at its chunks, if they have moved since a backup.
func (r *rebuild) relocateObject(ctx context.Context, o *records.Object, f *find) error {
	for _, piece := range f.pieces {
		if piece.Part == 0 || slices.Contains(o.Parts, records.PartSize{Number: piece.Part, Size: piece.Extent.Size}) {
			if err := r.record(ctx, f, o.Ref(piece.Part), piece, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// record makes the index name a piece, unless it names the same bytes in as safe
// a place. Only a part of an open upload is replaced by other bytes.
func (r *rebuild) record(ctx context.Context, f *find, ref records.Ref, piece records.Label, open *records.Upload) error {
	for {
		h, err := r.records().Holder(ctx, ref)
		switch {
		case errors.Is(err, records.ErrNoObject) && open != nil:
			return r.records().PutPart(ctx, open, nil, piece.PartRecord())
		case errors.Is(err, records.ErrNoObject) && piece.Part != 0:
			return r.records().AddPart(ctx, piece.PartRecord())
		case errors.Is(err, records.ErrNoObject):
			return errOvertaken
		case err != nil:
			return err
		}
		known := h.Label()
		if known.Extent.MD5 != piece.Extent.MD5 {
			if open == nil || piece.Modified <= known.Modified {
				return nil
			}
			return r.records().PutPart(ctx, open, nil, piece.PartRecord())
		}
		if tolerance(&known.Extent, f.codings) >= tolerance(&piece.Extent, f.codings) {
			return nil
		}
		if err = r.records().Swap(ctx, h, nil, piece.Extent); err == nil {
			r.count(&r.result.Relocated)
		}
		if !errors.Is(err, records.ErrChanged) {
			return err
		}
	}
}

// adoptUpload records a version's parts as an upload, and reports whether no older version can be the key's object.
func (r *rebuild) adoptUpload(ctx context.Context, key name, current *records.Object, f *find) (settled bool, err error) {
	u, err := r.records().Upload(ctx, key.bucket, key.key, f.version)
	if errors.Is(err, records.ErrNoUpload) {
		if r.dropped[f.version] { // It was aborted, deleted or replaced since the index came back.
			return false, nil
		}
		// It dates from now, or it might expire before the user has seen it.
		u = &records.Upload{Bucket: key.bucket, Key: key.key, Version: f.version, Class: f.pieces[0].Class, Created: records.Now(), Attributes: f.attributes(), Rebuilt: true}
		if err = r.records().CreateUpload(ctx, u); err == nil {
			u, err = r.records().Upload(ctx, key.bucket, key.key, f.version)
		}
	}
	if err != nil {
		return false, err
	}
	for _, piece := range f.pieces {
		if err := r.record(ctx, f, records.Ref{Version: f.version, Part: piece.Part}, piece, u); err != nil {
			return false, err
		}
	}
	// An upload that has had a part since the hold began is still in its client's hands.
	if !r.options.CompleteUploads || !f.gapless() || f.written >= r.hold.Since {
		r.count(&r.result.Uploads)
		return false, nil
	}
	err = r.records().CompleteUpload(ctx, u, func(parts []*records.Part, now *records.Object) (*records.Object, error) {
		if !sameVersion(now, current) || len(parts) != len(f.pieces) {
			return nil, errOvertaken
		}
		return f.recovered(assemble(u, parts, f.written)), nil
	})
	if err == nil {
		r.count(&r.result.Objects)
	}
	return true, err
}

// assemble returns the object that S3 makes of all of an upload's parts.
func assemble(u *records.Upload, parts []*records.Part, modified records.Timestamp) *records.Object {
	o := &records.Object{Bucket: u.Bucket, Key: u.Key, Version: u.Version, Class: u.Class, Modified: modified, Attributes: u.Attributes}
	digests := md5.New()
	for _, p := range parts {
		digests.Write(p.Extent.MD5[:])
		o.Parts, o.Size = append(o.Parts, records.PartSize{Number: p.Number, Size: p.Extent.Size}), o.Size+p.Extent.Size
	}
	o.PartsETag = fmt.Sprintf("%x-%d", digests.Sum(nil), len(parts))
	return o
}
