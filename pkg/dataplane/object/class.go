package object

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/extent"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// standard is what S3 calls the storage class of an object that was given none.
const standard = "STANDARD"

// route returns the class for a new object: the one that its storage class
// names, else the one that lists its bucket, else the default. Some clients send
// STANDARD with every request, so that does not override a bucket's class.
func route(config *records.Config, bucket, storageClass string) *records.Class {
	find := func(match func(records.Class) bool) *records.Class {
		if i := slices.IndexFunc(config.Classes, match); i >= 0 {
			return &config.Classes[i]
		}
		return nil
	}
	named := find(func(c records.Class) bool { return storageClass != "" && c.StorageClass == storageClass })
	if storageClass != "" && storageClass != standard {
		return named
	}
	if class := find(func(c records.Class) bool { return slices.Contains(c.Buckets, bucket) }); class != nil {
		return class
	}
	if named != nil {
		return named
	}
	return find(func(c records.Class) bool { return c.Default })
}

// class returns the class that choose picks. Before it says that there is none,
// it makes sure that its configuration is the newest.
func (s *Store) class(ctx context.Context, choose func(*records.Config) *records.Class) (*extent.State, *records.Class, error) {
	state, err := s.cluster.State(ctx)
	if err == nil && choose(state.Config) == nil {
		state, err = s.cluster.Refresh(ctx)
	}
	if err != nil {
		return nil, nil, err
	}
	if class := choose(state.Config); class != nil {
		return state, class, nil
	}
	return nil, nil, ErrNoClass
}

func (s *Store) route(ctx context.Context, bucket, storageClass string) (*extent.State, *records.Class, error) {
	state, class, err := s.class(ctx, func(config *records.Config) *records.Class { return route(config, bucket, storageClass) })
	switch {
	case !errors.Is(err, ErrNoClass):
	case storageClass == "" || storageClass == standard:
		err = fmt.Errorf("%w: no class lists bucket %q, and none is the default", err, bucket)
	default:
		err = unknownStorageClass(storageClass)
	}
	return state, class, err
}

func unknownStorageClass(name string) error {
	return fmt.Errorf("%w: no class has s3StorageClass %q", ErrNoClass, name)
}

// storageClass returns what S3 clients are told about the objects of a class.
func (s *Store) storageClass(name string) string {
	if state := s.cluster.Current(); state != nil {
		if class := state.Config.Class(name); class != nil && class.StorageClass != "" {
			return class.StorageClass
		}
	}
	return standard
}
