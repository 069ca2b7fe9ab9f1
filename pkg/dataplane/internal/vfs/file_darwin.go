package vfs

import "golang.org/x/sys/unix"

// Uncache is the best that macOS offers: pages that are cached already may still be used.
func (f osFile) Uncache() error {
	_, err := unix.FcntlInt(uintptr(f.fd), unix.F_NOCACHE, 1)
	return err
}

// WriteBack uses the plain fsync, which on macOS sends the bytes to the disk and does not flush it.
func (f osFile) WriteBack() error { return unix.Fsync(f.fd) }

// OpenCached implements FS. macOS does not say what it has cached.
func (Dir) OpenCached(string, int64, int64) File { return nil }
