// Package memfs is a disk in memory that tests can fill, hang, rot and switch off.
//
// It keeps only what POSIX promises: after PowerLoss a file has the bytes of its
// last Sync, and a directory has the names of its last SyncDir.
package memfs

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
)

// FS implements vfs.FS.
type FS struct {
	mu       sync.Mutex
	capacity int64
	names    map[string]*inode
	durable  map[string]*inode
	dirs     map[string]bool // true once the directory's own name is durable
	hook     func(op, name string) error
}

type inode struct {
	data, synced []byte
	// clean is how much of the file's start has not been written since its last sync.
	clean int
}

// New returns an empty disk of the given size.
func New(capacity int64) *FS {
	return &FS{capacity: capacity, names: map[string]*inode{}, durable: map[string]*inode{}, dirs: map[string]bool{".": true}}
}

// SetHook has hook called before each "create", "open", "list", "size", "read", "uncache", "write",
// "writeback", "sync", "syncdir", "rename" and "remove". It may block, and its error fails the operation.
func (m *FS) SetHook(hook func(op, name string) error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.hook = hook
}

// SetCapacity resizes the disk.
func (m *FS) SetCapacity(capacity int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.capacity = capacity
}

// PowerLoss returns a new disk that holds what this one has made durable.
func (m *FS) PowerLoss() *FS { return m.TornPowerLoss(func() bool { return false }) }

// TornPowerLoss also keeps each sector, and each change of a name, that was not synced and for which lucky is true.
func (m *FS) TornPowerLoss(lucky func() bool) *FS {
	m.mu.Lock()
	defer m.mu.Unlock()
	after := New(m.capacity)
	reachable := func(dir string) bool {
		for ; dir != "."; dir = path.Dir(dir) {
			if !m.dirs[dir] {
				return false
			}
		}
		return true
	}
	for dir := range m.dirs {
		if reachable(dir) {
			after.dirs[dir] = true
		}
	}
	names := maps.Clone(m.durable)
	maps.Copy(names, m.names)
	for _, name := range slices.Sorted(maps.Keys(names)) {
		node := m.durable[name]
		if node != m.names[name] && lucky() {
			node = m.names[name]
		}
		if node != nil && reachable(path.Dir(name)) {
			after.names[name] = node.torn(lucky)
		}
	}
	after.durable = maps.Clone(after.names)
	return after
}

func (n *inode) torn(lucky func() bool) *inode {
	const sector = 512
	kept := bytes.Clone(n.synced)
	for at := n.clean / sector * sector; at < len(n.data) && n.clean < len(n.data); at += sector {
		if end := min(at+sector, len(n.data)); lucky() {
			kept = append(kept, make([]byte, max(end-len(kept), 0))...)
			copy(kept[at:], n.data[at:end])
		}
	}
	return &inode{data: kept, synced: bytes.Clone(kept), clean: len(kept)}
}

// Snapshot returns a new disk that is as this one is now, with no hook. Reading it disturbs nothing.
func (m *FS) Snapshot() *FS { return m.TornPowerLoss(func() bool { return true }) }

// Files returns the names of all files that start with prefix, sorted.
func (m *FS) Files(prefix string) []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(m.names)), func(name string) bool { return !strings.HasPrefix(name, prefix) })
}

// FlipBit damages the byte of a file at offset.
func (m *FS) FlipBit(name string, offset int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	node := m.names[name]
	node.data[offset] ^= 1
	node.synced, node.clean = bytes.Clone(node.data), len(node.data)
}

// do runs the hook and then, under the lock, the operation.
func (m *FS) do(op, name string, work func() error) error {
	m.mu.Lock()
	hook := m.hook
	m.mu.Unlock()
	if hook != nil {
		if err := hook(op, name); err != nil {
			return err
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return work()
}

// Create implements vfs.FS.
func (m *FS) Create(name string) (vfs.File, error) {
	f := &file{fs: m, name: name, inode: &inode{}}
	return f, m.do("create", name, func() error {
		if _, ok := m.dirs[path.Dir(name)]; !ok {
			return fs.ErrNotExist
		}
		if m.names[name] != nil {
			return fs.ErrExist
		}
		m.names[name] = f.inode
		return nil
	})
}

// Open implements vfs.FS.
func (m *FS) Open(name string) (vfs.File, error) {
	f := &file{fs: m, name: name}
	return f, m.do("open", name, func() error {
		if f.inode = m.names[name]; f.inode == nil {
			return fs.ErrNotExist
		}
		return nil
	})
}

// OpenToWrite implements vfs.FS.
func (m *FS) OpenToWrite(name string) (vfs.File, error) {
	f, err := m.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return m.Create(name)
	}
	return f, err
}

// OpenCached implements vfs.FS. Every read counts as one from the disk.
func (*FS) OpenCached(string) vfs.File { return nil }

// ReadDirect implements vfs.FS.
func (m *FS) ReadDirect(name string, p []byte, offset int64) error {
	f, err := m.Open(name)
	if err != nil {
		return err
	}
	return vfs.ReadUncached(f, p, offset)
}

// Size implements vfs.FS.
func (m *FS) Size(name string) (size int64, err error) {
	err = m.do("size", name, func() error {
		if m.names[name] == nil {
			return fs.ErrNotExist
		}
		size = int64(len(m.names[name].data))
		return nil
	})
	return size, err
}

// Remove implements vfs.FS.
func (m *FS) Remove(name string) error {
	return m.do("remove", name, func() error {
		if m.names[name] == nil {
			return fs.ErrNotExist
		}
		delete(m.names, name)
		return nil
	})
}

// Rename implements vfs.FS.
func (m *FS) Rename(from, to string) error {
	return m.do("rename", from, func() error {
		if m.names[from] == nil {
			return fs.ErrNotExist
		}
		m.names[to] = m.names[from]
		delete(m.names, from)
		return nil
	})
}

// MkdirAll implements vfs.FS.
func (m *FS) MkdirAll(dir string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for ; dir != "."; dir = path.Dir(dir) {
		if _, ok := m.dirs[dir]; !ok {
			m.dirs[dir] = false
		}
	}
	return nil
}

// SyncDir implements vfs.FS.
func (m *FS) SyncDir(dir string) error {
	return m.do("syncdir", dir, func() error {
		maps.DeleteFunc(m.durable, func(name string, _ *inode) bool { return path.Dir(name) == dir })
		for name, node := range m.names {
			if path.Dir(name) == dir {
				m.durable[name] = node
			}
		}
		for name, durable := range m.dirs {
			if !durable && path.Dir(name) == dir {
				m.dirs[name] = true
			}
		}
		return nil
	})
}

// List implements vfs.FS.
func (m *FS) List(dir string) (names []string, err error) {
	err = m.do("list", dir, func() error {
		if _, ok := m.dirs[dir]; !ok {
			return fs.ErrNotExist
		}
		for name := range m.names {
			if strings.HasPrefix(name, dir) && path.Dir(name) == dir {
				names = append(names, path.Base(name))
			}
		}
		return nil
	})
	slices.Sort(names)
	return names, err
}

// TryLock implements vfs.FS. It keeps nobody out.
func (*FS) TryLock() (func(), error) { return func() {}, nil }

// Space implements vfs.FS.
func (m *FS) Space() (vfs.Space, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return vfs.Space{Capacity: m.capacity, Free: m.free()}, nil
}

func (m *FS) free() int64 {
	free := m.capacity
	for _, node := range m.names {
		free -= int64(len(node.data))
	}
	return max(free, 0)
}

type file struct {
	fs   *FS
	name string
	*inode
}

func (f *file) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.fs.do("read", f.name, func() error {
		if n = copy(p, f.data[min(offset, int64(len(f.data))):]); n < len(p) {
			return io.EOF
		}
		return nil
	})
	return n, err
}

func (f *file) WriteAt(p []byte, offset int64) (n int, err error) {
	err = f.fs.do("write", f.name, func() error {
		if growth := offset + int64(len(p)-len(f.data)); growth > 0 {
			if growth > f.fs.free() {
				return syscall.ENOSPC
			}
			f.data = append(f.data, make([]byte, growth)...)
		}
		n, f.clean = copy(f.data[offset:], p), min(f.clean, int(offset))
		return nil
	})
	return n, err
}

func (f *file) Sync() error {
	return f.fs.do("sync", f.name, func() error {
		f.synced, f.clean = append(f.synced[:f.clean], f.data[f.clean:]...), len(f.data)
		return nil
	})
}

func (f *file) SyncData() error {
	err := f.Sync()
	f.fs.mu.Lock()
	defer f.fs.mu.Unlock()
	if err == nil && f.fs.names[f.name] != f.inode {
		return fs.ErrNotExist
	}
	return err
}

func (*file) Cached(int64, int64) bool                           { return false }
func (*file) NoReadAhead()                                       {}
func (*file) SendTo(syscall.RawConn, []byte, int64, int64) error { return errors.ErrUnsupported }

func (f *file) Uncache() error   { return f.fs.do("uncache", f.name, func() error { return nil }) }
func (f *file) WriteBack() error { return f.fs.do("writeback", f.name, func() error { return nil }) }
func (*file) Close() error       { return nil }
