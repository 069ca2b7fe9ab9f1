package recovery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/kofn-io/kofn/internal/index"
	"github.com/kofn-io/kofn/internal/vfs"
)

// BackupToFile replaces the file at path only once the new backup is whole and durable.
func (s Store) BackupToFile(ctx context.Context, path string) (index.Contents, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return index.Contents{}, fmt.Errorf("%s is not a regular file; use - for standard output", path)
	}
	draft, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.new")
	if err != nil {
		return index.Contents{}, err
	}
	defer os.Remove(draft.Name())
	contents, err := s.Index.Backup(ctx, draft)
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return contents, err
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return contents, err
	}
	return contents, vfs.Dir(filepath.Dir(path)).SyncDir(".")
}

// Verify reads a whole backup and checks it. It needs no store.
func Verify(from io.Reader) (index.Contents, error) {
	backup, err := index.OpenBackup(from)
	if err != nil {
		return index.Contents{}, err
	}
	err = backup.Verify()
	return backup.Contents, err
}
