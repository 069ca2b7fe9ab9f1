package object

import (
	"context"
	"errors"
	"fmt"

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

// Delete removes an object, or in a versioned bucket adds a delete marker. A key that has no object is no error, unless the condition says so.
func (s *Store) Delete(ctx context.Context, bucket, key string, condition Condition) error {
	_, err := s.markDeleted(ctx, bucket, key, condition)
	return err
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
