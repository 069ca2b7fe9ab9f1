package object

import (
	"context"
	"errors"
	"maps"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// Amend edits the attributes of a version, or with no ID of the current one, and changes nothing else.
// edit may be called more than once. It may replace their maps, but not write to them.
func (s *Store) Amend(ctx context.Context, bucket, key, versionID string, edit func(*Attributes)) (info Info, err error) {
	err = s.index.UpdateVersion(ctx, bucket, key, versionID, func(found *records.Object, _ bool) (*records.Object, error) {
		if err := s.absence(found, versionID); err != nil {
			return nil, err
		}
		next := *found
		retagged := editAttributes(&next, edit)
		if info = s.info(&next); retagged && len(next.Attributes.Tags) > 0 {
			return &next, s.index.CheckRoom(ctx)
		}
		return &next, nil
	})
	if _, deleted := errors.AsType[*DeletedError](err); errors.Is(err, ErrNoObject) && !deleted {
		if _, why := s.look(ctx, bucket, key, versionID); why != nil {
			err = why
		}
	}
	return info, explain(err)
}

// editAttributes reports whether edit changed the tags, which are then no longer stale.
func editAttributes(o *records.Object, edit func(*Attributes)) (retagged bool) {
	before := o.Attributes.Tags
	edit(&o.Attributes)
	retagged = !maps.Equal(o.Attributes.Tags, before)
	o.StaleTags = o.StaleTags && !retagged
	return retagged
}

// SetTags replaces an object's tags, and changes nothing else.
func (s *Store) SetTags(ctx context.Context, bucket, key string, tags map[string]string) error {
	_, err := s.Amend(ctx, bucket, key, "", func(a *Attributes) { a.Tags = tags })
	return err
}

// ErrMustCopy means that an object cannot be restated in place.
var ErrMustCopy = errors.New("the copy would be another version, or in another class")

// Restate is a copy of an object onto its own key that moves no data: it edits the attributes as Amend does, and dates the object
// from now. It returns ErrMustCopy if the bucket would keep both versions, or the storage class is routed to another class.
func (o *Object) Restate(ctx context.Context, storageClass string, condition Condition, edit func(*Attributes)) (Info, error) {
	s, old := o.store, o.record
	_, class, err := s.route(ctx, old.Bucket, storageClass)
	if err != nil {
		return Info{}, explain(err)
	}
	if class.Name != old.Class || old.Named || old.Archived() || o.versioning == records.VersioningEnabled {
		return Info{}, ErrMustCopy
	}
	restate := func(found records.Object) *records.Object {
		editAttributes(&found, edit)
		found.Modified = records.Now()
		return &found
	}
	next := restate(*old)
	if err = s.check(condition, old); err == nil {
		err = s.index.CheckRoom(ctx)
	}
	if err != nil {
		return Info{}, explain(err)
	}
	err = s.index.UpdateVersion(ctx, old.Bucket, old.Key, "", func(found *records.Object, _ bool) (*records.Object, error) {
		if found.Version != old.Version {
			return nil, ErrNoObject
		}
		next = restate(*found)
		return next, nil
	})
	if errors.Is(err, ErrNoObject) { // It has been replaced since it was opened, and this counts as done just before.
		err = nil
	}
	return s.info(next), explain(err)
}
