// Package vfs is the little of a file system that a chunk node uses, so that
// tests can cut its power and fill its disk.
//
// A file's bytes are durable after its Sync. Its name is durable after SyncDir
// of the directory that holds it.
package vfs

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"syscall"
)

// A File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Sync() error
	// Uncache makes the next reads of bytes that have been synced go to the disk.
	Uncache() error
	// WriteBack sends what has been written to the disk. It makes nothing durable, but leaves Sync little to do.
	WriteBack() error
}

type osFile struct {
	*os.File
	fd int
}

// Space is the size of a file system, and how much of it can still be used.
type Space struct {
	Capacity, Free int64
	// Inodes is zero where there is no limit on the number of files.
	Inodes, FreeInodes int64
}

// An FS is a tree of files. Names are relative to its root and use slashes.
type FS interface {
	// Create makes a new file. It fails with fs.ErrExist if the name is taken.
	Create(name string) (File, error)
	Open(name string) (File, error)
	// OpenCached opens a file only if that, and reading the given bytes, is known to need no disk. Otherwise it returns nil.
	OpenCached(name string, offset, length int64) File
	Size(name string) (int64, error)
	Remove(name string) error
	Rename(from, to string) error
	MkdirAll(dir string) error
	SyncDir(dir string) error
	// List returns the names of the regular files in dir. It looks at none of them.
	List(dir string) ([]string, error)
	Space() (Space, error)
}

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

// ReadFile returns the whole of a small file.
func ReadFile(fsys FS, name string) ([]byte, error) {
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.NewSectionReader(f, 0, 1<<20))
	return data, errors.Join(err, f.Close())
}

// WriteFile replaces a file in the root. After a crash it is the old one or the new one, whole.
func WriteFile(fsys FS, name string, data []byte) error {
	draft := name + ".new"
	if err := fsys.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	f, err := fsys.Create(draft)
	if err != nil {
		return err
	}
	_, err = f.WriteAt(data, 0)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := fsys.Rename(draft, name); err != nil {
		return err
	}
	return fsys.SyncDir(".")
}
