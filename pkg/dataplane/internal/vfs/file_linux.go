package vfs

import (
	"cmp"
	"errors"
	"io"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/buffer"
)

func (f osFile) Uncache() error { return unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED) }

func (f osFile) WriteBack() error {
	err := unix.SyncFileRange(f.fd, 0, 0, unix.SYNC_FILE_RANGE_WRITE_AND_WAIT)
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.EINVAL) { // Some sandboxes lack the call. Sync does the work then.
		return nil
	}
	return err
}

func (f osFile) syncData() error {
	for {
		if err := unix.Fdatasync(f.fd); !errors.Is(err, unix.EINTR) {
			return os.NewSyscallError("fdatasync", err)
		}
	}
}

func (f osFile) NoReadAhead() { _ = unix.Fadvise(f.fd, 0, 0, unix.FADV_RANDOM) } // It is only advice.

// Cached needs Linux 6.5. A read that may not wait would not do instead, since it starts the disk all the same.
func (f osFile) Cached(offset, length int64) bool {
	var found unix.Cachestat_t
	page := int64(os.Getpagesize())
	err := unix.Cachestat(uint(f.fd), &unix.CachestatRange{Off: uint64(offset), Len: uint64(length)}, &found, 0)
	return err == nil && int64(found.Cache) >= (offset+length+page-1)/page-offset/page
}

func (f osFile) SendTo(socket syscall.RawConn, front []byte, offset, length int64) (failure error) {
	send := func(to int) (int, error) {
		if len(front) > 0 {
			return unix.SendmsgN(to, front, nil, nil, unix.MSG_MORE|unix.MSG_NOSIGNAL)
		}
		return unix.Sendfile(to, f.fd, &offset, int(length))
	}
	err := socket.Write(func(to uintptr) (done bool) {
		for length > 0 && failure == nil {
			switch sent, err := send(int(to)); {
			case errors.Is(err, unix.EAGAIN):
				return false
			case errors.Is(err, unix.EINTR):
			case err != nil:
				failure = os.NewSyscallError("sendfile", err)
			case len(front) > 0:
				front = front[sent:]
			case sent == 0:
				failure = io.EOF
			default:
				length -= int64(sent)
			}
		}
		return true
	})
	return cmp.Or(err, failure)
}

// OpenCached implements FS.
func (d Dir) OpenCached(name string) File {
	const resolveCached = 0x20
	path := d.path(name)
	fd, err := unix.Openat2(unix.AT_FDCWD, path, &unix.OpenHow{Flags: unix.O_RDONLY | unix.O_CLOEXEC, Resolve: resolveCached})
	if err != nil {
		return nil
	}
	return osFile{os.NewFile(uintptr(fd), path), fd}
}

// ReadDirect implements FS. Evicting a part of a file would not do, since the kernel keeps whole any large page that reaches beyond the part.
func (d Dir) ReadDirect(name string, p []byte, offset int64) error {
	err := d.readAligned(name, p, offset)
	if errors.Is(err, unix.EINVAL) {
		return d.readEvicted(name, p, offset)
	}
	return err
}

func (d Dir) readAligned(name string, p []byte, offset int64) error {
	f, err := d.open(name, os.O_RDONLY|unix.O_DIRECT)
	if err != nil {
		return err
	}
	defer f.Close()
	skip := int(offset % Block)
	length := (skip + len(p) + Block - 1) / Block * Block
	room := buffer.Get(length + Block)
	defer buffer.Put(room)
	aligned := room[-uintptr(unsafe.Pointer(&room[0]))%Block:][:length]
	// The last block of a file is short, and a read that goes on from there may be refused as misaligned.
	if n, err := f.ReadAt(aligned, offset-int64(skip)); n < skip+len(p) {
		return err
	}
	copy(p, aligned[skip:])
	return nil
}
