package admin

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

// Rebuild adds to the index what the chunks' labels say.
func (s Store) Rebuild(ctx context.Context, options recovery.RebuildOptions, asJSON bool) error {
	meter := progress.Start(s.std.Err, "reading labels")
	options.Progress = meter.Set
	r, err := s.store.Rebuild(ctx, options)
	if meter.Stop(); err != nil {
		return err
	}
	if asJSON {
		return cli.PrintJSON(s.std.Out, r)
	}
	printRebuilt(s.std.Out, r)
	return nil
}

func printRebuilt(w io.Writer, r *recovery.Rebuilt) {
	for _, reason := range r.Skipped {
		fmt.Fprintln(w, "Skipped:", reason)
	}
	fmt.Fprintf(w, "Read %d chunks, of which %d have no usable label. Recovered %d objects, and found %d that had moved.\n", r.Chunks, r.Unlabelled, r.Objects, r.Relocated)
	if r.Incomplete > 0 {
		fmt.Fprintf(w, "The newest chunks of %d keys are too few to read.\n", r.Incomplete)
	}
	if r.Uploads > 0 {
		fmt.Fprintf(w, "%d multipart objects are back as open uploads, which expire. Complete them with an S3 client, or run this again with --complete-uploads.\n", r.Uploads)
	}
	fmt.Fprintln(w, `The index is held. Next, run "kofn fsck" and then "kofn recover release".`)
}

// Hold stops all deletion of chunks.
func (s Store) Hold(ctx context.Context) error {
	err := s.store.Hold(ctx)
	if err == nil {
		fmt.Fprintln(s.std.Out, "The index is held.")
	}
	return err
}

// Release ends a hold.
func (s Store) Release(ctx context.Context, discard bool) error {
	held, err := s.store.Release(ctx, discard)
	switch {
	case errors.Is(err, recovery.ErrWouldDelete):
		return fmt.Errorf("%w\nAfter a rebuild from all nodes, such chunks are old versions and failed writes. To give them up, add --discard", err)
	case err != nil:
		return err
	case held:
		fmt.Fprintln(s.std.Out, "The index is released.")
	default:
		fmt.Fprintln(s.std.Out, "The index is not held.")
	}
	return nil
}
