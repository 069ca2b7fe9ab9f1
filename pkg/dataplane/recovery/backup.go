package recovery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/records"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

// Contents describes a backup.
type Contents struct {
	// Store is the ID of the store that it is of.
	Store string
	Taken time.Time
	// Uploads counts the multipart uploads that were open.
	Buckets, Objects, Uploads int64
}

func describeBackup(c records.Contents) Contents {
	return Contents{Store: c.Store, Taken: c.Taken.Time(), Buckets: c.Buckets, Objects: c.Objects, Uploads: c.Uploads}
}

// Backup writes the buckets, their settings, versions and uploads as they were at one moment. It has none of the objects' bytes.
func (s Store) Backup(ctx context.Context, w io.Writer) (Contents, error) {
	contents, err := s.records().Backup(ctx, w)
	return describeBackup(contents), err
}

// BackupToFile replaces the file at path only once the new backup is whole and durable.
func (s Store) BackupToFile(ctx context.Context, path string) (Contents, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return Contents{}, fmt.Errorf("%s is not a regular file; use - for standard output", path)
	}
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.new")
	if err != nil {
		return Contents{}, err
	}
	defer os.Remove(draft.Name())
	contents, err := s.Backup(ctx, draft)
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return contents, err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return contents, err
	}
	return contents, vfs.Dir(filepath.Dir(path)).SyncDir(".")
}

// Verify reads a whole backup and checks it. It needs no store.
func Verify(from io.Reader) (Contents, error) {
	backup, err := records.OpenBackup(from)
	if err != nil {
		return Contents{}, err
	}
	err = backup.Verify()
	return describeBackup(backup.Contents), err
}
