package object

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// ErrNoVersion means that a key has no version with some ID. It is also an ErrNoObject.
var ErrNoVersion = fmt.Errorf("no such version: %w", ErrNoObject)

// A DeletedError is an ErrNoObject whose cause is a delete marker.
type DeletedError struct{ Marker Info }

func (*DeletedError) Error() string { return "the version is a delete marker" }

// Unwrap returns ErrNoObject.
func (*DeletedError) Unwrap() error { return ErrNoObject }

// look finds a version that has data. With no ID, that is the current one.
func (s *Store) look(ctx context.Context, bucket, key, versionID string) (view records.View, err error) {
	if versionID == "" {
		view, err = s.index.Look(ctx, bucket, key)
	} else {
		view, err = s.index.LookAt(ctx, bucket, key, versionID)
	}
	found := view.Object
	if err == nil && found == nil && versionID == "" {
		found, err = s.index.Marker(ctx, view)
	}
	if err != nil {
		return view, explain(err)
	}
	return view, s.absence(found, versionID)
}

// absence returns nil if a version was found, and has data.
func (s *Store) absence(found *records.Object, versionID string) error {
	switch {
	case found == nil && versionID == "":
		return ErrNoObject
	case found == nil:
		return ErrNoVersion
	case found.Marker:
		return &DeletedError{s.info(found)}
	}
	return nil
}

// DeleteVersion removes a version or a delete marker for good, and returns it. With no ID it does what Delete does, and
// returns the delete marker that it adds. Where there is neither it returns nil.
func (s *Store) DeleteVersion(ctx context.Context, bucket, key, versionID string, condition Condition) (*Info, error) {
	if versionID == "" {
		return s.markDeleted(ctx, bucket, key, condition)
	}
	var deleted *Info
	err := s.index.UpdateVersion(ctx, bucket, key, versionID, func(found *records.Object, _ bool) (*records.Object, error) {
		if deleted = new(s.info(found)); found.Marker {
			found = nil
		}
		return nil, s.check(condition, found)
	})
	if errors.Is(err, ErrNoObject) {
		return nil, s.check(condition, nil)
	}
	return deleted, explain(err)
}

func (s *Store) markDeleted(ctx context.Context, bucket, key string, condition Condition) (*Info, error) {
	marker := records.NewMarker()
	view, err := s.index.LookAt(ctx, bucket, key, "")
	if err == nil {
		err = s.index.Update(ctx, view, nil, func(current *records.Object) (*records.Object, error) { return marker, s.check(condition, current) })
	}
	if err != nil || !marker.Archived() {
		return nil, explain(err)
	}
	return new(s.info(marker)), nil
}

// Amend edits the attributes of a version, or with no ID of the current one, and changes nothing else.
// edit may be called more than once. It may replace their maps, but not write to them.
func (s *Store) Amend(ctx context.Context, bucket, key, versionID string, edit func(*Attributes)) (info Info, err error) {
	err = s.index.UpdateVersion(ctx, bucket, key, versionID, func(found *records.Object, _ bool) (*records.Object, error) {
		if err := s.absence(found, versionID); err != nil {
			return nil, err
		}
		next := *found
		edit(&next.Attributes)
		retagged := !maps.Equal(next.Attributes.Tags, found.Attributes.Tags)
		next.StaleTags = next.StaleTags && !retagged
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
		edit(&found.Attributes)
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

// ListVersions returns a page of versions and delete markers, by key and then from the newest. Versions of the key
// r.After are included if they are older than afterID, unless that is "".
func (s *Store) ListVersions(ctx context.Context, r ListRequest, afterID string) (Listing, error) {
	page, err := s.index.ListVersions(ctx, r, afterID)
	return s.listing(r, page), explain(err)
}
