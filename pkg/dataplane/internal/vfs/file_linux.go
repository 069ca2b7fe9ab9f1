package vfs

import (
	"errors"

	"golang.org/x/sys/unix"
)

func (f osFile) Uncache() error { return unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED) }

func (f osFile) WriteBack() error {
	err := unix.SyncFileRange(f.fd, 0, 0, unix.SYNC_FILE_RANGE_WAIT_BEFORE|unix.SYNC_FILE_RANGE_WRITE)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.EINVAL) { // Some sandboxes lack the call. Sync does the work then.
		return nil
	}
	return err
}
