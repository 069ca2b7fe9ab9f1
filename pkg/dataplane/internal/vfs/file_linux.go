package vfs

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func (f osFile) Uncache() error { return unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED) }

func (f osFile) WriteBack() error {
	err := unix.SyncFileRange(f.fd, 0, 0, unix.SYNC_FILE_RANGE_WRITE_AND_WAIT)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.EINVAL) { // Some sandboxes lack the call. Sync does the work then.
		return nil
	}
	return err
}

// OpenCached implements FS. It needs Linux 6.5. A read that may not wait would not do instead, since it starts the disk all the same.
func (d Dir) OpenCached(name string, offset, length int64) File {
	const resolveCached = 0x20
	path, page := d.path(name), int64(os.Getpagesize())
	fd, err := unix.Openat2(unix.AT_FDCWD, path, &unix.OpenHow{Flags: unix.O_RDONLY | unix.O_CLOEXEC, Resolve: resolveCached})
	if err != nil {
		return nil
	}
	var found unix.Cachestat_t
	err = unix.Cachestat(uint(fd), &unix.CachestatRange{Off: uint64(offset), Len: uint64(length)}, &found, 0)
	if pages := (offset+length+page-1)/page - offset/page; err != nil || int64(found.Cache) < pages {
		_ = unix.Close(fd) // Nothing was written.
		return nil
	}
	return osFile{os.NewFile(uintptr(fd), path), fd}
}
