package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/kofn-io/kofn/internal/cli"
	"github.com/kofn-io/kofn/internal/cli/progress"
	"github.com/kofn-io/kofn/pkg/dataplane/recovery"
)

// Backup saves the index to a file, or for - to standard output.
func (s Store) Backup(ctx context.Context, path string) (err error) {
	if path != "-" {
		err = cli.CheckDestination("FILE", path)
	} else if _, terminal := cli.Terminal(s.std.Out); terminal {
		err = errors.New("a terminal would garble the backup: redirect the output, and give kubectl exec no -t")
	}
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	meter := progress.Start(s.std.Err, "backing up")
	var contents recovery.Contents
	if path == "-" {
		contents, err = s.store.Backup(ctx, s.std.Out)
	} else {
		contents, err = s.store.BackupToFile(ctx, path)
	}
	if meter.Stop(); err == nil {
		fmt.Fprintln(s.std.Err, "Saved", describeBackup(contents))
	}
	return err
}

func describeBackup(c recovery.Contents) string {
	return fmt.Sprintf("%d objects and %d open uploads in %d buckets, as of %s.", c.Objects, c.Uploads, c.Buckets, c.Taken.Format(time.RFC3339))
}

// openInput takes - for standard input.
func openInput(path string) (*os.File, error) {
	if path == "-" {
		return os.Stdin, nil
	}
	return os.Open(path)
}

// Verify checks a backup, and needs no store.
func Verify(ctx context.Context, std cli.Streams, path string) error {
	file, err := openInput(path)
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	defer file.Close()
	contents, err := recovery.Verify(file)
	if err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	fmt.Fprintf(std.Out, "The backup of store %s is whole: %s\n", contents.Store, describeBackup(contents))
	return nil
}

// Restore fills an empty index from a backup, or for - from standard input.
func (s Store) Restore(ctx context.Context, path string) error {
	file, err := openInput(path)
	if err != nil {
		return cli.BadInput(ctx, err)
	}
	defer file.Close()
	// What can be read twice is checked before the index is touched.
	if start, err := file.Seek(0, io.SeekCurrent); err == nil {
		if _, err = recovery.Verify(file); err == nil {
			_, err = file.Seek(start, io.SeekStart)
		}
		if err != nil {
			return cli.BadInput(ctx, fmt.Errorf("%s: %w", file.Name(), err))
		}
	}
	meter := progress.Start(s.std.Err, "restoring")
	contents, err := s.store.Restore(ctx, file)
	if meter.Stop(); err != nil {
		return err
	}
	fmt.Fprintf(s.std.Out, "Restored %s\nThe index is held. Next, \"kofn recover rebuild\" adds what was written or moved since.\n", describeBackup(contents))
	return nil
}
