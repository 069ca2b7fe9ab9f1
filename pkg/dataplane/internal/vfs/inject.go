//go:build faults

package vfs

import (
	"os"
	"syscall"
	"time"
)

// This file is only in the binary that the fault suite builds for its chunk nodes. There, a volume
// in DIR has the fault that the file DIR.fault names, for as long as that exists.

func at(dir string) FS { return faulty{Dir(dir)} }

type access int

const (
	reading access = iota
	changing
	growing
	creating
)

type faulty struct{ Dir }

// unless returns the error, if any, that the present fault gives to an access, and otherwise does it.
func (f faulty) unless(a access, do func() error) error {
	for {
		switch fault, _ := os.ReadFile(string(f.Dir) + ".fault"); {
		case string(fault) == "hang":
			time.Sleep(20 * time.Millisecond)
		case string(fault) == "EIO":
			return syscall.EIO
		case string(fault) == "read-only" && a >= changing:
			return syscall.EROFS
		case string(fault) == "no space" && a >= growing, string(fault) == "no inodes" && a == creating:
			return syscall.ENOSPC
		default:
			return do()
		}
	}
}

func (f faulty) file(a access, name string, open func(string) (File, error)) (File, error) {
	opened := faultyFile{disk: f}
	err := f.unless(a, func() (err error) { opened.File, err = open(name); return err })
	return opened, err
}

func (f faulty) Create(name string) (File, error) { return f.file(creating, name, f.Dir.Create) }
func (f faulty) Open(name string) (File, error)   { return f.file(reading, name, f.Dir.Open) }

func (f faulty) OpenToWrite(name string) (File, error) {
	return f.file(creating, name, f.Dir.OpenToWrite)
}

func (f faulty) ReadDirect(name string, p []byte, offset int64) error {
	return f.unless(reading, func() error { return f.Dir.ReadDirect(name, p, offset) })
}

func (f faulty) OpenCached(name string) File {
	if file := f.Dir.OpenCached(name); file != nil {
		return faultyFile{file, f}
	}
	return nil
}

func (f faulty) Remove(name string) error {
	return f.unless(changing, func() error { return f.Dir.Remove(name) })
}

func (f faulty) Rename(from, to string) error {
	return f.unless(changing, func() error { return f.Dir.Rename(from, to) })
}

func (f faulty) SyncDir(dir string) error {
	return f.unless(changing, func() error { return f.Dir.SyncDir(dir) })
}

func (f faulty) List(dir string) (names []string, err error) {
	err = f.unless(reading, func() (err error) { names, err = f.Dir.List(dir); return err })
	return names, err
}

type faultyFile struct {
	File
	disk faulty
}

func (f faultyFile) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.disk.unless(reading, func() (err error) { n, err = f.File.ReadAt(p, offset); return err })
	return n, err
}

func (f faultyFile) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.disk.unless(growing, func() (err error) { n, err = f.File.WriteAt(p, offset); return err })
	return n, err
}

func (f faultyFile) Sync() error     { return f.disk.unless(changing, f.File.Sync) }
func (f faultyFile) SyncData() error { return f.disk.unless(changing, f.File.SyncData) }

// Cached sends each read to the disk while that is at fault.
func (f faultyFile) Cached(offset, length int64) bool {
	_, err := os.Stat(string(f.disk.Dir) + ".fault")
	return err != nil && f.File.Cached(offset, length)
}
