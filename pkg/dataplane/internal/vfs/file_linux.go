package vfs

import "golang.org/x/sys/unix"

func (f osFile) Uncache() error { return unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED) }

func (f osFile) WriteBack() error {
	return unix.SyncFileRange(f.fd, 0, 0, unix.SYNC_FILE_RANGE_WAIT_BEFORE|unix.SYNC_FILE_RANGE_WRITE)
}
