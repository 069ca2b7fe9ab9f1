package recovery

import (
	"context"
	"errors"
	"fmt"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
)

// newHold returns an unfinished hold that dates from the present one, if there is one.
func newHold(reason string, config *records.Config) records.Hold {
	hold := records.Hold{Reason: reason, Since: records.Now(), Unfinished: true}
	if config.Hold != nil {
		hold.Since = config.Hold.Since
	}
	return hold
}

// underHold does work between the start of a hold and the note that it may be
// released. takeOver is the store that takes the index over, or "" for none.
func (s Store) underHold(ctx context.Context, hold records.Hold, takeOver string, work func() error) (err error) {
	if takeOver == "" {
		err = s.records().SetHold(ctx, &hold)
	} else {
		err = s.records().TakeOver(ctx, takeOver, hold)
	}
	if err != nil {
		return err
	}
	if err = work(); err == nil {
		hold.Unfinished = false
		err = s.records().SetHold(ctx, &hold)
	}
	if err != nil {
		return fmt.Errorf("the %s is unfinished, and nothing will be deleted; run it again: %w", hold.Reason, err)
	}
	return nil
}

// Hold holds an index that was put back in time by other means, such as a snapshot of its volumes.
func (s Store) Hold(ctx context.Context) error {
	config, err := s.config(ctx)
	if err != nil || config.Hold != nil {
		return err
	}
	return s.records().SetHold(ctx, &records.Hold{Reason: "manual recovery", Since: records.Now()})
}

// ErrWouldDelete means that a hold was kept because its release would delete data.
var ErrWouldDelete = errors.New("a release would delete data")

// Release lifts the hold, and reports whether there was one. Unless discard is
// set, it does so only if all nodes answer, the index names all their chunks, and no upload is open.
func (s Store) Release(ctx context.Context, discard bool) (held bool, err error) {
	config, err := s.config(ctx)
	if err != nil || config.Hold == nil {
		return false, err
	}
	if config.Hold.Unfinished {
		return true, fmt.Errorf("the %s is unfinished: run it again, or run a rebuild, to its end", config.Hold.Reason)
	}
	if !discard {
		result, err := s.Check(ctx, false)
		if err != nil {
			return true, err
		}
		var uploads int
		if err := s.records().Uploads(ctx, func(*records.Upload) error { uploads++; return nil }); err != nil {
			return true, err
		}
		if result.Orphans > 0 || uploads > 0 || len(result.DownNodes) > 0 {
			return true, fmt.Errorf("%w: %d chunks are not in the index, %d open uploads would expire, and %d nodes could not be asked",
				ErrWouldDelete, result.Orphans, uploads, len(result.DownNodes))
		}
	}
	return true, s.records().SetHold(ctx, nil)
}
