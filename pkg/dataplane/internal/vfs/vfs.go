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
	"path"
	"path/filepath"
	"syscall"
)

// A File is an open file.
type File interface {
	io.ReaderAt
	io.WriterAt
	io.Closer
	Sync() error
	// SyncData is Sync without the file's times. Over bytes that were synced before, it spares the file system's journal.
	// It fails with fs.ErrNotExist if the file has been deleted.
	SyncData() error
	// Cached reports whether reading the given bytes is known to need no disk.
	Cached(offset, length int64) bool
	// SendTo has the kernel write front to a socket, and then bytes of the file with no copy. It is only for bytes that are Cached.
	SendTo(socket syscall.RawConn, front []byte, offset, length int64) error
	// NoReadAhead keeps a read from fetching more than it asks for.
	NoReadAhead()
	// Uncache makes the next reads of bytes that have been synced go to the disk.
	Uncache() error
	// WriteBack sends what has been written to the disk. It makes nothing durable, but leaves Sync little to do.
	WriteBack() error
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

// Space is the size of a file system, and how much of it can still be used.
type Space struct {
	Capacity, Free int64
	// Inodes is zero where there is no limit on the number of files.
	Inodes, FreeInodes int64
}

// Block is a multiple of the size of the blocks and sectors of any usual file system and disk.
const Block = 4 << 10

// An FS is a tree of files. Names are relative to its root and use slashes.
type FS interface {
	// Create makes a new file. It fails with fs.ErrExist if the name is taken.
	Create(name string) (File, error)
	Open(name string) (File, error)
	// OpenToWrite makes the file if there is none.
	OpenToWrite(name string) (File, error)
	// OpenCached opens a file only if that is known to need no disk. Otherwise it returns nil.
	OpenCached(name string) File
	// ReadDirect fills p from the disk, whatever the page cache holds, and evicts nothing.
	ReadDirect(name string, p []byte, offset int64) error
	Size(name string) (int64, error)
	Remove(name string) error
	Rename(from, to string) error
	MkdirAll(dir string) error
	SyncDir(dir string) error
	// List returns the names of the regular files in dir. It looks at none of them.
	List(dir string) ([]string, error)
	Space() (Space, error)
	// TryLock takes the tree for its caller alone, or returns ErrLocked. The end of the process also unlocks it.
	TryLock() (unlock func(), err error)
}

// ErrLocked is for a tree that someone else has locked.
var ErrLocked = errors.New("another process is using it")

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
	if err = f.Uncache(); err == nil {
		_, err = f.ReadAt(p, offset)
	}
	return errors.Join(err, f.Close())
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

// ReadFile returns the whole of a file that fits in memory.
func ReadFile(fsys FS, name string) ([]byte, error) {
	size, err := fsys.Size(name)
	if err != nil {
		return nil, err
	}
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	data := make([]byte, min(size, maxReadFile))
	_, err = f.ReadAt(data, 0)
	return data, errors.Join(err, f.Close())
}

const maxReadFile = 64 << 20

// Draft ends the name of a file that WriteFile has not finished.
const Draft = ".new"

// WriteFile replaces a file. After a crash it is the old one or the new one, whole.
func WriteFile(fsys FS, name string, data []byte) error {
	draft := name + Draft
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
	return fsys.SyncDir(path.Dir(name))
}

// IsDamage reports whether an error says that a file, its inode or its directory is bad, and not that the process lacks something.
func IsDamage(err error) bool {
	const corrupt = syscall.Errno(117) // This is Linux's EUCLEAN, with which ext4 and XFS report damaged metadata.
	return errors.Is(err, io.EOF) || errors.Is(err, syscall.EIO) || errors.Is(err, syscall.EBADMSG) || errors.Is(err, corrupt)
}
