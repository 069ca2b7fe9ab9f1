package vfs

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

// Uncache is the best that macOS offers: pages that are cached already may still be used.
func (f osFile) Uncache() error {
	_, err := unix.FcntlInt(uintptr(f.fd), unix.F_NOCACHE, 1)
	return err
}

// WriteBack uses the plain fsync, which on macOS sends the bytes to the disk and does not flush it.
func (f osFile) WriteBack() error { return unix.Fsync(f.fd) }

func (f osFile) syncData() error { return f.Sync() }

func (f osFile) NoReadAhead() { _, _ = unix.FcntlInt(uintptr(f.fd), unix.F_RDAHEAD, 0) } // It is only advice.

// Cached is never so, since macOS does not say what it has cached.
func (osFile) Cached(int64, int64) bool { return false }

func (osFile) SendTo(syscall.RawConn, []byte, int64, int64) error { return errors.ErrUnsupported }

// OpenCached implements FS.
func (Dir) OpenCached(string) File { return nil }

// ReadDirect implements FS.
func (d Dir) ReadDirect(name string, p []byte, offset int64) error {
	return d.readEvicted(name, p, offset)
}
