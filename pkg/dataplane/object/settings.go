package object

import (
	"context"
	"errors"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/lifecycle"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

type (
	// Settings are what has been said of a bucket. A Store acts on their Versioning, and the movers on their Lifecycle. The rest is for its caller.
	Settings = records.Settings
	// An AccessKey is one that was declared in the index, with its Grants.
	AccessKey = records.AccessKey
)

// Settings returns a bucket's.
func (s *Store) Settings(ctx context.Context, bucket string) (*Settings, error) {
	if _, err := s.cluster.State(ctx); err != nil && !errors.Is(err, records.ErrNoConfig) {
		return nil, explain(err)
	}
	settings, err := s.index.Settings(ctx, bucket)
	if err != nil {
		return nil, explain(err)
	}
	settings.NoPublic = s.ForbidsPublic()
	return settings, nil
}

// ForbidsPublic reports whether the configuration in use blocks all public access. Until there is one, it is blocked.
func (s *Store) ForbidsPublic() bool {
	state := s.cluster.Current()
	return state == nil || state.Config.NoPublic
}

// EditSettings changes a bucket's settings atomically. edit may be called more than once, and its error is returned as it is.
// A transition needs only its StorageClass.
func (s *Store) EditSettings(ctx context.Context, bucket string, edit func(*Settings) error) error {
	state, err := s.cluster.Refresh(ctx)
	if err != nil {
		return explain(err)
	}
	return explain(s.index.EditSettings(ctx, bucket, func(settings *Settings) error {
		settings.NoPublic = state.Config.NoPublic
		if err := edit(settings); err != nil {
			return err
		}
		for _, rule := range settings.Lifecycle.List {
			for _, steps := range [][]lifecycle.Step{rule.Current, rule.Noncurrent} {
				for i, step := range steps {
					if step.Expire || step.Class != "" {
						continue
					}
					class := route(state.Config, bucket, step.StorageClass)
					if class == nil {
						return unknownStorageClass(step.StorageClass)
					}
					steps[i].Class = class.Name
				}
			}
		}
		return nil
	}))
}

// AccessKey returns the declared key with an ID, or ErrNoAccessKey.
func (s *Store) AccessKey(ctx context.Context, id string) (*AccessKey, error) {
	key, err := s.index.AccessKey(ctx, id)
	return key, explain(err)
}
