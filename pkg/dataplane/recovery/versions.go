package recovery

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// recoverVersions brings back each named version of a key that the index lacks, and its newest null version.
func (r *rebuild) recoverVersions(ctx context.Context, key name, view records.View, versions []*find) error {
	if view.Versioning() == records.Unversioned {
		if err := r.ensureVersioned(ctx, key.bucket); err != nil {
			return err
		}
	}
	recorded := map[records.Version]*records.Object{}
	var null *records.Object
	note := func(o *records.Object) error {
		if recorded[o.Version] = o; !o.Named {
			null = o
		}
		return nil
	}
	if view.Object != nil {
		_ = note(view.Object)
	}
	if err := r.records().Archive(ctx, key.bucket, key.key, note); err != nil {
		return err
	}
	order(versions, recorded)
	var nullSettled bool
	for _, f := range versions {
		var settled bool
		var err error
		switch {
		case recorded[f.version] != nil:
			err = r.relocateObject(ctx, recorded[f.version], f)
		case !f.named() && (nullSettled || null != nil && f.written <= null.Modified), r.inFlight(f):
		case !f.multipart() && r.dropped[f.version]: // It was deleted or replaced since the index came back.
			settled = null == nil
		case len(f.pieces) == 0:
			r.count(&r.result.Incomplete)
		default:
			settled, err = r.adoptVersion(ctx, key, f)
		}
		if err != nil && !errors.Is(err, errOvertaken) && !errors.Is(err, records.ErrNoUpload) {
			return err
		}
		nullSettled = nullSettled || !f.named() && (settled || err != nil)
	}
	return nil
}

// order places the versions that the index lacks as their writes ended. Their own numbers say only when those began,
// and a label has the order that was settled at the commit only if its chunk has been written again since.
func order(versions []*find, recorded map[records.Version]*records.Object) {
	var older *records.Object
	for _, f := range slices.Backward(versions) {
		o := recorded[f.version]
		if o == nil {
			o = &records.Object{Version: f.version}
			for _, c := range f.codings {
				o.Order = cmp.Or(o.Order, c.label.Order)
			}
			if older != nil && o.Order == (records.Version{}) {
				o.Follow(older)
			}
			f.order = o.Order
		}
		if older == nil || o.Precedes(older) {
			older = o
		}
	}
}

func (r *rebuild) adoptVersion(ctx context.Context, key name, f *find) (settled bool, err error) {
	view, err := r.records().LookAt(ctx, key.bucket, key.key, "")
	switch {
	case err != nil:
		return false, err
	case f.multipart():
		return r.adoptUpload(ctx, key, view.Object, f)
	}
	return true, r.adoptObject(ctx, view, f)
}

// ensureVersioned leaves a bucket that is suspended so.
func (r *rebuild) ensureVersioned(ctx context.Context, bucket string) error {
	return r.records().EditSettings(ctx, bucket, func(s *records.Settings) error {
		s.Versioning = cmp.Or(s.Versioning, records.VersioningEnabled)
		return nil
	})
}
