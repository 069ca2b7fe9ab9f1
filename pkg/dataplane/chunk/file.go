package chunk

import (
	"context"
	"errors"
	"io/fs"
	"sync"

	"github.com/kofn-io/kofn/pkg/dataplane/internal/pack"
	"github.com/kofn-io/kofn/pkg/dataplane/internal/vfs"
	"github.com/kofn-io/kofn/pkg/internal/layout"
	"github.com/kofn-io/kofn/pkg/scheduler"
)

// A chunkFile is a file that is being written.
type chunkFile struct {
	vfs.File
	length int64
	// The payload up to onDisk has been sent to the disk, which happens only in its turns.
	onDisk int64
	disk   *disk
	level  scheduler.Level
}

func (f *chunkFile) append(b []byte) error {
	n, err := f.WriteAt(b, f.length)
	f.length += int64(n)
	return err
}

// writeBack gives a large chunk many turns, so that no read waits for all of it, and its sync has little left to do.
func (f *chunkFile) writeBack(payload int64) error {
	if payload-f.onDisk < layout.WriteBytes {
		return nil
	}
	return f.inTurn(payload, f.WriteBack)
}

func (f *chunkFile) inTurn(payload int64, do func() error) error {
	bytes := payload - f.onDisk
	f.onDisk = payload
	return f.disk.turn(context.Background(), scheduler.DiskWork{Level: f.level, Write: true}, func() (int64, error) { return bytes, do() })
}

// writeFile returns the length of the file, or removes what it began.
func (v *volume) writeFile(id ID, size int64, level scheduler.Level, fill func(*imageWriter) error) (length int64, err error) {
	if v.packs.Length(pack.Key(id)) > 0 {
		return 0, fs.ErrExist
	}
	s, name := v.locate(id)
	created, err := v.fs.Create(name)
	if err != nil {
		return 0, err
	}
	// A disk that does several things at once syncs the name while the bytes arrive. On one that does not, that
	// would be one more commit of the journal, and after the file's own it costs no seek.
	syncName := sync.OnceValue(func() error { return v.fs.SyncDir(s.dir) })
	if v.disk.depth > 1 {
		go syncName() //nolint:errcheck // The call below returns the same error.
	}
	file := &chunkFile{File: created, disk: v.disk, level: level}
	w := newImageWriter(id, size, file)
	defer w.free()
	if err = fill(w); err == nil {
		err = file.inTurn(size, func() error {
			if err := file.Sync(); err != nil {
				return err
			}
			return syncName()
		})
	}
	if err = errors.Join(err, file.Close()); err != nil {
		return 0, errors.Join(err, v.fs.Remove(name))
	}
	return file.length, nil
}

func (v *volume) removeFile(id ID) error {
	s, name := v.locate(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.writing[id] {
		return nil
	}
	size, err := v.fs.Size(name)
	if err == nil {
		err = v.fs.Remove(name)
	}
	if err == nil {
		s.removed(id, size)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
