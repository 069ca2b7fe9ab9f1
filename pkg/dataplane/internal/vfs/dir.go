package vfs

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"syscall"
)

// Dir is the operating system's tree under a directory.
type Dir string

func (d Dir) path(name string) string { return filepath.Join(string(d), filepath.FromSlash(name)) }

// open saves the four system calls with which os.OpenFile offers each file to the network poller.
func (d Dir) open(name string, flags int) (File, error) {
	path := d.path(name)
	for {
		fd, err := syscall.Open(path, flags|syscall.O_CLOEXEC, 0o600)
		if err == nil {
			return osFile{os.NewFile(uintptr(fd), path), fd}, nil
		}
		if !errors.Is(err, syscall.EINTR) {
			return nil, &fs.PathError{Op: "open", Path: path, Err: err}
		}
	}
}

// Create implements FS.
func (d Dir) Create(name string) (File, error) {
	return d.open(name, os.O_RDWR|os.O_CREATE|os.O_EXCL)
}

// Open implements FS.
func (d Dir) Open(name string) (File, error) { return d.open(name, os.O_RDONLY) }

// OpenToWrite implements FS.
func (d Dir) OpenToWrite(name string) (File, error) { return d.open(name, os.O_RDWR|os.O_CREATE) }

// readEvicted is ReadDirect for a file system that has no direct reads. It does evict.
func (d Dir) readEvicted(name string, p []byte, offset int64) error {
	f, err := d.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(ReadUncached(f, p, offset), f.Close())
}

// Size implements FS.
func (d Dir) Size(name string) (int64, error) {
	info, err := os.Stat(d.path(name))
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

// Remove implements FS.
func (d Dir) Remove(name string) error { return os.Remove(d.path(name)) }

// Rename implements FS.
func (d Dir) Rename(from, to string) error { return os.Rename(d.path(from), d.path(to)) }

// MkdirAll implements FS.
func (d Dir) MkdirAll(dir string) error { return os.MkdirAll(d.path(dir), 0o750) }

// SyncDir implements FS.
func (d Dir) SyncDir(dir string) error {
	f, err := d.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// List implements FS.
func (d Dir) List(dir string) (names []string, err error) {
	found, err := os.ReadDir(d.path(dir))
	for _, entry := range found {
		if entry.Type().IsRegular() {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// TryLock implements FS. A file system that has no locks is used without one.
func (d Dir) TryLock() (func(), error) {
	root, err := os.Open(string(d))
	if err != nil {
		return nil, err
	}
	unlock := func() { _ = root.Close() } // Nothing was written.
	if err := syscall.Flock(int(root.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) {
		unlock()
		return nil, ErrLocked
	}
	return unlock, nil
}

// Space implements FS.
func (d Dir) Space() (Space, error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(string(d), &stat); err != nil {
		return Space{}, &fs.PathError{Op: "statfs", Path: string(d), Err: err}
	}
	block := uint64(stat.Bsize)
	count := func(inodes uint64) int64 { return int64(min(inodes, math.MaxInt64)) }
	return Space{Capacity: int64(stat.Blocks * block), Free: int64(stat.Bavail * block), Inodes: count(stat.Files), FreeInodes: count(stat.Ffree)}, nil
}

type osFile struct {
	*os.File
	fd int
}

func (f osFile) SyncData() error {
	var stat syscall.Stat_t
	err := f.syncData()
	if err == nil && syscall.Fstat(f.fd, &stat) == nil && stat.Nlink == 0 {
		err = &fs.PathError{Op: "sync", Path: f.Name(), Err: fs.ErrNotExist}
	}
	return err
}
