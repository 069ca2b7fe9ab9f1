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
	"path"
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

// ReadUncached fills p from the disk, by evicting the file from the page cache first.
func ReadUncached(f File, p []byte, offset int64) error {
	if err := f.Uncache(); err != nil {
		return err
	}
	_, err := f.ReadAt(p, offset)
	return err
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
